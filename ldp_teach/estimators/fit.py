"""What every maximum likelihood fit shares: its result, and how it treats a parameter at 0."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, TypeVar

import pandas

from ldp_teach._display import Result
from ldp_teach.models.base import Model

TIE = 1e-7  # Log-likelihoods this close count as equal, and then the simpler model wins.

M = TypeVar("M", bound=Model)


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """The model with its estimates filled in.

    `on_boundary` names the estimates that lie at an end of their range, or that another such
    estimate makes irrelevant (these are set to 0). The usual standard errors do not hold there.
    """

    model: Any  # It has the class of the model that was fitted, and so that class's parameters.
    log_likelihood: float
    estimated: tuple[str, ...]
    on_boundary: tuple[str, ...] = ()

    def _table(self) -> pandas.DataFrame:
        table = self.model.table()
        return table.assign(status=[self._status(row) for row in table.index])

    def _status(self, row: str) -> str:
        status = "estimated" if parameter_of(row) in self.estimated else "given"
        return f"{status}, on the boundary" if row in self.on_boundary else status

    def __repr__(self) -> str:
        edge = f", on the boundary: {', '.join(self.on_boundary)}" if self.on_boundary else ""
        return f"Fit({self.model!r}, log-likelihood {self.log_likelihood:.5f}{edge})"


def parameter_of(name: str) -> str:
    """Return the parameter that a name refers to, such as "pd" for "pd[BB]"."""
    return name.partition("[")[0]


def largest_value(model: Model, name: str) -> float:
    """Return the largest value that the model accepts for this parameter."""
    return model.parameters[name].limit or model.parameters[name].high


def submodels(model: M) -> list[M]:
    """Return the model with each choice of its unknowns held at 0, the simplest model first.

    A search cannot land on 0 exactly, so these models are fitted one by one. The first parameter,
    which sets the level of defaults, is never held.
    """
    _, *others = model.parameters
    names = [name for name in others if name in model.unknowns]
    found = []
    for values in product((0.0, None), repeat=len(names)):
        submodel = replace(model, **dict(zip(names, values, strict=True)))
        # Leave out a model with an irrelevant unknown, as theta is when rho is 0.
        needed = [model.parameters[name].needs for name in names if name in submodel.unknowns]
        if all(name is None or submodel.known.get(name) != 0 for name in needed):
            found.append(submodel)
    return found


def first_of_best(log_likelihoods: list[float], tolerance: float = TIE) -> int:
    """Return the index of the first log-likelihood that ties with the highest."""
    highest = max(log_likelihoods)
    return next(i for i, value in enumerate(log_likelihoods) if value >= highest - tolerance)
