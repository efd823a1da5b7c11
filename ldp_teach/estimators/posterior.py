"""Bayes' rule by quadrature, for one or two unknown parameters.

`LogPosterior` writes down prior x likelihood, `marginalise` integrates it, and a
`QuadratureMarginal` reads means and quantiles off the result. No step calls an earlier one.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas
from numpy.typing import ArrayLike

from ldp_teach import _inputs, _labels
from ldp_teach._caveats import collect_caveats, emit, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import Floats, plain
from ldp_teach.data.history import DefaultHistory
from ldp_teach.estimators.log_posterior import LogPosterior
from ldp_teach.estimators.marginal import QuadratureMarginal
from ldp_teach.estimators.prior_matching import leaning_on_caps
from ldp_teach.models.base import Model
from ldp_teach.numerics.marginalise import marginalise


def posterior(model: Model, history: DefaultHistory, prior: Any) -> Posterior:
    """Prior x likelihood, divided by its integral, for one or two unknowns.

    With two unknowns, give `prior` as a dict by name; a joint prior goes under a tuple of names.
    An improper posterior is refused. A `DoubtfulResultWarning` says when one prior was put on
    unlike parameters, or when the answer leans on the prior's limit.
    Derived in chapters 3 and 7.

    >>> from ldp_teach import Binomial, priors
    >>> post = posterior(Binomial(), DefaultHistory(100, 0), priors.Conservative())
    >>> round(post["pd"].mean(), 6), round(post["pd"].quantile(0.75), 6)  # 1/101; the 75% bound
    (0.009901, 0.013767)
    """
    with collect_caveats() as doubts:
        target = LogPosterior.of(model, history, prior)
    if len(target.names) > 2:
        raise ValueError(
            f"posterior handles one or two unknowns, and {model!r} has {len(target.names)}. "
            "Use sample_posterior, or give one of them a value."
        )
    result = Posterior(target, {target.names[0]: _marginal(target, 0)})
    doubts += leaning_on_caps(model, target.priors, lambda name, f: result[name].expect(f))
    return replace(result, caveats=emit(doubts))


def _marginal(target: LogPosterior, axis: int) -> QuadratureMarginal:
    pieces = marginalise(target.unconstrained, target.axes(), keep=axis)
    return QuadratureMarginal(target.names[axis], target.scales[axis], pieces)


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Tabular):
    """The posterior of a model's unknowns. `post["pd"]` is one parameter's marginal."""

    target: LogPosterior
    _marginals: dict[str, QuadratureMarginal] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The unknown parameters."""
        return self.target.names

    def __getitem__(self, name: str) -> QuadratureMarginal:
        axis = self.names.index(_inputs.one_of("The unknown parameter", name, self.names))
        if name not in self._marginals:
            marginal = _marginal(self.target, axis)
            # Either order of integration gives the evidence, unless one has missed a peak.
            if axis and abs(marginal.log_evidence - self.log_evidence) > 0.01:
                raise ValueError(
                    f"{self!r} has peaks too far apart to integrate. Check whether the prior "
                    "and the data contradict each other."
                )
            self._marginals[name] = marginal
        self._marginals[name].caveats = self.caveats
        return self._marginals[name]

    @property
    def log_evidence(self) -> float:
        """The log of the integral of prior x likelihood, which Bayes' rule divides by."""
        return self[self.names[0]].log_evidence

    def pdf(self, *values: ArrayLike) -> Floats:
        """The joint posterior density, given one array for each unknown."""
        if len(values) != len(self.names):
            raise ValueError(f"pdf needs one argument for each of {self.names}, in that order.")
        values = tuple(_labels.broadcastable(dict(zip(self.names, values, strict=True))).values())
        return plain(np.exp(self.target.at(*values) - self.log_evidence))

    def table(self) -> pandas.DataFrame:
        """Each parameter's mean, median and equal-tailed 95% interval."""
        return with_caveats(
            pandas.concat([self[name].table() for name in self.names]), self.caveats
        )

    def __repr__(self) -> str:
        return f"Posterior({' and '.join(self.names)} of {self.target.model!r})"
