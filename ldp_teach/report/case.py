"""What a report is about: the data, the stated PDs and the settings."""

import contextlib
import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from ldp_teach import DefaultHistory, RatingHistory, Vasicek, _inputs, _labels
from ldp_teach._caveats import collect_caveats, has_code
from ldp_teach._types import FloatArray
from ldp_teach.data.migrations import Migrations
from ldp_teach.reading import files
from ldp_teach.reading.reader import moves_in, read_counts
from ldp_teach.risk import irb_risk_weight
from ldp_teach.validation.stated import by_year_alone, cells

#: What a section says that sets one stated PD against the estimates, if there is one each year.
LATEST = "The stated PDs change over the years, and these are the latest."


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
        """The IRB risk weight under these settings."""
        kind: dict[str, Any] = {"asset_class": self.asset_class, "sales": self.sales}
        return irb_risk_weight(pd, self.lgd, self.maturity, floor=self.floor, **kind)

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
    """`stated` is None, one PD for the whole pool, or a list with one for each grade.

    If the PDs change over time, `stated` has the latest and `yearly` has a row for each year.
    """

    history: DefaultHistory | RatingHistory
    stated: Any
    settings: Settings
    name: str
    record: dict[str, str]
    yearly: pandas.DataFrame | None = None
    moves: Migrations | None = None

    @property
    def grades(self) -> tuple[str, ...]:
        """The grades, best first; none for a single pool."""
        return getattr(self.history, "grades", ())

    @property
    def unordered(self) -> bool:
        """Whether the reader found nothing to order the grades by."""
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
    """Each column's PD in the last year in which it has obligors."""
    n = history.obligors.reshape(len(history), yearly.shape[1], -1).sum(axis=2)
    return yearly.where(n > 0).ffill().to_numpy()[-1]


def _by_label(pd: Any) -> dict[str, float] | None:
    """The PDs that `pd` gives by label, before it is known which labels are the grades."""
    given = _labels.as_pandas(pd)
    with contextlib.suppress(ValueError, TypeError):  # `cells` names what is wrong with it
        if isinstance(given, pandas.DataFrame):
            given = pandas.concat([given.astype(float).mean(axis=axis) for axis in (0, 1)])
        if isinstance(given, pandas.Series):
            return {str(label): float(value) for label, value in given.items()}
    return None


def open_case(source: Any, pd: Any, settings: Settings, reading: dict[str, Any]) -> Case:
    """Read `source`, settle the stated PDs, and record where both came from."""
    reading = {option: value for option, value in reading.items() if value is not None}
    name, kind, in_file, moves, yearly = "your data", "the file", None, None, None
    if isinstance(source, DefaultHistory | RatingHistory):
        if reading or isinstance(pd, str):
            raise ValueError(f"{next(iter(reading), 'pd')} is about a file, and this is a history.")
        history, content = (
            source,
            source.to_frame().to_csv(index=False, lineterminator="\n").encode(),
        )
        kind = "the counts as CSV"
    else:
        if isinstance(source, pandas.DataFrame):
            content, kind = source.to_csv(lineterminator="\n").encode(), "the table as CSV"
        else:
            content = files.content(source)
            name = Path(source).name if isinstance(source, str | os.PathLike) else name
            source = content
        column, scale = pd if isinstance(pd, str) else pd is None, _by_label(pd)
        with collect_caveats():  # they are among the notes, and head the report
            history, counts = read_counts(source, column, reading, scale)
            in_file = counts.pds
            if counts.yearly_pds is not None:
                by_year = np.clip(counts.yearly_pds, 1e-12, 1 - 1e-12)
                yearly = pandas.DataFrame(by_year, counts.years, counts.labels or ["pd"])
                in_file = _latest(yearly, history)
            if counts.pds is not None:
                scale = dict(zip(counts.labels, counts.pds, strict=False))
            with contextlib.suppress(ValueError):  # most files have no moves
                moves = moves_in(source, reading, scale)

    grades = list(getattr(history, "grades", ()))
    stated: Any = None
    if in_file is not None:
        stated, origin = in_file.tolist() if grades else float(in_file[0]), "the file's PD column"
    elif pd is None:
        origin = "none"
    elif np.ndim(pd) == 0 and not isinstance(pd, Mapping):
        stated, origin = _inputs.level("pd", pd), f"{pd:.10g}, for the whole pool"
    else:
        tested = history
        if isinstance(history, RatingHistory) and by_year_alone(pd, grades):
            tested, grades = history.pooled(), []
        data = cells(tested, pd)  # checked, and in order
        stated, texts = data.pd[0], [[f"{p:.10g}" for p in column] for column in data.pd.T]
        if np.ptp(data.pd, axis=0).any():
            yearly = pandas.DataFrame(data.pd, data.years, grades or ["pd"])
            stated = _latest(yearly, tested)
        listed = [column[0] if yearly is None else " / ".join(column) for column in texts]
        origin = ", ".join(map(" ".join, zip(grades or ["pool"], listed, strict=True)))
        stated = stated.tolist() if grades else float(stated[0])
    record = {"input": name, f"SHA-256 of {kind}": hashlib.sha256(content).hexdigest()}
    record |= {f"{option} (reading)": str(value) for option, value in reading.items()}
    return Case(history, stated, settings, name, record | {"stated PD": origin}, yearly, moves)
