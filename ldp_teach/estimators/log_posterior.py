"""A model, a history and a prior, checked against each other and ready for Bayes' rule."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ldp_teach._types import FloatArray
from ldp_teach.data.history import DefaultHistory, one_pool
from ldp_teach.estimators.prior_matching import Priors, each_unknown, resolve_priors
from ldp_teach.models.base import Model, a_model
from ldp_teach.numerics.marginalise import Axis, refuse_nan
from ldp_teach.numerics.transform import Transform

#: The highest limit of a prior. A second unknown needs room above it, and is followed to 1e100.
MAX_LIMIT = 1e80


@dataclass(frozen=True)
class LogPosterior:
    """The unnormalised log posterior of a model's unknowns, which is what a sampler explores.

    `transforms` holds a transform for each unknown, in the order of `names`. A "coordinate" is the
    value of an unknown after its transform.
    """

    model: Model
    history: DefaultHistory
    priors: Priors
    transforms: tuple[Transform, ...]

    @classmethod
    def of(cls, model: Model, history: DefaultHistory, prior: object) -> "LogPosterior":
        """Check the three arguments, and match each unknown with its prior."""
        priors = resolve_priors(a_model(model), one_pool(history), prior)
        transforms = {name: Transform(*support) for name, support, _ in each_unknown(priors)}
        for name, transform in transforms.items():
            if len(transforms) > 1 and MAX_LIMIT < transform.high < np.inf:
                raise ValueError(
                    f"The prior lets {name} reach {transform.high:g}. With several unknowns the "
                    f"limit is {MAX_LIMIT:g}, since their squares must fit in a floating-point "
                    "number. Lower the prior's upper limit."
                )
        return cls(model, history, priors, tuple(transforms[name] for name in model.unknowns))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the unknown parameters."""
        return self.model.unknowns

    def log_prior(self, **values: FloatArray) -> FloatArray:
        """Return log pi(p). Separate priors are independent, so their logs add."""
        total = np.zeros(np.broadcast_shapes(*map(np.shape, values.values())))
        for names, prior in self.priors.items():
            total += prior.log_density(*(values[name] for name in names))
        return total

    def log_density(self, **values: FloatArray) -> FloatArray:
        """Return log pi(p) + log L(p), for arrays of one shape.

        A sampler may step outside a parameter's range, where the model has no likelihood. So the
        likelihood is computed only where the prior is positive.
        """
        total = self.log_prior(**values)
        possible = total != -np.inf
        if possible.any():
            inside = {name: value[possible] for name, value in values.items()}
            total[possible] += self.model.log_likelihood_at(self.history, **inside)
        return total

    def at(self, *values: ArrayLike) -> FloatArray:
        """Return `log_density` for arrays that broadcast, given in the order of `names`."""
        named = dict(zip(self.names, np.broadcast_arrays(*values), strict=True))
        return refuse_nan(self.log_density(**named), named)

    def unconstrained(self, *coordinates: ArrayLike) -> FloatArray:
        """Return the log-density of the coordinates, which includes the transforms' Jacobians."""
        pairs = list(zip(self.transforms, coordinates, strict=True))
        log_jacobian = sum(transform.log_jacobian(z) for transform, z in pairs)
        return self.at(*(transform.value(z) for transform, z in pairs)) + log_jacobian

    def _coordinates(self, name: str, values: Iterable[float]) -> FloatArray:
        transform = self.transforms[self.names.index(name)]
        return transform.coordinate([x for x in values if transform.low < x < transform.high])

    def kinks(self, name: str) -> FloatArray:
        """Return the coordinates at which this parameter's prior is known to have a corner."""
        names = next(names for names in self.priors if name in names)
        return self._coordinates(name, self.priors[names].kinks[names.index(name)])

    def guesses(self, name: str) -> FloatArray:
        """Return the coordinates of the model's first guesses that the prior allows, or else 0."""
        inside = self._coordinates(name, self.model.first_guesses(self.history)[name])
        return inside if len(inside) else np.zeros(1)

    def centre(self, name: str) -> float:
        """Return a coordinate from which to look for the mass, with 4 to spare on either side."""
        low, high = self.transforms[self.names.index(name)].reach
        return float(np.clip(np.median(self.guesses(name)), low + 4, high - 4))

    def axes(self) -> list[Axis]:
        """Return where quadrature starts: around the first guesses, and at the prior's corners."""
        axes = []
        for name, transform in zip(self.names, self.transforms, strict=True):
            # The guesses follow the data. A prior in other units can raise a peak of its own far
            # away, behind a valley in which the search outwards would stop.
            far = [-16, -8, 8] if np.isinf(self.model.parameters[name].high) else []
            edges = self.centre(name) + np.array([-4, -1.5, 1, 4, *far])
            # The search would also stop at a gap in the prior, so it starts beyond every corner.
            kinks = self.kinks(name)
            beyond = (
                np.clip([kinks.min() - 1, kinks.max() + 1], *transform.reach) if len(kinks) else []
            )
            axes.append(Axis(name, transform, [*edges, *kinks, *beyond]))
        return axes
