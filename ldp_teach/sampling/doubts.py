"""Caveats for chains that agree with each other, and still should not be believed."""

from collections.abc import Iterator

import numpy as np
from scipy.special import bdtrc, ndtri, softmax

from ldp_teach._display import percent
from ldp_teach._types import FloatArray
from ldp_teach.data.history import RatingHistory
from ldp_teach.estimators.bounds import trend
from ldp_teach.estimators.log_posterior import LogPosterior
from ldp_teach.estimators.prior_matching import Priors
from ldp_teach.priors.base import SinglePrior
from ldp_teach.priors.rating_scale import RatingScale
from ldp_teach.sampling.chains import Chains

_SURE, _SUSPECT = 3.0, 1.25  # standard errors of the mean of the years' factors
_APART = 8  # the ratio of expected to seen defaults that confirms a suspicion
_SLICES = 6  # draws of the other unknowns at which one unknown's axis is searched
_MISSED = 0.01  # a share of the probability, or of the mean, that matters


def tilted_factors(
    panel: RatingHistory, pd: FloatArray, factors: FloatArray, *, known_pd: bool, theta: float = 0
) -> Iterator[str]:
    """A caveat if the PDs fit only because the years are all taken for good, or all for bad.

    The mean of T independent factors has a standard error of 1 / sqrt(T). A high rho makes a small
    tilt go a long way, so a smaller one counts if it hides a great excess or lack of defaults.
    """
    tilt, seen = float(factors.mean()), int(panel.defaults.sum())
    errors = abs(tilt) / np.sqrt(np.mean(theta ** np.abs(panel.years - panel.years[:, None])))
    expected = float(np.median(pd @ panel.obligors.sum(axis=0)))
    excess = np.sign(tilt) * np.log((expected + 1) / (seen + 1))
    if errors > _SURE or (errors > _SUSPECT and excess > np.log(_APART)):
        cause = "The given PDs" if known_pd else "The priors"
        mend = (
            "Check the PDs, or set pd=None to estimate them."
            if known_pd
            else "A prior for each of many grades adds up to a firm belief about their common "
            "level. Give priors.RatingScale(), which has one prior for the level, and check "
            "that it suits the portfolio."
        )
        yield (
            f"{cause} are at odds with the defaults. The PDs imply a default rate of "
            f"{percent(expected / panel.obligors.sum(), 2)}, and "
            f"{percent(seen / panel.obligors.sum(), 2)} was seen. They fit only by taking the "
            f"years for {'good' if tilt > 0 else 'bad'} ones: the factors average {tilt:+.2f}, "
            f"where the model expects 0. {mend}"
        )


def out_of_order(panel: RatingHistory) -> Iterator[str]:
    """A caveat if the defaults contradict the order that a prior forces on the grades.

    Two grades with one PD share their defaults as they share their obligors. Every pair is tested,
    at 1% divided by the number of pairs, and so is the trend over the whole scale.
    """
    n, k = panel.obligors.sum(axis=0), panel.defaults.sum(axis=0)
    better, worse = np.triu_indices(len(n), 1)
    chance = bdtrc(k[better] - 1, k[better] + k[worse], n[better] / (n[better] + n[worse]))
    if trend(panel) < -2.33:
        fault = f"Default rates fall from {panel.grades[0]!r} to {panel.grades[-1]!r}"
    elif len(chance) and chance.min() < 0.01 / len(chance):
        first, second = (panel.grades[side[chance.argmin()]] for side in (better, worse))
        fault = f"{first!r} defaults clearly more often than the worse grade {second!r}"
    else:
        return
    yield (
        f"The defaults contradict the order of the grades. {fault}, but the prior makes the PDs "
        "rise. Check that the best grade comes first. If it does, the rating system ranks "
        "wrongly there, and these PDs hide that."
    )


def mostly_prior(panel: RatingHistory, prior: RatingScale, pd: FloatArray) -> Iterator[str]:
    """With no default, a caveat that says how much of a rating scale's PDs is the prior's."""
    if panel.total_defaults:
        return
    level = (pd @ prior.on(panel).weights).ravel()
    leaning = softmax(-np.log(level) / 4) @ level / level.mean()  # reweighted by level^(-1/4)
    shape = ""
    if pd.shape[-1] > 1:
        kept = np.log(ndtri(pd[..., -1]) - ndtri(pd[..., 0])).var() / prior.deviation**2
        shape = f" The spread between the grades keeps {min(kept, 1):.0%} of its prior variance."
    yield (
        "These PDs are largely the prior's. With no default, the data say only that the level is "
        f"low: below {percent(np.quantile(level, 0.95), 2)}, with 95% probability.{shape} A prior "
        f"for the level that leans to 0 by a further p^(-1/4) would cut the average PD by "
        f"{1 - leaning:.0%}. Report upper quantiles, and the answer under other priors."
    )


def priors_with_gaps(priors: Priors) -> Iterator[str]:
    """A caveat for each prior that is 0 inside its range, for a sampler that cannot search it."""
    for (name, *_), prior in priors.items():
        if isinstance(prior, SinglePrior):
            edges = np.unique(prior.kinks[0])
            if np.isneginf(prior.log_density((edges[1:] + edges[:-1]) / 2)).any():
                yield (
                    f"The prior of {name} has a gap, which the chains may not cross. They can "
                    "agree with each other and miss all that lies beyond it. Use a prior that "
                    "is positive throughout its range."
                )


def missed_mass(target: LogPosterior, chains: Chains) -> Iterator[str]:
    """A caveat for each unknown with probability where no chain went, behind its prior's corners.

    The corners cut its axis into pieces. Each is weighed by the midpoint rule, with the other
    unknowns held at a few of their draws.
    """
    some = np.linspace(0, np.prod(chains.shape) - 1, _SLICES if target.names[1:] else 1).astype(int)
    for name, scale in zip(target.names, target.scales, strict=True):
        if not len(kinks := target.kinks(name)):
            continue
        drawn = scale.coordinate(chains.draws[name])
        beyond = np.array([0.5, 1, 2, 4, 8])
        cuts = [kinks, kinks.min() - beyond, kinks.max() + beyond, np.quantile(drawn, [0, 0.5, 1])]
        edges = np.unique(np.clip(np.concatenate(cuts), *scale.reach))
        nodes = max(4, 160 // len(edges))
        width = np.diff(edges)[:, None] / nodes
        z = edges[:-1, None] + width * (np.arange(nodes) + 0.5)
        x = scale.value(z)
        values = [
            x if each == name else chains.draws[each].ravel()[some, None, None]
            for each in target.names
        ]
        heights = target.at(*values).reshape(-1, *z.shape) + scale.log_jacobian(z) + np.log(width)
        mass = softmax(heights, axis=(1, 2)).mean(axis=0)
        unseen = np.histogram(drawn, edges)[0] == 0
        unseen |= (edges[:-1] >= drawn.max()) | (edges[1:] <= drawn.min())
        share = mass[unseen].sum()
        of_mean = (mass * x)[unseen].sum() / (mass * x).sum()
        if max(share, of_mean / 10) > max(_MISSED, 5 / chains[name].effective_size()):
            where = x[unseen].flat[(mass * x)[unseen].argmax()]
            yield (
                f"The chains have missed part of the posterior of {name}. Roughly "
                f"{percent(share, 2)} of it lies where none of them went, around {where:.2g}. "
                "A prior with separate humps can trap every chain in one. Use posterior(), "
                "which integrates over them all, or a prior with one hump."
            )
