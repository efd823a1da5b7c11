"""The settings file: all that was said about a report, apart from the data, as TOML."""

import json
import tomllib
from collections.abc import Mapping

from ldp_teach.reading.options import OPTIONS
from ldp_teach.report.settings import SETTINGS

VERSION = 1
#: The arguments of a report that name a file.
FILES = ("master_scale", "previous")
_TABLES = {
    "inputs": (*FILES, "master_sheet", "master_unit", "pd"),
    "report": tuple(SETTINGS),
    "reading": tuple(OPTIONS),
}


def _toml(value: object) -> str:
    """Write a value. TOML's texts, numbers and lists are written as JSON's are."""
    if isinstance(value, Mapping):
        pairs = (f"{_toml(str(key))} = {_toml(each)}" for key, each in value.items())
        return "{ " + ", ".join(pairs) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def settings_text(arguments: Mapping[str, object]) -> str:
    """Return the file that holds these arguments of a report."""
    lines = ["# For: ldp-teach report FILE --settings THIS_FILE", f"version = {VERSION}"]
    for table, names in _TABLES.items():
        given = [name for name in names if arguments.get(name) is not None]
        lines += ["", f"[{table}]", *(f"{name} = {_toml(arguments[name])}" for name in given)]
    return "\n".join(lines) + "\n"


def parse_settings(text: str) -> dict[str, object]:
    """Return the arguments that a settings file holds.

    >>> parse_settings(settings_text({"rho": 0.2, "where": {"book": ["Banks"]}}))
    {'rho': 0.2, 'where': {'book': ['Banks']}}
    """
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"The settings file is not valid TOML: {error}.") from None
    if (version := tables.pop("version", None)) != VERSION:
        found = "no version" if version is None else f"version {version!r}"
        raise ValueError(f"The settings file has {found}. This ldp-teach reads version {VERSION}.")
    arguments = {}
    for table, values in tables.items():
        if table not in _TABLES or not isinstance(values, dict):
            raise ValueError(f"The settings file has {table!r} outside the tables {list(_TABLES)}.")
        for name, value in values.items():
            if name not in _TABLES[table]:
                raise ValueError(
                    f"The settings file has {name!r} under [{table}]. The names that belong there "
                    f"are: {', '.join(_TABLES[table])}."
                )
            arguments[name] = str(value) if name in FILES else value
    return arguments
