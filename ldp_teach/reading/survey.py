"""What could be made of a file, even if it gave no history: the choices that a form can offer."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ldp_teach.data.grades import MAX_GRADES
from ldp_teach.reading.headers import chosen_sheets, likeliest_header
from ldp_teach.reading.layout import layout
from ldp_teach.reading.options import Options, several
from ldp_teach.reading.ordering import in_order
from ldp_teach.reading.reader import long_sheets
from ldp_teach.reading.rows import data_rows
from ldp_teach.reading.segments import divisions, labels_in
from ldp_teach.reading.sheets import open_sheets


@dataclass
class Survey:
    """`roles` has the header taken for each, and `segments` the labels of dividing columns."""

    sheets: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)
    segments: dict[str, list[str]] = field(default_factory=dict)
    grades: list[str] = field(default_factory=list)
    years: list[str] = field(default_factory=list)


def survey(source: Any, **given: Any) -> Survey:
    """As much as the stages find before one of them refuses the file."""
    found, options = Survey(), Options.of(given)
    with suppress(ValueError):
        sheets = open_sheets(source, options.encoding, [])
        found.sheets = [sheet.name for sheet in sheets if sheet.name]
        sheets = chosen_sheets(*long_sheets(sheets, options, []))
        header = likeliest_header(sheets, options.named, several(options.ignore))
        found.columns = list(dict.fromkeys(filter(None, header.names)))
        found.roles = {role: header.names[i[0]] for role, i in header.candidates.items()}
        if not header.plausible:
            return found
        header, roles = layout(header, set(options.named), options.cohort_date is not None)
        found.roles = {role: header.names[header.candidates[role][0]] for role in roles}
        rows = data_rows(header, roles, [])
        found.segments = divisions(rows)
        if "year" in rows.data and len(rows.data["year"].values) <= MAX_GRADES:
            found.years = labels_in(rows.data["year"])
        if "grade" in rows.data:
            found.grades = in_order(rows, rows.data["grade"], Options(), [])[0]
    return found
