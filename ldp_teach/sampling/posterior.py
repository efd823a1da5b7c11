"""Bayes' rule by Markov chain Monte Carlo, for any number of unknowns."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial, singledispatch
from typing import Any

import numpy as np

from ldp_teach import _inputs
from ldp_teach._caveats import collect_caveats, emit
from ldp_teach._types import FloatArray, Seed
from ldp_teach.estimators.log_posterior import LogPosterior
from ldp_teach.estimators.prior_matching import Priors, leaning_on_caps
from ldp_teach.models.base import a_model
from ldp_teach.sampling import proposals
from ldp_teach.sampling.chains import Chains
from ldp_teach.sampling.doubts import missed_mass
from ldp_teach.sampling.ensemble import run_emcee
from ldp_teach.sampling.metropolis import metropolis_within_gibbs
from ldp_teach.sampling.running import run_lengths
from ldp_teach.sampling.tails import with_tails_checked

_CANDIDATES = 10  # starting points tried for each chain


def sample_posterior(
    model: Any, history: Any, prior: Any = None, *, rng: Seed = None, **options: Any
) -> Chains:
    """Draw from prior x likelihood. Derived in chapter 6, and put to work in chapter 7.

    `prior` is as for `posterior`. The options are:

    - `chains` (4), `draws` (1000) in each, and `warmup`, the sweeps dropped first;
    - `sampler`: "metropolis", or "emcee", whose `chains` are walkers (16);
    - `start`: a dict of starting values, each a number or one for each chain;
    - `proposal`: "two-humped" or "normal", on a logit or log scale; or Zoutendijk's (2018) "beta"
      and "exponential", alone or in a dict by name, on the parameters' own scale;
    - `progress`: True or False to force or forbid the bar that long runs show;
    - `check=False` to silence the warning about chains that have not mixed.

    An interrupt returns the draws so far. For `GradedVasicek`'s options, see `sample_graded`.

    >>> from ldp_teach import Binomial, DefaultHistory, priors
    >>> chains = sample_posterior(Binomial(), DefaultHistory(100, 0), priors.Conservative(), rng=1)
    >>> round(chains["pd"].mean(), 2)  # exactly 1 / 101
    0.01
    """
    check, options["check"] = options.get("check", True), False
    with collect_caveats() as doubts:
        result = _sample(model, history, prior, rng=rng, **options)
    result = replace(result, caveats=emit(doubts))
    return result.checked() if check else result


@singledispatch
def _sample(
    model: Any,
    history: Any,
    prior: Any,
    *,
    rng: Seed,
    chains: int | None = None,
    draws: int = 1000,
    warmup: int | None = None,
    sampler: str = "metropolis",
    start: Mapping[str, Any] | None = None,
    proposal: Any = None,
    progress: bool | None = None,
    check: bool = True,
    **unknown: Any,
) -> Chains:
    """A model with a sampler of its own registers it here. It gets only the options given."""
    for option in unknown:
        known = ["chains", "draws", "warmup", "sampler", "start", "proposal", "progress", "check"]
        _inputs.one_of("An option", option, known)
    target = LogPosterior.of(a_model(model), history, {} if prior is None else prior)
    on_emcee = _inputs.one_of("sampler", sampler, ["metropolis", "emcee"]) == "emcee"
    if on_emcee and proposal is not None:
        raise ValueError(f"proposal is {proposal!r}, but emcee has its own. Leave it out.")
    count = (16 if on_emcee else 4) if chains is None else _inputs.count("chains", chains, least=1)
    draws, warmup = run_lengths(draws, warmup)
    generator = _inputs.generator(rng)
    z = _starts(target, start, count, generator)

    run: dict[str, Any] = {"draws": draws, "warmup": warmup, "progress": progress, "rng": generator}
    ours: dict[str, Any] = run | {"names": target.names, "vectorised": True, "check": False}
    ours["proposal"] = "two-humped" if proposal is None else proposal
    density = partial(unconstrained_density, target)
    if on_emcee:
        z = z + 1e-3 * generator.standard_normal(z.shape)  # walkers must not coincide
        result = _on_own_scale(target, run_emcee(density, z, target.names, **run))
    elif proposal in (None, "normal", "two-humped"):
        result = _on_own_scale(target, metropolis_within_gibbs(density, z, **ours))
    else:
        _check_reach(target, proposal)
        x = np.column_stack([scale.value(z[:, j]) for j, scale in enumerate(target.scales)])
        result = metropolis_within_gibbs(lambda points: target.at(*points.T), x, **ours)
    result = with_tails_checked(target, result)
    warn_of_caps(model, target.priors, result)
    emit(missed_mass(target, result))
    return result.checked() if check else result


def warn_of_caps(model: Any, priors: Priors, chains: Chains) -> None:
    """Warn of each unknown whose draws are pressed against an end of its prior's range."""
    emit(leaning_on_caps(model, priors, lambda name, f: f(chains.draws[name]).mean(axis=(0, 1))))


def unconstrained_density(target: LogPosterior, z: FloatArray) -> FloatArray:
    """The log-density of each row of coordinates; -inf beyond what floats can tell apart."""
    low, high = np.transpose([scale.reach for scale in target.scales])
    inside = ((z > low) & (z < high)).all(axis=1)
    heights = np.full(len(z), -np.inf)
    heights[inside] = target.unconstrained(*z[inside].T)
    return heights


def _on_own_scale(target: LogPosterior, chains: Chains) -> Chains:
    pairs = zip(target.names, target.scales, strict=True)
    return replace(chains, draws={name: scale.value(chains.draws[name]) for name, scale in pairs})


def _starts(target: LogPosterior, start: Any, count: int, rng: np.random.Generator) -> FloatArray:
    """For each chain, the best of a few points scattered around the model's first guesses."""
    start = {} if start is None else start
    if not isinstance(start, Mapping):
        raise ValueError(f"start is {start!r}; give a dict by name, for any of {target.names}.")
    for name in start:
        _inputs.one_of("A key of start", name, target.names)
    z = rng.standard_normal((_CANDIDATES, count, len(target.names)))
    for j, (name, scale) in enumerate(zip(target.names, target.scales, strict=True)):
        if name in start:
            x = _inputs.numbers(f"The start of {name}", start[name])
            if x.shape not in ((), (count,)):
                raise ValueError(f"The start of {name} is {x}; give one number, or {count}.")
            rule = f"its prior's support lies strictly between {scale.low:g} and {scale.high:g}"
            _inputs.require(f"The start of {name}", x, (x > scale.low) & (x < scale.high), rule)
            z[..., j] = scale.coordinate(x)
        else:
            z[..., j] += rng.choice(target.guesses(name), z.shape[:2])
    heights = np.array([unconstrained_density(target, each) for each in z])
    if np.isinf(heights.max(axis=0)).any():  # the guesses may lie in a gap of the prior
        for j, name in enumerate(target.names):
            if name not in start and len(kinks := target.kinks(name)):
                z[..., j] = rng.choice(kinks, z.shape[:2]) + rng.normal(0, 0.01, z.shape[:2])
        heights = np.array([unconstrained_density(target, each) for each in z])
    if np.isinf(heights.max(axis=0)).any():
        where = f"The start {dict(start)}" if start else "Every start that was tried"
        raise ValueError(
            f"{where} is outside the support: the prior or the likelihood is 0 there. "
            "Give start= a dict of values at which both are positive."
        )
    return z[heights.argmax(axis=0), np.arange(count)]


def _check_reach(target: LogPosterior, proposal: Any) -> None:
    """A Beta proposal would silently cut a wider range off at 1."""
    for name, scale in zip(target.names, target.scales, strict=True):
        given = proposal.get(name) if isinstance(proposal, Mapping) else proposal
        if given in ("beta", proposals.beta) and scale.high > 1:
            raise ValueError(
                f"The beta proposal stays below 1, but {name} ranges up to {scale.high:g}. "
                f"Use proposal={{{name!r}: 'exponential'}}."
            )
