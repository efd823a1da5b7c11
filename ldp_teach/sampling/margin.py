"""A margin of conservatism for each grade, from the joint posterior. Chapter 20 derives it."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas
from numpy.typing import ArrayLike

from ldp_teach import _inputs
from ldp_teach._caveats import Caveat, warn, with_caveats
from ldp_teach._types import FloatArray
from ldp_teach.estimators.bounds import GradeOrderWarning
from ldp_teach.estimators.calibration import pds_of
from ldp_teach.sampling.chains import Chains


def margin_of_conservatism(
    chains: Chains, confidence: float = 0.9, *, pds: ArrayLike | Mapping[str, float] | None = None
) -> pandas.DataFrame:
    """Return what to add to each grade's best estimate, so that its PD is unlikely to be higher.

    The PD with its margin is the posterior quantile at `confidence`, raised where needed so that
    the PDs are in order. `confidence` holds for each grade, not for all at once. The best
    estimates are the posterior means, or your own `pds`. See chapter 20.

    A best estimate can lie above the quantile, and it still has an estimation error. So a margin
    is at least a quarter of the width of the equal-tailed interval at `confidence`. The EBA asks
    for a margin above 0 (EBA/GL/2017/16, paragraph 47), and the quarter is this library's choice.

    The margin allows for what the model behind `chains` does. For dependence over time, give it a
    `theta`, or a prior for one. The margin does not cover faults in the data.

    >>> from ldp_teach import GradedVasicek, RatingHistory, priors, sample_posterior
    >>> panel = RatingHistory([[400, 100]] * 3, [[0, 1], [1, 3], [0, 0]], grades=["A", "B"])
    >>> model = GradedVasicek(rho=0.12, theta=0.5)
    >>> chains = sample_posterior(model, panel, priors.RatingScale(), rng=1)
    >>> list(margin_of_conservatism(chains))
    ['best estimate', 'margin', 'with margin']
    """
    if not isinstance(chains, Chains) or "pd" not in chains.names or not chains["pd"].labels:
        raise ValueError(
            f"chains is {chains!r}, which has no draws of a PD for each grade. Give the result of "
            "sample_posterior(GradedVasicek(rho=..., theta=...), panel, priors.RatingScale())."
        )
    posterior, confidence = chains["pd"], _inputs.level("confidence", confidence)
    grades = pandas.Index(posterior.labels, name="grade")
    best = np.asarray(posterior.mean()) if pds is None else pds_of(pds, posterior.labels)
    quantile = np.asarray(posterior.quantile(confidence))

    low, high = np.asarray(posterior.quantile([(1 - confidence) / 2, (1 + confidence) / 2]))
    least_margin = (high - low) / 4

    # best_g + margin_g = the largest of quantile_h and best_h + least margin_h, for h = 1, ..., g
    with_margin = np.maximum.accumulate(np.maximum(quantile, np.minimum(best + least_margin, 1)))
    margin = with_margin - best

    caveats = list(chains.caveats)
    for caveat in _out_of_order(grades, best):
        warn(caveat, GradeOrderWarning)
        caveats.append(caveat)
    columns = {"best estimate": best, "margin": margin, "with margin": with_margin}
    return with_caveats(pandas.DataFrame(columns, index=grades), caveats)


def _out_of_order(grades: pandas.Index, best: FloatArray) -> Iterator[Caveat]:
    falls = np.flatnonzero(np.diff(best) < 0)
    if falls.size:
        better, worse = grades[falls[0] : falls[0] + 2]
        yield Caveat(
            "estimates-out-of-order",
            f"The best estimates are out of order. {better!r} has a higher PD than the worse grade "
            f"{worse!r}, and the margins hide that. Put the best grade first, and estimate the "
            "PDs with priors.RatingScale.",
        )
