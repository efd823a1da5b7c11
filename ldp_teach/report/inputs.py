"""The report's input files, and the master scale that one of them may hold."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas

from ldp_teach import DefaultHistory, RatingHistory, _inputs
from ldp_teach.data.grades import default_labels, grade_key
from ldp_teach.reading import files, sheets
from ldp_teach.reading.plain import read_table
from ldp_teach.reading.questions import ask
from ldp_teach.reading.vocabulary import role_of

History: TypeAlias = DefaultHistory | RatingHistory
#: The words that mark a master scale's optional columns.
_OPTIONAL = {
    "lgd": r"\blgd\b|loss given",
    "maturity": r"maturity|^m\b",
    "exposure": r"\bead\b|exposure",
}


@dataclass(frozen=True)
class NamedFile:
    """A file that is not on the disk, such as an upload."""

    name: str
    content: bytes = field(repr=False)


Source: TypeAlias = History | NamedFile | sheets.Source


class Opened(NamedTuple):
    """An input, with its file's name (None if it has none) and its SHA-256 checksum."""

    content: History | pandas.DataFrame | bytes
    name: str | None
    checksum: str


def open_input(source: Source) -> Opened:
    """Fetch an input. The checksum of a history or a table is that of its text as CSV."""
    name = Path(source).name if isinstance(source, str | os.PathLike) else None
    if isinstance(source, NamedFile):
        name, source = source.name, source.content
    if isinstance(source, History | pandas.DataFrame):
        table = source if isinstance(source, pandas.DataFrame) else source.to_frame()
        hashed = table.to_csv(index=table is source, lineterminator="\n").encode()
    else:
        source = hashed = files.content(source)
    return Opened(source, name, hashlib.sha256(hashed).hexdigest())


def scale_as_table(pds: Mapping | pandas.Series) -> pandas.DataFrame:
    """Return PDs by grade as a master scale's table."""
    return pandas.DataFrame(list(pds.items()), columns=["grade", "PD"])


def read_master_scale(source: Opened, sheet: str | None, unit: str | None) -> pandas.DataFrame:
    """Return the performing grades, best first, with any of pd, exposure, lgd and maturity.

    `attrs["unit_known"]` is false if the PDs were taken as fractions, but could be in percent.
    """
    if isinstance(source.content, History):
        raise ValueError("It must be a table of grades and PDs, and this is a history.")
    table = read_table(source.content, sheet=sheet)
    headers = _headers(table.columns)
    scale = pandas.DataFrame({role: table[header] for role, header in headers.items()})
    scale = scale.set_index(scale.pop("grade").map(str))
    scale = scale[~scale.index.str.fullmatch(r"(?i)(total|sum)?")]
    in_default = np.array(default_labels(list(scale.index)), dtype=bool)
    scale = scale.apply(_as_numbers, required=~in_default)
    known = {role for role in scale if headers[role] in table.attrs["with_unit"]}
    if unit is not None:
        _inputs.one_of("master_unit", unit, ("fraction", "percent"))
    for role in {"pd", "lgd"}.intersection(scale).difference(known):
        if scale[role].max() > 1 or (role, unit) == ("pd", "percent"):
            scale[role] /= 100
            known.add(role)
    if "pd" in scale and len(
        scale
    ):  # A last grade with a PD of 100% is default, whatever its name.
        in_default[-1] |= scale["pd"].iloc[-1] == 1 and "pd" in known
    if (scale := scale[~in_default]).index.empty:
        raise ValueError("It has no performing grade.")
    if "exposure" in scale and not scale["exposure"].any():
        raise ValueError("Every exposure is 0. Leave that column out.")
    if (twice := scale.index.map(grade_key).duplicated()).any():
        raise ValueError(f"It lists the grade {scale.index[twice][0]!r} twice. Keep one row.")
    for role in scale:
        check = _inputs.fraction if role in ("pd", "lgd") else _inputs.positives
        for grade, value in scale[role][scale[role] != 0].items():
            check(f"The {headers[role]} of {grade!r}", value)
    if "pd" in scale and (falls := scale.index[scale["pd"].diff() < 0]).size:
        raise ValueError(f"Its PD falls at grade {falls[0]!r}. List the grades from best to worst.")
    scale.attrs["unit_known"] = "pd" in known or unit is not None
    return scale


def _headers(names: pandas.Index) -> dict[str, str]:
    """Return the header of each column that a master scale can have."""
    words = names.str.lower().str.replace("_", " ")
    found = {role: list(names[words.str.contains(text)]) for role, text in _OPTIONAL.items()}
    others = [name for name in names if not any(name in taken for taken in found.values())]
    found["pd"] = [name for name in others if role_of(name) == "pd_column"]
    found["grade"] = [name for name in others if role_of(name) == "grade"]
    for role, headers in found.items():
        if len(headers) > 1:
            raise ValueError(f"The columns {headers} could each be its {role}. Keep one of them.")
    unused = set(others) - {*found["grade"], *found["pd"]}
    if not found["grade"] or (unused and not found["pd"]):
        raise ValueError(f"It needs columns headed Grade and PD, and it has {list(names)}.")
    return {role: headers[0] for role, headers in found.items() if headers}


def _as_numbers(column: pandas.Series, required: np.ndarray) -> pandas.Series:
    numbers = pandas.to_numeric(column, errors="coerce").astype(float)
    if (missing := column.index[numbers.isna() & required]).size:
        raise ValueError(f"Its {column.name} column needs a number for each of {list(missing)}.")
    return numbers


def ask_about_unit(scale: pandas.DataFrame, history: RatingHistory) -> None:
    """Ask whether PDs with no unit are in percent, if as fractions they expect far too much."""
    expected = float(history.obligors.sum(axis=0) @ scale["pd"].to_numpy())
    if not scale.attrs["unit_known"] and expected > 10 * (history.total_defaults + 1):
        choices = {
            f"Percent: they expect {expected / 100:,.1f} defaults": {"master_unit": "percent"},
            f"Fractions: they expect {expected:,.1f} defaults": {"master_unit": "fraction"},
        }
        raise ask(
            f"The master scale's PDs show no unit. The defaults in the data number "
            f"{history.total_defaults:,}. Are the PDs in percent, or are they fractions?",
            choices,
        )
