"""`validation_report`, and the report that it returns."""

import os
import re
import sys
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas

from ldp_teach._files import write_whole
from ldp_teach.report.case import Settings, Source, StatedPDs, open_case
from ldp_teach.risk.irb import default_lgd


def page_path(path: str | os.PathLike[str]) -> Path:
    """Return `path`, after checking that its ending does not name another format than HTML."""
    ending = Path(path).suffix.lower()[1:]
    if ending.isalpha() and ending not in ("html", "htm"):
        raise ValueError(
            f"The report is a web page, so {path} must end in .html. For a workbook of its tables, "
            "use --tables in the command, or save_tables in Python."
        )
    return Path(path).expanduser()


def workbook_path(path: str | os.PathLike[str]) -> Path:
    """Return `path`, after checking that it has the ending that spreadsheet programs need."""
    if Path(path).suffix.lower() != ".xlsx":
        raise ValueError(f"The tables make a workbook, so {path} must end in .xlsx.")
    return Path(path).expanduser()


def _write(path: str | os.PathLike[str], content: bytes, overwrite: bool) -> Path:
    target = Path(path).expanduser()
    try:
        write_whole(target, content, overwrite=overwrite)
    except FileExistsError:
        raise ValueError(f"{target} exists. Choose another name, or overwrite=True.") from None
    return target


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The page as `html`, and its `findings`, gravest first. Jupyter shows the page."""

    html: str
    findings: tuple[str, ...]
    _estimates: pandas.DataFrame
    _tables: tuple[tuple[str, pandas.DataFrame], ...]

    def table(self) -> pandas.DataFrame:
        """Return the main estimates that exist for every pool, with correlation."""
        return self._estimates.dropna(axis=1)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the page to a file. One that exists is kept, unless `overwrite` is true."""
        return _write(page_path(path), self.html.encode(errors="replace"), overwrite)

    def tables(self) -> dict[str, pandas.DataFrame]:
        """Return the findings and every table, by caption and unrounded (chapter 22)."""
        return {caption: frame.copy() for caption, frame in self._tables}

    def save_tables(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write `tables()` to an xlsx workbook, a sheet each. `overwrite` is as for `save`."""
        from ldp_teach.report.workbook import workbook  # loads openpyxl

        return _write(workbook_path(path), workbook(self.tables()), overwrite)

    def __repr__(self) -> str:
        return f"Report({self.findings[0]})"

    def _repr_html_(self) -> str:
        from ldp_teach.report.markup import TEMPLATES  # loads Jinja2

        downloads = None
        if sys.platform == "emscripten":  # Python in a browser cannot write to the reader's disk
            from ldp_teach.report.workbook import workbook

            content = self.html.encode(errors="replace")
            downloads = {"page": content, "workbook": workbook(self.tables())}
        # Inside a frame, the links between sections would load the notebook's own address.
        page = re.sub("<nav>.*</nav>", "", self.html)
        return TEMPLATES.get_template("notebook.html").render(page=page, downloads=downloads)


def validation_report(source: Source, *, pd: StatedPDs = None, **options: Any) -> Report:
    """Write a self-contained page on a history, or on whatever `read_history` takes (chapter 17).

    `pd` is the stated PD to back-test: one number for the whole pool, or one for each year; a
    mapping or list by grade; a DataFrame by year and grade; or the name of a column. Left out, it
    is the file's PD column, if there is one.

    `options` are the settings `rho` (0.12), `theta` (0.3), `confidence` (0.75), `alpha` (0.05),
    `two_sided` (False), `lgd` (0.45), `maturity` (2.5), `floor` (0.0005, and 0.001 for revolving
    retail), `sovereign` (False; True removes the floor), `asset_class` ("corporate"), `sales`,
    `initial_auc` and `initial_concentration`, and the options of `read_history`. Caveats about a
    result are among the findings, and raise no warning. Nothing is written until you call `save`
    or `save_tables`.

    >>> validation_report(b"year,obligors,defaults\\n2024,100,0", rho=0).findings[1]
    'With an asset correlation ρ = 0 ..., the pooled PD has a 75% upper bound of 1.38% and ...'
    """
    chosen = {f.name: options.pop(f.name) for f in fields(Settings) if f.name in options}
    if chosen.get("asset_class") == "revolving":
        chosen.setdefault("floor", 0.001)  # Basel's, for revolvers
        chosen.setdefault("lgd", default_lgd("revolving"))
    case = open_case(source, pd, Settings(**chosen), options)

    from ldp_teach.report import estimates, page  # loads Matplotlib

    found = estimates.estimate(case)  # without these there is no report, so a refusal is an error
    sections = page.all_sections(case, found)
    tables = page.tables(sections)
    findings = tuple(tables["Findings"]["finding"])
    return Report(page.html(case, sections), findings, found.main, tuple(tables.items()))
