"""`ldp-teach report`."""

import argparse
from pathlib import Path
from typing import Any

from ldp_teach.reading.options import OPTIONS, Option
from ldp_teach.report.case import Settings
from ldp_teach.report.result import page_path, validation_report, workbook_path
from ldp_teach.risk.irb import ASSET_CLASSES

_SETTINGS = {
    "rho": "asset correlation",
    "theta": "the economy's yearly autocorrelation",
    "confidence": "level of the upper bounds",
    "alpha": "size of the tests",
    "lgd": "loss given default; 0.4 for senior claims on non-financial corporates",
    "maturity": "maturity in years",
    "floor": "least PD for capital, which is 0.001 for revolving retail",
    "sales": "a small firm's yearly sales, in millions of euros",
    "initial_auc": "the AUC at the first validation",
    "initial_concentration": "the concentration index at the first validation",
}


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


def _selection(option: str, pairs: list[str]) -> dict[str, list[str]] | None:
    chosen: dict[str, list[str]] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise ValueError(f"{_flag(option)} has {pair!r}; write it as portfolio=Banks.")
        chosen.setdefault(name.strip(), []).append(value.strip())
    return chosen or None


def _check_target(target: Path, source: Path, flag: str, force: bool) -> None:
    if target.is_dir() or not target.parent.is_dir():
        raise ValueError(f"Cannot write {target}; name a file in a folder that exists.")
    if target.exists() and target.samefile(source):
        raise ValueError(f"{target} is the input. Choose another name with {flag}.")
    if (target.exists() or target.is_symlink()) and not force:
        raise ValueError(f"{target} exists. Choose another name with {flag}, or add --force.")


def _run(arguments: argparse.Namespace) -> None:
    given = vars(arguments)
    source, target = arguments.file.expanduser(), arguments.output.expanduser()
    if not source.exists() or source.is_dir():
        raise ValueError(f"There is no file {source}.")
    _check_target(target, source, "-o", arguments.force)
    if arguments.tables is not None:
        tables = workbook_path(arguments.tables)
        _check_target(tables, source, "--tables", arguments.force)
        if tables.resolve() == target.resolve():
            raise ValueError(f"-o and --tables both name {tables}. Give each its own file.")
    page_path(target)  # refuse now, and not after the calculations
    options: dict[str, Any] = {name: given[name] for name in (*OPTIONS, "two_sided")}
    del options["pd_column"]
    options |= {name: _number(name, given[name]) for name in _SETTINGS if given[name] is not None}
    options |= {"sovereign": arguments.sovereign, "asset_class": arguments.asset_class}
    options |= {name: _selection(name, given[name] or []) for name in ("where", "exclude")}
    pd = arguments.pd_column if arguments.pd is None else _stated_pds(arguments.pd)
    report = validation_report(source, pd=pd, **options)
    written = str(report.save(target, overwrite=arguments.force))
    if arguments.tables is not None:
        written += f" and {report.save_tables(tables, overwrite=arguments.force)}"
    # Print the caveats about the file and the failed tests, and then the next finding.
    serious = report.tables()["Findings"]["rank"].isin(["check", "fails"]).sum()
    print(f"Wrote {written}.", "\n".join(report.findings[: serious + 1]))


def add_options(parser: argparse.ArgumentParser) -> None:
    """Give the parser of `ldp-teach report` its options."""
    parser.set_defaults(run=_run)
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument(
        "-o", "--output", type=Path, default="report.html", help="default: %(default)s"
    )
    parser.add_argument("--tables", metavar="FILE.xlsx", help="also save the tables as a workbook")
    parser.add_argument("--force", action="store_true", help="replace outputs that exist")
    stated = parser.add_mutually_exclusive_group()
    stated.add_argument("--pd", help="the PD to test: 0.002, 0.2%%, or by grade A=0.001,B=0.004")
    stated.add_argument("--pd-column", metavar="NAME", help="the column of stated PDs")

    settings = parser.add_argument_group("settings")
    for name, meaning in _SETTINGS.items():
        default = getattr(Settings, name)
        help_text = f"{meaning} (default: {default})" if default else meaning
        settings.add_argument(_flag(name), help=help_text)
    settings.add_argument(
        "--asset-class", choices=ASSET_CLASSES, default="corporate", help="default: %(default)s"
    )
    settings.add_argument("--two-sided", action="store_true", help="also test for too high a PD")
    settings.add_argument("--sovereign", action="store_true", help="apply no PD floor")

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
        return {"metavar": "A,B,...", "type": lambda text: text.split(",")}
    if option.kind in ("columns", "labels", "selection"):
        return {
            "action": "append",
            "metavar": "NAME=VALUE" if option.kind == "selection" else "NAME",
        }
    return {"metavar": "NAME" if option.kind == "column" else option.kind.upper()}
