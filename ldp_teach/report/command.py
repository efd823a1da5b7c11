"""`ldp-teach report`."""

import argparse
from pathlib import Path
from typing import Any

from ldp_teach.reading.options import ROLES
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
_READING = {
    "sheet": "the sheet of a workbook",
    "encoding": "the code page of a text file, such as cp1250",
    "decimal": "the decimal mark, a point or a comma",
    "snapshots": "for several dates in a year: sum, first or last",
    "cohort_date": "the month and day on which cohorts of dated ratings begin, such as 07-01",
    "since": "the start of observation of dated ratings, such as 2015-01-01",
    "until": "the end of observation of dated ratings, such as 2024-12-31",
    "withdrawn": "keep (the default) or drop obligors whose rating is withdrawn",
    "rate_unit": "fraction or percent, for default rates with no unit",
    "pd_unit": "fraction or percent, for a PD column with no unit",
}
_LISTS = {"ignore": "a column that changes nothing", "default_grade": "a grade that means default"}
_SWITCHES = {
    "cumulative": "whether the defaults are running totals, or flags last until a cure",
    "dayfirst": "whether 01/04/2021 is in April",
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


def _where(pairs: list[str]) -> dict[str, list[str]] | None:
    chosen: dict[str, list[str]] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise ValueError(f"--where has {pair!r}; write it as portfolio=Banks.")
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
    options: dict[str, Any] = {name: given[name] for name in (*ROLES, *_READING, "two_sided")}
    options |= {name: _number(name, given[name]) for name in _SETTINGS if given[name] is not None}
    options |= {"sovereign": arguments.sovereign, "asset_class": arguments.asset_class}
    options |= {name: given[name] for name in (*_LISTS, *_SWITCHES)}
    options["where"] = _where(arguments.where or [])
    if arguments.order is not None:
        options["order"] = [grade.strip() for grade in arguments.order.split(",")]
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
    for role in ROLES:
        reading.add_argument(_flag(role), metavar="NAME", help=f"the {role} column")
    reading.add_argument("--order", metavar="A,B,...", help="the grades, best first")
    for name, meaning in _READING.items():
        reading.add_argument(_flag(name), help=meaning)
    reading.add_argument(
        "--where", action="append", metavar="NAME=VALUE", help="read one segment; may be repeated"
    )
    for name, meaning in _LISTS.items():
        reading.add_argument(_flag(name), action="append", metavar="NAME", help=meaning)
    for name, meaning in _SWITCHES.items():
        reading.add_argument(_flag(name), action=argparse.BooleanOptionalAction, help=meaning)
