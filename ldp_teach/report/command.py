"""`ldp-teach report`. It imports the statistics only when it runs, so that `--help` is quick."""

import argparse
import csv
import os
import shlex
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ldp_teach._files import write_whole
from ldp_teach.reading.options import OPTIONS, Option, as_labels
from ldp_teach.reading.questions import SEVERAL_QUESTIONS, AmbiguousFile, Choice, Question
from ldp_teach.report.settings import SETTINGS, Settings
from ldp_teach.report.settings_file import FILES, parse_settings, settings_text


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _number(option: str, text: str) -> float:
    try:
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise ValueError(
            f"{_flag(option)} has {text!r}; write a number like 0.002 or 0.2%."
        ) from None


def _stated_pds(text: str) -> float | dict[str, float]:
    if "=" not in text:
        return _number("pd", text)
    pairs = (part.rpartition("=") for part in text.split(","))
    return {grade.strip(): _number("pd", value) for grade, _, value in pairs}


def _selection(option: str, pairs: list[str]) -> dict[str, list[str]]:
    chosen: dict[str, list[str]] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise ValueError(f"{_flag(option)} has {pair!r}; write it as portfolio=Banks.")
        chosen.setdefault(name.strip(), []).append(value.strip())
    return chosen


def _arguments(parsed: argparse.Namespace) -> dict[str, Any]:
    """Return the report's arguments: those of the settings file, and over them the flags."""
    names = ("pd", *FILES, "master_sheet", "master_unit", *SETTINGS, *OPTIONS)
    flags = {name: value for name in names if (value := getattr(parsed, name)) is not None}
    for name, value in flags.items():
        kind = getattr(SETTINGS.get(name) or OPTIONS.get(name), "kind", None)
        if name == "pd":
            flags[name] = _stated_pds(value)
        elif kind == "number":
            flags[name] = _number(name, value)
        elif kind == "selection":
            flags[name] = _selection(name, value)
        elif kind == "labels" and value == [""]:  # the answer "none"
            flags[name] = []
    if parsed.settings is None:
        return flags
    saved = parse_settings(_existing(parsed.settings).read_text(encoding="utf-8-sig"))
    saved |= {name: parsed.settings.parent / str(saved[name]) for name in FILES if name in saved}
    replaces = {"pd": ["pd_column"], "pd_column": ["pd"], "master_scale": ["master_unit", "order"]}
    outdated = [old for name in flags for old in replaces.get(name, [])]
    saved = {name: value for name, value in saved.items() if name not in outdated}
    return Choice("", flags).added_to(saved)


def _flags(options: Mapping[str, object]) -> Iterator[str]:
    """Write options as they are typed."""
    for name, value in options.items():
        if isinstance(value, bool):
            yield _flag(name if value else f"no_{name}")
            continue
        if isinstance(value, Mapping):
            words = [f"{key}={x}" for key, labels in value.items() for x in as_labels(labels)]
        elif name == "order":
            words = [",".join(_in_quotes(x) if "," in x else x for x in as_labels(value))]
        else:
            words = list(as_labels(value)) or [""]
        for word in words:
            yield f"{_flag(name)}{'=' if word.startswith('-') else ' '}{shlex.quote(word)}"


def _in_quotes(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _asked(number: int, question: Question) -> Iterator[str]:
    """Write a question of the reader, with the flags that give each answer."""
    yield f"{number}. {question.text}"
    for choice in question.choices:
        outcome = f" This gives {choice.outcome}." if choice.outcome else ""
        problem = f" But then: {choice.problem}" if choice.problem else ""
        is_list = choice.label == ", ".join(as_labels(choice.options.get("order", ())))
        yield f"   - {'The order below' if is_list else choice.label}.{outcome}{problem}"
        yield f"     Add: {' '.join(_flags(choice.options))}"
    if question.items and any("order" in choice.options for choice in question.choices):
        yield "   - Or give any other --order, best first, or a --master-scale FILE that lists it."
    elif question.items:
        yield f"   - Or give {_flag(question.option)} with any of: {', '.join(question.items)}"


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _existing(path: Path) -> Path:
    if not path.exists() or path.is_dir():
        raise ValueError(f"There is no file {path}.")
    return path


def _check_targets(targets: dict[str, Path], sources: list[Path], force: bool) -> None:
    """Refuse, before any work is done, an output that cannot or must not be written."""
    seen: dict[Path, str] = {}
    for flag, target in targets.items():
        if target.is_dir() or not target.parent.is_dir():
            raise ValueError(f"Cannot write {target}; name a file in a folder that exists.")
        if target.exists() and any(map(target.samefile, sources)):
            raise ValueError(f"{target} is the input. Choose another name with {flag}.")
        if (other := seen.setdefault(target.resolve(), flag)) != flag:
            raise ValueError(f"{other} and {flag} both name {target}. Give each its own file.")
        if os.path.lexists(target) and not force:
            raise ValueError(f"{target} exists. Choose another name with {flag}, or add --force.")


def _relative(path: Path, folder: Path) -> str:
    """Return the way from a folder to a file. Between two drives of Windows there is none."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    return Path(os.path.relpath(path, folder) if path.drive == folder.drive else path).as_posix()


def _run(parsed: argparse.Namespace) -> None:
    from ldp_teach.report.case import open_case
    from ldp_teach.report.result import page_path, report_on, workbook_path

    arguments, force = _arguments(parsed), parsed.force
    files = {name: arguments[name] for name in FILES if name in arguments}
    sources = [_existing(path) for path in (parsed.file, *files.values())]
    named = {
        "-o": parsed.output,
        "--tables": parsed.tables,
        "--save-settings": parsed.save_settings,
    }
    targets = {flag: path for flag, path in named.items() if path is not None}
    _check_targets(targets, sources, force)
    page_path(parsed.output)
    if parsed.tables:
        workbook_path(parsed.tables)
    try:
        case = open_case(parsed.file, **arguments)
    except AmbiguousFile as error:
        for number, question in enumerate(error.questions, 1):
            print(*_asked(number, question), "", sep="\n", file=sys.stderr)
        if len(error.questions) > 1:
            print(SEVERAL_QUESTIONS, file=sys.stderr)
        raise ValueError(
            "Nothing was written. Run the command again, and add one answer to each question."
        ) from None

    report = report_on(case)
    report.save(parsed.output, overwrite=force)
    if parsed.tables:
        report.save_tables(parsed.tables, overwrite=force)
    if path := parsed.save_settings:
        ways = {name: _relative(file, path.parent) for name, file in files.items()}
        write_whole(path, settings_text(case.arguments() | ways).encode(), overwrite=force)
    print(f"Wrote {', '.join(map(str, targets.values()))}.")
    for question_and_answer in report.answers.items():
        print("", *question_and_answer, sep="\n")
    for _, rank, place, finding in report.tables()["Findings"].itertuples():
        if rank != "result" and place not in report.answers:
            print(f"\n{rank.capitalize()}: {finding}")


def add_options(parser: argparse.ArgumentParser) -> None:
    """Give the parser of `ldp-teach report` its options."""
    parser.set_defaults(run=_run)
    parser.usage = "%(prog)s FILE [--master-scale FILE] [--review-year YEAR] [-o FILE.html] ..."
    add = parser.add_argument
    add("file", type=_path, metavar="FILE", help="The file of defaults or ratings")
    add("-o", "--output", type=_path, default="report.html", help="The page (default: %(default)s)")
    add("--tables", type=_path, metavar="FILE.xlsx", help="Also save the tables as a workbook")
    add("--save-settings", type=_path, metavar="FILE.toml", help="Also save all the options below")
    add("--settings", type=_path, metavar="FILE.toml", help="Use saved options. A flag overrides")
    add("--force", action="store_true", help="Replace outputs that exist")
    add("--previous", type=_path, metavar="FILE", help="Last year's file, to find restated years")
    add("--master-scale", type=_path, metavar="FILE", help="Grade and PD, and EAD, LGD, maturity")
    add("--master-sheet", metavar="NAME", help="The master scale's sheet, by default one of FILE")
    add("--master-unit", choices=("fraction", "percent"), help="The unit of its PDs, if none shows")
    stated = parser.add_mutually_exclusive_group()
    stated.add_argument("--pd", help="The PD to test: 0.002, 0.2%%, or by grade A=0.001,B=0.004")
    stated.add_argument("--pd-column", metavar="NAME", help="The column of stated PDs")

    settings = parser.add_argument_group("settings")
    for name, setting in SETTINGS.items():
        default = getattr(Settings, name)
        meaning = setting.help
        if setting.choices:
            meaning += f" Choose from: {', '.join(setting.choices)}."
        if default:
            meaning += f" The default is {default}."
        if setting.kind == "switch":
            settings.add_argument(_flag(name), help=meaning, action=argparse.BooleanOptionalAction)
        else:
            kind, word = (int, "N") if setting.kind == "whole" else (str, setting.kind.upper())
            settings.add_argument(_flag(name), help=meaning, type=kind, metavar=word)

    reading = parser.add_argument_group("reading the file")
    for name, option in OPTIONS.items():
        if name != "pd_column":
            reading.add_argument(_flag(name), help=option.help, **_syntax(name, option))


def _syntax(name: str, option: Option) -> dict[str, Any]:
    """Return how argparse takes an option of the reader."""
    if option.kind == "switch":
        return {"action": argparse.BooleanOptionalAction}
    if option.kind == "choice":
        return {"type": type(option.choices[0]), "choices": option.choices}
    if name == "order":
        return {"metavar": "A,B,...", "type": lambda text: next(csv.reader([text]))}
    if option.kind in ("columns", "labels", "selection"):
        return {
            "action": "append",
            "metavar": "NAME=VALUE" if option.kind == "selection" else "NAME",
        }
    return {"metavar": "NAME" if option.kind == "column" else option.kind.upper()}
