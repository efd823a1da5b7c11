"""Log prior plus log-likelihood: the one function that quadrature and the samplers share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ldp_teach._types import FloatArray
from ldp_teach.data.history import DefaultHistory, one_pool
from ldp_teach.estimators.prior_matching import Priors, resolve_priors
from ldp_teach.models.base import Model, a_model
from ldp_teach.numerics.marginalise import Axis
from ldp_teach.numerics.transform import Transform


@dataclass(frozen=True)
class LogPosterior:
    """The unnormalised log posterior of a model's unknowns, in the order of `names`."""

    model: Model
    history: DefaultHistory
    priors: Priors
    scales: tuple[Transform, ...]

    @classmethod
    def of(cls, model: Model, history: DefaultHistory, prior: Any) -> "LogPosterior":
        """Check the three against each other, and put them together."""
        priors = resolve_priors(a_model(model), one_pool(history), prior)
        ranges = {
            name: support
            for names, each in priors.items()
            for name, support in zip(names, each.supports, strict=True)
        }
        return cls(
            model, history, priors, tuple(Transform(*ranges[name]) for name in model.unknowns)
        )

    @property
    def names(self) -> tuple[str, ...]:
        """The unknown parameters."""
        return self.model.unknowns

    def _coordinates(self, name: str, values: Any) -> FloatArray:
        scale = self.scales[self.names.index(name)]
        return scale.coordinate([x for x in values if scale.low < x < scale.high])

    def kinks(self, name: str) -> FloatArray:
        """The coordinates at which this parameter's prior is known to have a corner."""
        names = next(names for names in self.priors if name in names)
        return self._coordinates(name, self.priors[names].kinks[names.index(name)])

    def guesses(self, name: str) -> FloatArray:
        """The coordinates of the model's first guesses that the prior allows, or else 0."""
        inside = self._coordinates(name, self.model.first_guesses(self.history)[name])
        return inside if len(inside) else np.zeros(1)

    def centre(self, name: str) -> float:
        """A coordinate from which to look for the mass, with 4 to spare on either side."""
        low, high = self.scales[self.names.index(name)].reach
        return float(np.clip(np.median(self.guesses(name)), low + 4, high - 4))

    def axes(self) -> list[Axis]:
        """Where quadrature starts: around the model's first guesses, and at the prior's corners."""
        axes = []
        for name, scale in zip(self.names, self.scales, strict=True):
            # The guesses follow the data. A prior in other units can raise a peak of its own far
            # away, behind a valley in which the search outwards would stop.
            far = [-16, -8, 8] if np.isinf(self.model.parameters[name].high) else []
            edges = self.centre(name) + np.array([-4, -1.5, 1, 4, *far])
            axes.append(Axis(name, scale, [*edges, *self.kinks(name)]))
        return axes

    def at(self, *values: Any) -> FloatArray:
        """The log-density on the parameters' own scale, for arrays that broadcast."""
        named = dict(zip(self.names, np.broadcast_arrays(*values), strict=True))
        total = np.zeros(np.broadcast_shapes(*map(np.shape, values)))
        for names, prior in self.priors.items():
            total += prior.log_density(*(named[name] for name in names))
        possible = total != -np.inf
        if possible.any():
            inside = {name: value[possible] for name, value in named.items()}
            total[possible] += self.model.log_likelihood_at(self.history, **inside)
        if np.isnan(total).any():
            where = {name: float(value[np.isnan(total)][0]) for name, value in named.items()}
            raise ValueError(f"The posterior density is NaN at {where}. Check the prior there.")
        return total

    def unconstrained(self, *coordinates: Any) -> FloatArray:
        """The log-density of the coordinates of `scales`, Jacobians included."""
        pairs = list(zip(self.scales, coordinates, strict=True))
        jacobian = sum(scale.log_jacobian(z) for scale, z in pairs)
        return self.at(*(scale.value(z) for scale, z in pairs)) + jacobian
