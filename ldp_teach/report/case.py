"""What a report is about: the data, the stated PDs and the settings."""

import contextlib
import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas
from numpy.typing import ArrayLike

from ldp_teach import DefaultHistory, RatingHistory, Vasicek, _inputs, _labels
from ldp_teach._caveats import collect_caveats, has_code
from ldp_teach._types import FloatArray
from ldp_teach.data.migrations import Migrations
from ldp_teach.reading import files, sheets
from ldp_teach.reading.questions import AmbiguousFile
from ldp_teach.reading.reader import Reading, read_file
from ldp_teach.risk import irb_risk_weight
from ldp_teach.validation.stated import by_year_alone, cells

#: A history, or whatever `read_history` takes.
Source: TypeAlias = (
    DefaultHistory | RatingHistory | pandas.DataFrame | str | os.PathLike[str] | bytes | IO
)
#: One PD, several by position or by label, or the name of a column.
StatedPDs: TypeAlias = ArrayLike | Mapping | pandas.Series | pandas.DataFrame | None

#: If each year has its own stated PDs, a section that shows only one set of them says this.
LATEST = "The stated PDs change over the years, and these are the latest."
_UNNAMED = "your data"


@dataclass(frozen=True)
class Settings:
    """The choices that the data cannot make. `docs/report.md` explains each."""

    rho: float = 0.12
    theta: float = 0.3
    confidence: float = 0.75
    alpha: float = 0.05
    two_sided: bool = False
    lgd: float = 0.45
    maturity: float = 2.5
    floor: float = 0.0005
    sovereign: bool = False
    asset_class: str = "corporate"
    sales: float | None = None
    initial_auc: float | None = None
    initial_concentration: float | None = None

    def __post_init__(self) -> None:
        self.model.require("The report", "rho", "theta")
        _inputs.level("confidence", self.confidence)
        _inputs.level("alpha", self.alpha)
        _inputs.single("The risk weight", self.risk_weight(0.01))  # checks all its settings
        for name in ("initial_auc", "initial_concentration"):
            if getattr(self, name) is not None:
                _inputs.fraction(name, getattr(self, name))
        if self.sovereign not in (True, False):
            raise ValueError(f"sovereign is {self.sovereign!r}; give True or False.")
        if self.sovereign:
            object.__setattr__(self, "floor", 0.0)

    def risk_weight(self, pd: float) -> float:
        """Return the IRB risk weight under these settings."""
        return irb_risk_weight(
            pd,
            self.lgd,
            self.maturity,
            floor=self.floor,
            asset_class=self.asset_class,
            sales=self.sales,
        )

    @property
    def model(self) -> Vasicek:
        """The correlated model, with the PD unknown."""
        return Vasicek(rho=self.rho, theta=self.theta)

    @property
    def level(self) -> str:
        """The confidence level, as the page writes it."""
        return f"{100 * self.confidence:.10g}%"


@dataclass(frozen=True, eq=False)
class Case:
    """The subject of a report. `record` says where the data and the stated PDs came from.

    `stated` is None, one PD for the whole pool, or a list with one for each grade.
    If the PDs change over time, `stated` has the latest and `yearly` has a row for each year.
    """

    history: DefaultHistory | RatingHistory
    settings: Settings
    name: str
    record: dict[str, str]
    stated: float | list[float] | None = None
    yearly: pandas.DataFrame | None = None
    moves: Migrations | None = None

    @property
    def grades(self) -> tuple[str, ...]:
        """The grades, best first; none for a single pool."""
        return getattr(self.history, "grades", ())

    @property
    def unordered(self) -> bool:
        """Whether the history is a stored one, whose grades its reader could not order."""
        return has_code(self.history.notes, "grade-order-unknown")

    @cached_property
    def whole(self) -> str:
        """The label of the pooled row, which no grade has."""
        label = "all grades" if self.grades else "portfolio"
        while label in self.grades:
            label = f"({label})"
        return label

    @cached_property
    def pools(self) -> dict[str, DefaultHistory]:
        """Each grade's history, and last the pooled one."""
        history = self.history
        if isinstance(history, DefaultHistory):
            return {self.whole: history}
        return {grade: history[grade] for grade in history} | {self.whole: history.pooled()}

    @property
    def pooled(self) -> DefaultHistory:
        """All obligors as one pool."""
        return self.pools[self.whole]


def _latest(yearly: pandas.DataFrame, history: DefaultHistory | RatingHistory) -> FloatArray:
    """Return each column's PD in the last year in which it has obligors."""
    n = history.obligors.reshape(len(history), yearly.shape[1], -1).sum(axis=2)
    return yearly.where(n > 0).ffill().to_numpy()[-1]


def _by_label(pd: StatedPDs) -> dict[str, float] | None:
    """Return the PDs that `pd` gives by label, before it is known which labels are the grades."""
    given = _labels.as_pandas(pd)
    with contextlib.suppress(ValueError, TypeError):  # `cells` names what is wrong with it
        if isinstance(given, pandas.DataFrame):
            given = pandas.concat([given.astype(float).mean(axis=axis) for axis in (0, 1)])
        if isinstance(given, pandas.Series):
            return {str(label): float(value) for label, value in given.items()}
    return None


def open_case(source: Source, pd: StatedPDs, settings: Settings, reading: dict[str, Any]) -> Case:
    """Read `source` with the options in `reading`, and attach the stated PDs."""
    reading = {option: value for option, value in reading.items() if value is not None}
    if isinstance(source, DefaultHistory | RatingHistory):
        if reading or isinstance(pd, str):
            raise ValueError(f"{next(iter(reading), 'pd')} is about a file, and this is a history.")
        content = source.to_frame().to_csv(index=False, lineterminator="\n").encode()
        history = source.without_empty_grades() if isinstance(source, RatingHistory) else source
        case = Case(history, settings, _UNNAMED, _record(_UNNAMED, "the counts as CSV", content))
    else:
        case = _read_case(source, pd, settings, reading)

    if case.stated is not None:
        origin = "the file's PD column"
    elif pd is None:
        origin = "none"
    elif not isinstance(pd, Mapping) and np.ndim(pd) == 0:
        case = replace(case, stated=_inputs.level("pd", pd))
        origin = f"{case.stated:.10g}, for the whole pool"
    else:
        case, origin = _with_several_pds(case, pd)
    options = {f"{option} (reading)": str(value) for option, value in reading.items()}
    return replace(case, record=case.record | options | {"stated PD": origin})


def _record(name: str, hashed: str, content: bytes) -> dict[str, str]:
    return {"input": name, f"SHA-256 of {hashed}": hashlib.sha256(content).hexdigest()}


def _read_case(
    source: sheets.Source, pd: StatedPDs, settings: Settings, reading: dict[str, Any]
) -> Case:
    """Read a file or a table, with its column of PDs and its moves if it has them."""
    name = Path(source).name if isinstance(source, str | os.PathLike) else _UNNAMED
    if isinstance(source, pandas.DataFrame):
        record = _record(name, "the table as CSV", source.to_csv(lineterminator="\n").encode())
    else:
        source = files.content(source)
        record = _record(name, "the file", source)

    with collect_caveats():  # they stay in the history's notes, and head the report
        file = _read_in_order(source, pd, reading)
    history = file.history
    if isinstance(history, RatingHistory):
        history = history.without_empty_grades()
    case = Case(history, settings, name, record, moves=file.moves)
    if file.pds is None or file.yearly_pds is None:
        return case
    pds = file.pds.to_numpy()
    if not np.allclose(file.yearly_pds, pds, rtol=1e-9, atol=0):
        yearly = file.yearly_pds.reindex(history.years).fillna(file.pds).clip(1e-12, 1 - 1e-12)
        case, pds = replace(case, yearly=yearly), _latest(yearly, history)
    return replace(case, stated=pds.tolist() if case.grades else float(pds[0]))


def _read_in_order(source: sheets.Source, pd: StatedPDs, options: dict[str, Any]) -> Reading:
    """Read a file. PDs that are given by grade answer a question about the grades' order."""
    options = options | ({"pd_column": pd} if isinstance(pd, str) else {})
    try:
        return read_file(source, pds=pd is None or isinstance(pd, str), **options)
    except AmbiguousFile as error:
        question, pds = error.questions[0], _by_label(pd) or {}
        known = {pds[grade] for grade in question.items if grade in pds}
        if question.option != "order" or not 0 < len(known) == len(question.items):
            raise
    return read_file(
        source, pds=False, order=sorted(question.items, key=pds.__getitem__), **options
    )


def _with_several_pds(case: Case, pd: StatedPDs) -> tuple[Case, str]:
    """Attach PDs by grade, by year or by both. Also return them as text, for the record."""
    history, grades = case.history, list(case.grades)
    if grades and by_year_alone(pd, grades):
        history, grades = case.pooled, []
    data = cells(history, pd)  # checks the PDs, and puts them in a table of years and grades
    if np.ptp(data.pd, axis=0).any():
        yearly = pandas.DataFrame(data.pd, data.years, grades or ["pd"])
        latest, listed = _latest(yearly, history), data.pd
    else:
        yearly, latest, listed = None, data.pd[0], data.pd[:1]
    origin = ", ".join(
        f"{label} " + " / ".join(f"{p:.10g}" for p in column)
        for label, column in zip(grades or ["pool"], listed.T, strict=True)
    )
    stated = latest.tolist() if grades else float(latest[0])
    return replace(case, stated=stated, yearly=yearly), origin
