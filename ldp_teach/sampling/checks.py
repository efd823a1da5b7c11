"""Checks for what R-hat cannot show: chains can agree with each other, and still mislead."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from scipy.special import bdtrc

from ldp_teach._caveats import Caveat
from ldp_teach._display import percent
from ldp_teach._types import FloatArray
from ldp_teach.data.history import RatingHistory
from ldp_teach.estimators.bounds import trend
from ldp_teach.estimators.log_posterior import LogPosterior
from ldp_teach.estimators.prior_matching import Priors, leaning_on_caps
from ldp_teach.models.base import Model
from ldp_teach.sampling.chains import Chains

_HILL_MARGIN = 1.4  # an estimated tail index must exceed a moment's order by this factor
_CLEAR_Z, _SUSPECT_Z = 3.0, 1.25  # standard errors of the mean of the years' factors
_SUSPECT_RATIO = 8  # the ratio of expected to observed defaults that confirms a suspicion


def prior_limits(model: Model, priors: Priors, draws: Mapping[str, FloatArray]) -> Iterator[Caveat]:
    """Yield a caveat for each unknown whose draws pile up at an end of its prior's range."""
    return leaning_on_caps(model, priors, lambda name, f: f(draws[name]).mean(axis=(0, 1)))


# One pool: an improper posterior, and a moment that does not exist (chapter 10)


def refuse_runaway(target: LogPosterior, chains: Chains) -> None:
    """Raise if the chains stay near the limits of floats, where only rounding holds them back."""
    for name, transform in zip(target.names, target.transforms, strict=True):
        z = transform.coordinate(chains.draws[name])
        z_min, z_max = transform.reach
        near_low, near_high = z < z_min + max(3, -0.15 * z_min), z > z_max - max(3, 0.15 * z_max)
        for end, near in ((transform.low, near_low), (transform.high, near_high)):
            if near.mean() > 0.02:
                raise ValueError(
                    f"The posterior of {name} does not fall to 0 towards {end:g}. It is improper, "
                    "or too nearly so to sample. Use a prior with less weight there."
                )


def count_moments(target: LogPosterior, chains: Chains) -> dict[str, int]:
    """Count how many of the first two moments exist, for each unknown with no upper limit.

    If P(X > x) falls like x^-a, the moments of an order below the tail index a exist.
    """
    moments = {}
    for name, transform in zip(target.names, target.transforms, strict=True):
        if np.isfinite(transform.high):
            continue
        # Hill's (1975) estimate from the largest draws: 1 / a = the mean of log(x / threshold).
        ordered = np.sort(chains.draws[name], axis=None)
        largest = ordered[-int(np.sqrt(ordered.size) * 3) :]
        inverse_index = np.log(largest / largest[0]).mean()
        count = sum(bool(_HILL_MARGIN * order * inverse_index < 1) for order in (1, 2))
        if count < 2:
            # The likelihood is at most 1, so the posterior has every moment that the prior has.
            names = next(names for names in target.priors if name in names)
            log_prior = target.priors[names].log_density
            count = max(
                count, _moments_from_slope(log_prior, names, chains, name, 1e4 * largest[-1])
            )
        # A heavy tail can begin where no chain has been, and then the largest draws look light.
        far = min(1e6 * max(largest[-1], 1), np.exp(transform.reach[1]))
        moments[name] = min(count, _moments_from_slope(target.at, target.names, chains, name, far))
    return moments


def _moments_from_slope(
    log_density: Callable[..., FloatArray],
    names: Sequence[str],
    chains: Chains,
    name: str,
    x: float,
) -> int:
    """Count the moments from how fast a density falls, as `name` goes from x / 100 to x.

    The other `names` are held at their medians. With tail index a, the density falls like x^-(a+1).
    """
    ends = np.array([x / 100, x])
    values = [ends if each == name else np.median(chains.draws[each]) for each in names]
    near, far = log_density(*values)
    tail_index = np.inf if far == -np.inf else (near - far) / np.log(100) - 1
    return sum(bool(tail_index > order + 0.05) for order in (1, 2))


# Several grades: priors that overrule the data (chapters 12 and 20)


def factors_off_centre(
    panel: RatingHistory, pd: FloatArray, factors: FloatArray, theta: float, *, known_pd: bool
) -> Iterator[Caveat]:
    """Yield a caveat if the PDs fit only because the years are all taken as good, or all as bad.

    The mean of T independent factors has a standard error of 1 / sqrt(T). With a high rho, a small
    mean has a large effect. So a smaller one counts if it hides a great excess or lack of defaults.
    """
    mean_factor, observed = float(factors.mean()), int(panel.defaults.sum())
    correlations = theta ** np.abs(panel.years - panel.years[:, None])
    z = abs(mean_factor) / np.sqrt(correlations.mean())
    expected = float(np.median(pd @ panel.obligors.sum(axis=0)))
    log_ratio = np.sign(mean_factor) * np.log((expected + 1) / (observed + 1))
    if z > _CLEAR_Z or (z > _SUSPECT_Z and log_ratio > np.log(_SUSPECT_RATIO)):
        if known_pd:
            cause, fix = "The given PDs", "Check the PDs, or set pd=None to estimate them."
        else:
            cause = "The priors"
            fix = (
                "A prior for each of many grades adds up to a firm belief about their common "
                "level. Give priors.RatingScale(), which has one prior for the level, and check "
                "that it suits the portfolio."
            )
        yield Caveat(
            "factors-off-centre",
            f"{cause} are at odds with the defaults. The PDs imply a default rate of "
            f"{percent(expected / panel.obligors.sum(), 2)}, and "
            f"{percent(observed / panel.obligors.sum(), 2)} was seen. They fit only by taking the "
            f"years for {'good' if mean_factor > 0 else 'bad'} ones: the factors average "
            f"{mean_factor:+.2f}, where the model expects 0. {fix}",
        )


def out_of_order(panel: RatingHistory) -> Iterator[Caveat]:
    """Yield a caveat if the defaults contradict the order that a prior forces on the grades.

    Two grades with one PD share their defaults as they share their obligors. Every pair is tested,
    at 1% divided by the number of pairs. The trend over the whole scale is tested at 1%.
    """
    n, k = panel.obligors.sum(axis=0), panel.defaults.sum(axis=0)
    better, worse = np.triu_indices(len(n), 1)
    p_values = bdtrc(k[better] - 1, k[better] + k[worse], n[better] / (n[better] + n[worse]))
    if trend(panel) < -2.33:
        finding = f"Default rates fall from {panel.grades[0]!r} to {panel.grades[-1]!r}"
    elif len(p_values) and p_values.min() < 0.01 / len(p_values):
        pair = p_values.argmin()
        first, second = panel.grades[better[pair]], panel.grades[worse[pair]]
        finding = f"{first!r} defaults clearly more often than the worse grade {second!r}"
    else:
        return
    yield Caveat(
        "defaults-out-of-order",
        f"The defaults contradict the order of the grades. {finding}, but the prior makes the PDs "
        "rise. Check that the best grade comes first. If it does, the rating system ranks "
        "wrongly there, and these PDs hide that.",
    )
