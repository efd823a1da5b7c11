"""What is known about a model's parameters, as weighted points to average a prediction over."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ldp_teach import _inputs
from ldp_teach._types import FloatArray
from ldp_teach.estimators.likelihood import Fit
from ldp_teach.estimators.log_posterior import LogPosterior
from ldp_teach.estimators.posterior import Posterior
from ldp_teach.models.base import Model
from ldp_teach.models.graded import GradedVasicek
from ldp_teach.models.vasicek import Vasicek
from ldp_teach.numerics.sinh_grid import fit_grid
from ldp_teach.sampling.chains import Chains

_NODES = {1: (801,), 2: (97, 41)}  # by the number of unknowns
_FEW_NODES = {1: (201,), 2: (41, 21)}

#: Anything that says what a model's parameters are, or how they are distributed.
ParameterSource = Model | Fit | Posterior | Chains


@dataclass(frozen=True)
class Points:
    """Values of every parameter of a one-pool `model`, with weights that add up to 1."""

    model: Model
    values: dict[str, FloatArray]
    weights: FloatArray

    @classmethod
    def of(cls, model: Model, unknowns: dict[str, FloatArray], weights: FloatArray) -> Points:
        """Add the known parameters, and drop the points that weigh nothing."""
        kept, values = weights > 1e-13 * weights.max(), {}
        for name, value in (model.known | unknowns).items():
            within_limit = np.minimum(value, model.parameters[name].limit or np.inf)
            values[name] = np.broadcast_to(within_limit, weights.shape)[kept]
        return cls(model, values, weights[kept] / weights[kept].sum())


@dataclass(frozen=True)
class Lattice:
    """A posterior on the trapezoid rule's nodes, which crowd around its centre.

    `frames` holds, for each unknown on its unconstrained scale, the centre, the width and the
    two ends that suit this posterior. They are a good start for one that is much like it.
    """

    points: Points
    frames: FloatArray
    log_evidence: float

    @classmethod
    def of(
        cls, target: LogPosterior, frames: FloatArray | None = None, *, coarse: bool = False
    ) -> Lattice:
        """Fit a lattice to a posterior, starting from `frames` if they are given."""
        if frames is None:
            frames = np.array([[z, 0.6, z - 4, z + 4] for z in map(target.centre, target.names)])
        sizes = (_FEW_NODES if coarse else _NODES)[len(target.names)]
        limits = np.array([transform.reach for transform in target.transforms])
        grid = fit_grid(target.unconstrained, frames, sizes, limits)
        if grid is None:
            raise ValueError(
                f"The posterior of {target.model!r} given {target.history!r} does not die out: it "
                "is improper, or too nearly so to integrate. Use a prior with less weight at the "
                "ends."
            )
        axes = zip(target.names, target.transforms, grid.coordinates, strict=True)
        values = {name: transform.value(z) for name, transform, z in axes}
        return cls(Points.of(target.model, values, grid.weights), grid.frames, grid.log_integral)


def parameter_points(
    source: ParameterSource, model: Model | None = None, grade: str | None = None
) -> Points:
    """Return one point for a model or a fit, a lattice for a posterior, or the draws of chains."""
    source = source.model if isinstance(source, Fit) else source
    if isinstance(source, Chains):
        return _from_chains(source, model, grade)
    if not isinstance(source, Model | Posterior):
        raise ValueError(
            f"source is of type {type(source).__name__}; give a model whose parameters are all "
            "known, or the result of maximum_likelihood, posterior or sample_posterior."
        )
    if model is not None:
        raise ValueError(f"model is given, but only chains need it: {source!r} has its own.")
    if isinstance(source, GradedVasicek):
        source, grade = source[_required_grade(grade)], None
    _refuse_grade(grade, source)
    if isinstance(source, Model):
        source.require("A plug-in prediction")
        return Points.of(source, {}, np.ones(1))
    lattice = Lattice.of(source.target, coarse=True)
    if "theta" not in source.names:  # The likelihood is slow as theta nears 1, and smooth in it.
        lattice = Lattice.of(source.target, lattice.frames)
    if abs(lattice.log_evidence - source.log_evidence) > 0.005:
        raise ValueError(
            f"{source!r} has too odd a shape to predict from on a grid. Use sample_posterior."
        )
    return lattice.points


def _required_grade(grade: str | None) -> str:
    if grade is None:
        raise ValueError("There is a PD for each grade. Choose one with grade=...")
    return str(grade)


def _refuse_grade(grade: str | None, source: object) -> None:
    if grade is not None:
        raise ValueError(f"grade is {grade!r}, but {source!r} describes one pool. Leave it out.")


def _from_chains(chains: Chains, model: Model | None, grade: str | None) -> Points:
    drawn = {name: draws for name, draws in chains.draws.items() if name != "factor"}
    if not isinstance(model, Model) or set(model.unknowns) != set(drawn):
        raise ValueError(
            f"model is {model!r}, but chains hold only the unknowns, here {', '.join(drawn)}. "
            "Give model=..., the same as you gave to sample_posterior."
        )
    if isinstance(model, GradedVasicek):
        if "pd" in drawn:
            grades = [str(label) for label in chains.labels["pd"]]
            column = grades.index(_inputs.one_of("grade", _required_grade(grade), grades))
            drawn["pd"], model = drawn["pd"][..., column], Vasicek(None, model.rho, model.theta)
        else:
            model = model[_required_grade(grade)]
    elif any(draws.ndim > 2 for draws in drawn.values()):
        raise ValueError(f"model is {model!r}, but the chains have grades. Give GradedVasicek().")
    else:
        _refuse_grade(grade, model)
    values = {name: model.parameters[name].check(name, x.ravel()) for name, x in drawn.items()}
    return Points.of(model, values, np.ones(np.prod(chains.shape)))
