"""The loop that every sampler runs in: warm-up, a progress bar, and a clean stop."""

from collections.abc import Iterable
from time import process_time
from typing import Any, TypeVar

from ldp_teach import _inputs
from ldp_teach._caveats import warn
from ldp_teach._progress import progress_bar
from ldp_teach.sampling.diagnostics import MIN_DRAWS

State = TypeVar("State")

LONG_RUN = 20.0  # seconds of computing


class InterruptedWarning(UserWarning):
    """A run was stopped early, and returned the draws that it had."""


def run_lengths(draws: int, warmup: int | None) -> tuple[int, int]:
    """`draws` and `warmup`, checked. Warm-up is half of `draws` by default, within 200 to 1000."""
    draws = _inputs.count("draws", draws, least=MIN_DRAWS)
    usual = min(max(draws // 2, 200), 1000)
    return draws, usual if warmup is None else _inputs.count("warmup", warmup)


def collect(
    sweeps: Iterable[State], *, draws: int, warmup: int, progress: bool | None = None
) -> list[State]:
    """Drop the first `warmup` states that a sampler yields, and keep the next `draws`.

    States are kept as they come, so a sampler must not change one after yielding it. With
    `progress=None` a bar appears only once the run looks set to be long. An interrupt after
    warm-up returns the states so far, with a warning.

    >>> collect(range(100), draws=4, warmup=10)
    [10, 11, 12, 13]
    """
    kept: list[State] = []
    total, started = warmup + draws, process_time()
    bar = _bar(0, total) if progress else None
    try:
        for done, state in zip(range(1, total + 1), sweeps, strict=False):
            if done > warmup:
                kept.append(state)
            if bar is not None:
                bar.update()
            elif progress is None:
                spent = process_time() - started
                if spent > LONG_RUN / 8 and spent * total / done > LONG_RUN:
                    bar = _bar(done, total)
    except KeyboardInterrupt:
        if len(kept) < MIN_DRAWS:
            raise KeyboardInterrupt("Stopped in warm-up, so there are no draws to keep.") from None
        warn(
            f"Interrupted: keeping the first {len(kept):,} of {draws:,} draws.", InterruptedWarning
        )
    finally:
        if bar is not None:
            bar.close()
    return kept


def _bar(done: int, total: int) -> Any:
    return progress_bar(total=total, initial=done, desc="Sampling", unit=" sweeps")
