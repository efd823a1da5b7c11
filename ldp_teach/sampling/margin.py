"""A margin of conservatism for each grade, from the joint posterior. Derived in chapter 20."""

from typing import Any

import numpy as np
import pandas

from ldp_teach import _inputs
from ldp_teach._caveats import emit, warn, with_caveats
from ldp_teach.estimators.bounds import GradeOrderWarning
from ldp_teach.estimators.calibration import pds_of
from ldp_teach.sampling.chains import Chains


def margin_of_conservatism(
    chains: Chains, confidence: float = 0.9, *, pds: Any = None
) -> pandas.DataFrame:
    """What to add to each grade's best estimate, so that its PD is unlikely to be higher:

        with margin_g = the largest best estimate or posterior quantile among the grades 1 to g.

    So no margin is negative, and the PDs with their margins are in order. `confidence` holds for
    each grade, not for all at once. The best estimates are the posterior means, or your own `pds`.

    The margin allows for what the model behind `chains` does. For dependence over time, give it a
    `theta`, or a prior for one. It does not cover faults in the data. Derived in chapter 20.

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
    marginal, confidence = chains["pd"], _inputs.level("confidence", confidence)
    grades = pandas.Index(marginal.labels, name="grade")
    best = np.asarray(marginal.mean()) if pds is None else pds_of(pds, marginal.labels)
    final = np.maximum.accumulate(np.maximum(best, marginal.quantile(confidence)).tolist())
    caveats = list(chains.caveats)
    if (falls := np.flatnonzero(np.diff(best) < 0)).size:
        better, worse = grades[falls[0] : falls[0] + 2]
        caveats.append(
            f"The best estimates are out of order. {better!r} has a higher PD than the worse grade "
            f"{worse!r}, and the margins hide that. Put the best grade first, and estimate the "
            "PDs with priors.RatingScale."
        )
        warn(caveats[-1], GradeOrderWarning)
    if pds is None and (bare := grades[final == best]).size:
        caveats += emit(
            [
                f"The grades {bare.tolist()} get no margin. Their posterior means already lie "
                f"above the {100 * confidence:g}% quantile, as the mean of a very uncertain PD "
                "can. Raise confidence, or give the medians as pds=."
            ]
        )
    columns = {"best estimate": best, "margin": final - best, "with margin": final}
    return with_caveats(pandas.DataFrame(columns, index=grades), caveats)
