"""The driver of every sampler. It drops the warm-up, shows progress and gathers the draws."""

from collections.abc import Callable, Iterable
from functools import partial
from time import process_time
from typing import NamedTuple, TypeVar

import numpy as np
import pandas

from ldp_teach import _inputs
from ldp_teach._caveats import Caveat, DoubtfulResultWarning, warn
from ldp_teach._progress import progress_bar
from ldp_teach._types import FloatArray
from ldp_teach.sampling.chains import Chains
from ldp_teach.sampling.diagnostics import MIN_DRAWS

State = TypeVar("State")

_LONG_RUN = 20.0  # seconds of computing


class InterruptedWarning(DoubtfulResultWarning):
    """A run was stopped early, and returned the draws that it had."""


class Sweep(NamedTuple):
    """The record of one move along each axis. Every array starts with chains x axes."""

    point: FloatArray  # where the sweep ended
    proposed: FloatArray  # the whole point that each move proposed
    acceptance_probability: FloatArray
    u: FloatArray  # the uniform number that decided each move


def run_lengths(draws: int, warmup: int | None) -> tuple[int, int]:
    """Check `draws` and `warmup`. By default, warm-up is half of `draws`, within 200 to 1000."""
    draws = _inputs.count("draws", draws, least=MIN_DRAWS)
    if warmup is None:
        return draws, min(max(draws // 2, 200), 1000)
    return draws, _inputs.count("warmup", warmup)


def collect(
    sweeps: Iterable[State], *, draws: int, warmup: int, progress: bool | None = None
) -> list[State]:
    """Drop the first `warmup` states that a sampler yields, and keep the next `draws`.

    States are not copied, so a sampler must not change one after yielding it. With
    `progress=None` a bar appears only once the run is expected to be long. An interrupt after
    warm-up returns the states so far, with a warning.

    >>> collect(range(100), draws=4, warmup=10)
    [10, 11, 12, 13]
    """
    kept: list[State] = []
    total, started = warmup + draws, process_time()
    open_bar = partial(progress_bar, total=total, desc="Sampling", unit=" sweeps")
    bar = open_bar() if progress else None
    try:
        for done, state in zip(range(1, total + 1), sweeps, strict=False):
            if done > warmup:
                kept.append(state)
            if bar is not None:
                bar.update()
            elif progress is None:
                spent = process_time() - started
                if spent > _LONG_RUN / 8 and spent * total / done > _LONG_RUN:
                    bar = open_bar(initial=done)
    except KeyboardInterrupt:
        if len(kept) < MIN_DRAWS:
            raise KeyboardInterrupt("Stopped in warm-up, so there are no draws to keep.") from None
        text = f"Interrupted: keeping the first {len(kept):,} of {draws:,} draws."
        warn(Caveat("interrupted", text), InterruptedWarning)
    finally:
        if bar is not None:
            bar.close()
    return kept


def to_chains(kept: list[Sweep], names: tuple[str, ...], record: bool) -> Chains:
    """Gather sweeps into `Chains`. With `record`, its `steps` has a row for each move."""
    # Each array starts with chains x draws x axes.
    points, proposed, probability, u = (np.stack(part, axis=1) for part in zip(*kept, strict=True))
    accepted = u < probability
    steps = None
    if record:
        levels = [range(len(points)), range(len(kept)), names]
        steps = pandas.DataFrame(
            proposed.reshape(-1, len(names)),
            index=pandas.MultiIndex.from_product(levels, names=["chain", "draw", "axis"]),
            columns=[f"proposed {name}" for name in names],
        ).assign(chance=probability.ravel(), luck=u.ravel(), accepted=accepted.ravel())
    draws = {name: points[:, :, j] for j, name in enumerate(names)}
    rates = {name: float(accepted[:, :, j].mean()) for j, name in enumerate(names)}
    return Chains(draws, acceptance=rates, steps=steps)


def run_emcee(
    log_f: Callable[[FloatArray], FloatArray],
    start: FloatArray,
    names: tuple[str, ...],
    jumps: Callable[[FloatArray, np.random.Generator], tuple[FloatArray, FloatArray]] | None,
    *,
    draws: int,
    warmup: int,
    progress: bool | None,
    rng: np.random.Generator,
) -> Chains:
    """Run emcee's stretch move (Goodman and Weare, 2010), with a walker for each row of `start`.

    If `jumps` is given, it proposes half of the moves, and returns their Hastings terms.
    """
    import emcee  # it is slow to load, and seldom needed

    walkers, size = start.shape
    if walkers < 2 * size + 2:
        raise ValueError(f"chains is {walkers}, but emcee needs at least {2 * size + 2} walkers.")
    moved = start + 1e-3 * rng.standard_normal(start.shape)  # walkers must not coincide
    start = np.where(np.isfinite(log_f(moved))[:, None], moved, start)
    random_state = np.random.RandomState(rng.integers(2**32)).get_state()
    moves = [emcee.moves.StretchMove()]
    if jumps is not None:
        moves.append(emcee.moves.MHMove(lambda points, _: jumps(points, rng)))
    sampler = emcee.EnsembleSampler(walkers, size, log_f, moves=moves, vectorize=True)
    states = sampler.sample(
        emcee.State(start, random_state=random_state), iterations=warmup + draws, store=False
    )
    points = (state.coords.copy() for state in states)
    kept = np.array(collect(points, draws=draws, warmup=warmup, progress=progress))
    rate = float(np.diff(kept, axis=0).any(axis=2).mean())
    by_name = dict(zip(names, kept.T, strict=True))
    return Chains(by_name, acceptance={"stretch": rate}, independent=False)
