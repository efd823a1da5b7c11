"""`sample_posterior` for `GradedVasicek`: every PD, rho and each year's factor (chapter 12)."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

from ldp_teach import _inputs
from ldp_teach._caveats import emit
from ldp_teach._types import FloatArray, Seed
from ldp_teach.data.grades import misordered
from ldp_teach.data.history import RatingHistory
from ldp_teach.estimators.prior_matching import Priors, resolve_priors
from ldp_teach.models.binomial import smoothed_rate
from ldp_teach.models.graded import GradedVasicek
from ldp_teach.numerics.transform import Transform
from ldp_teach.priors import BetaProportion, Conservative, Jeffreys
from ldp_teach.priors.rating_scale import RatingScale, at_level
from ldp_teach.sampling.chains import Chains
from ldp_teach.sampling.doubts import mostly_prior, out_of_order, priors_with_gaps, tilted_factors
from ldp_teach.sampling.graded_moves import GradedMoves, LogPrior, rho_of
from ldp_teach.sampling.posterior import _sample, warn_of_caps
from ldp_teach.sampling.proposals import BEST_RATE, two_humped
from ldp_teach.sampling.running import collect, run_lengths
from ldp_teach.sampling.scale_moves import ScaleMoves

Walks = dict[str, Callable[[FloatArray], Any]]

USUAL_RHO = stats.beta(2, 12)  # a mean of 0.14, and 90% between 0.03 and 0.32
_SMALLEST = 1e-250  # a PD or a rho below this is out of the sampler's reach


@_sample.register
def _with_defaults(model: GradedVasicek, history: Any, prior: Any, **options: Any) -> Chains:
    """A `RatingScale` alone is for the PDs, and brings a prior for rho. Its runs are shorter."""
    if isinstance(prior, RatingScale):
        prior = {"pd": prior} | ({"rho": USUAL_RHO} if model.rho is None else {})
    if isinstance(prior, Mapping) and isinstance(prior.get("pd"), RatingScale):
        options = {"draws": 300, "warmup": None if "draws" in options else 150} | options
    return sample_graded(model, history, prior, **options)


def sample_graded(
    model: GradedVasicek,
    history: Any,
    prior: Any,
    *,
    rng: Seed,
    chains: int = 16,
    draws: int = 1000,
    warmup: int | None = None,
    ordered: bool = False,
    progress: bool | None = None,
    check: bool = True,
    **unknown: Any,
) -> Chains:
    """What `sample_posterior` runs for `GradedVasicek`. Derived in chapter 12.

    The prior for "pd" applies to each grade, and `ordered` confines it to PDs that rise from the
    first grade to the last. `chains["pd"]` has a component for each grade, and `chains["factor"]`
    one for each year. Chains move together as arrays, so 16 cost little more than 4.

    With many grades, give `priors.RatingScale()` (chapter 20). It draws 300 by default, and an
    unknown rho gets Beta(2, 12), unless you give a dict with a prior of your own for it.

    >>> from ldp_teach import datasets, priors, sample_posterior
    >>> panel = datasets.sp_by_grade()[["BB", "B"]]
    >>> chains = sample_posterior(GradedVasicek(), panel, priors.Uniform(), draws=300, rng=1)
    >>> chains["pd"].draws.shape, round(chains["factor"][2009].mean())
    ((16, 300, 2), -2)
    """
    for option in unknown:
        known = ["chains", "draws", "warmup", "ordered", "progress", "check"]
        _inputs.one_of("An option for GradedVasicek", option, known)
    panel, size = model.matching(history), _inputs.count("chains", chains, least=1)
    draws, warmup = run_lengths(draws, warmup)
    given = prior.values() if isinstance(prior, Mapping) else [prior]
    if any(isinstance(each, Jeffreys) for each in given):
        raise ValueError(
            "Jeffreys() is worked out for one pool, and there are several grades. For the "
            "binomial Jeffreys prior on each PD, give scipy.stats.beta(0.5, 0.5)."
        )
    priors = resolve_priors(model, panel.pooled(), {} if prior is None else prior)
    _refuse_the_impossible(model, panel, priors, ordered)

    generator = _inputs.generator(rng)
    c, sigma, theta = _starts(model, panel, priors, size, generator)
    scale = priors.get(("pd",))
    state: GradedMoves
    if isinstance(scale, RatingScale):
        others = _log_prior({names: each for names, each in priors.items() if each is not scale})
        c = _scale_starts(scale, panel, size, generator)
        state = ScaleMoves(panel, scale, others, c, sigma, True, generator, theta)
    else:
        c = np.sort(c) if ordered else c
        state = GradedMoves(panel, _log_prior(priors), c, sigma, ordered, generator, theta)
    if not np.isfinite(state.of_pd + state.of_rho).all():
        raise ValueError(
            "The prior's density is 0 near the observed default rates, though they are inside "
            "its range. Use a prior that is positive throughout its range."
        )
    rates: dict[str, list[float]] = {}
    sweeps = _sweeps(state, _walks(state, model.unknowns, priors), not model.pd, warmup, rates)
    kept = collect(sweeps, draws=draws, warmup=warmup, progress=progress)
    c, sigma, theta, y = (np.stack(part, axis=1) for part in zip(*kept, strict=True))

    values = {"pd": ndtr(c), "rho": rho_of(sigma[..., 0]), "theta": theta[..., 0]}
    for name in model.unknowns:
        if np.mean((values[name] < 1e-200) | (values[name] > 1 - 1e-13)) > 0.005:
            raise ValueError(
                f"The posterior of {name} does not die out towards an end of its range: it is "
                "improper, or too nearly so to sample. Use a prior with less weight there."
            )
    labels: dict[str, Any] = {} if model.pd else {"pd": panel.grades}
    result = Chains(
        {name: values[name] for name in model.unknowns} | {"factor": y},
        labels=labels | {"factor": panel.years.tolist()},
        acceptance={name: float(np.mean(each)) for name, each in rates.items()},
    )
    if isinstance(scale, RatingScale):  # its range is the level's
        level = {"pd": values["pd"] @ scale.on(panel).weights}
        warn_of_caps(model, priors | {("pd",): scale.level}, Chains({**result.draws, **level}))
        emit([*out_of_order(panel), *mostly_prior(panel, scale, values["pd"])])
    else:
        warn_of_caps(model, priors, result)
    emit(tilted_factors(panel, values["pd"], y, known_pd=bool(model.pd), theta=float(theta.mean())))
    emit(priors_with_gaps(priors))
    emit(misordered(panel.grades) if state.ordered else ())
    return result.checked() if check else result


def _refuse_the_impossible(
    model: GradedVasicek, panel: RatingHistory, priors: Priors, ordered: object
) -> None:
    if not isinstance(ordered, bool | np.bool_):
        raise ValueError(f"ordered is {ordered!r}; give True or False.")
    if model.pd:
        _inputs.fractions("pd", model.pd, zero=False, one=False)
        if ordered:
            raise ValueError("ordered is True, but the PDs are known. Set pd=None, or drop it.")
    for names, prior in priors.items():
        if len(names) > 1 and not isinstance(prior, BetaProportion):
            raise ValueError(
                f"{prior!r} is a joint prior for one PD and rho, and there are several PDs. "
                "Give 'pd' and 'rho' a prior each, or use BetaProportion."
            )
    survivors = (panel.obligors - panel.defaults).sum(axis=0)
    if ordered:  # a worse grade's survivors hold a better grade's PD down too
        survivors = survivors[::-1].cumsum()[::-1]
    if isinstance(priors.get(("pd",)), Conservative) and not survivors.all():
        raise ValueError(
            f"Grade {panel.grades[survivors.argmin()]!r} has no survivor, so the posterior of "
            "its PD is improper under Conservative(). Use Uniform(0, 1)."
        )


def _log_prior(priors: Priors) -> LogPrior:
    """The log prior of each PD and of rho: 0 for a known one, -inf where floats give out."""
    joint = priors.get(("pd", "rho"))

    def alone(name: str, x: FloatArray) -> FloatArray:
        if (name,) not in priors:
            return np.zeros_like(x)
        return np.where((x > _SMALLEST) & (x < 1), priors[name,].log_density(x), -np.inf)

    def log_prior(pd: FloatArray, rho: FloatArray) -> tuple[FloatArray, FloatArray]:
        if not isinstance(joint, BetaProportion):
            return alone("pd", pd), alone("rho", rho)
        p, r = (np.clip(x, _SMALLEST, 1 - 1e-15) for x in (pd, rho))
        of_pd, of_rho = joint.log_factors(p, r)
        return np.where(p == pd, of_pd, -np.inf), np.where(r == rho, of_rho, -np.inf)

    return log_prior


def _starts(
    model: GradedVasicek, panel: RatingHistory, priors: Priors, size: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Thresholds, sigmas and thetas, scattered around first guesses, inside the priors' ranges."""

    def scattered(name: str, guess: FloatArray) -> FloatArray:
        if name in model.known:
            return np.tile(model.known[name], (size, 1))
        scale = Transform(*(priors[name,].supports[0] if (name,) in priors else (0, 1)))
        return _scattered(scale, guess, size, rng)

    rates = (panel.defaults.sum(axis=0) + 0.5) / (panel.obligors.sum(axis=0) + 1)
    rho = scattered("rho", np.array([0.15]))
    c = ndtri(scattered("pd", rates))
    return c, np.sqrt(rho / (1 - rho)), scattered("theta", np.array([0.4]))


def _scale_starts(prior: RatingScale, panel: RatingHistory, size: int, rng: Any) -> FloatArray:
    """Shapes near the prior's centre, at levels scattered around the default rate."""
    weights, alphas, spread = prior.on(panel)
    steps = spread * alphas / alphas.sum() * rng.lognormal(0, 0.4, (size, len(alphas)))
    level = _scattered(
        Transform(*prior.supports[0]), np.array([smoothed_rate(panel.pooled())]), size, rng
    )
    return at_level(np.cumsum(np.hstack([0 * level, steps]), axis=1), weights, level[:, 0])


def _scattered(
    scale: Transform, guess: FloatArray, size: int, rng: np.random.Generator
) -> FloatArray:
    inside = np.clip(guess, scale.value(-3 if scale.low else -40), scale.value(3))
    return scale.value(scale.coordinate(inside) + rng.normal(0, 0.5, (size, len(guess))))


def _walks(state: GradedMoves, unknowns: tuple[str, ...], priors: Priors) -> Walks:
    """The moves that have a step to tune."""
    walks: Walks = {"factor": state.years}
    if "pd" in unknowns and not isinstance(state, ScaleMoves):
        walks["pd"] = state.grades
    if isinstance(state, ScaleMoves):
        walks["shift"] = state.shift
        if len(state.alphas):
            walks |= {"pd": state.grades, "shape": state.shape, "stretch": state.stretch}
    if "rho" in unknowns:
        walks["rho"] = state.rho
        known_pd = partial(state.rho, carry_factors=True)
        walks["spread"] = state.spread if "pd" in unknowns else known_pd
    if "theta" in unknowns:
        walks["theta"] = partial(state.persistence, log_prior=priors["theta",].log_density)
    return walks


def _sweeps(
    state: GradedMoves, walks: Walks, level: bool, warmup: int, rates: dict[str, list[float]]
) -> Iterator[tuple[FloatArray, ...]]:
    """Every move in turn, for ever. Steps are tuned in warm-up; after it, `rates` fills up."""
    steps = {name: np.array(2.4 if name == "factor" else 0.2) for name in walks}
    for sweep in count():
        verdicts = {name: walk(steps[name]) for name, walk in walks.items()}
        if level:
            verdicts["level"] = state.level()
        if sweep < warmup:
            gain = 1 / (1 + 200 * (sweep / warmup) ** 3)  # bold at first, and then ever finer
            for name in walks:
                miss = verdicts[name].mean(axis=0) - BEST_RATE[two_humped]
                steps[name] = np.minimum(steps[name] * np.exp(gain * miss), 1e6)
        else:
            for name, accepted in verdicts.items():
                rates.setdefault(name, []).append(np.count_nonzero(accepted) / accepted.size)
        yield state.c, state.sigma, state.theta, state.y
