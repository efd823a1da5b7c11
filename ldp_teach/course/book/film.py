"""An explorer's frames for the book. The book's kernels load this as an IPython extension.

A reel holds the frames along the main control, for one setting of all the other controls.
"""

import math
from base64 import b64encode
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display

from ldp_teach.explore import Explorer
from ldp_teach.explore.canvas import NARROW, WIDTH, compact, packed
from ldp_teach.explore.controls import positions, settings
from ldp_teach.explore.player import State

Reel: TypeAlias = list[State]

FILM = "application/vnd.ldp-teach.film+json"
# One explorer's usual share. Each state is drawn at both widths.
_MOST_STATES, _MOST_BYTES = 500, 1_100_000
_FEWEST_STEPS = 5  # of a slider; with fewer, it is better to say that it needs the lab


def _movable(explorer: Explorer) -> list[str]:
    """Return the controls that have one setting at a time, out of several."""
    plain = [name for name, now in explorer._state().items() if isinstance(now, int | float)]
    return [name for name in plain if len(settings(explorer.controls[name])) > 1]


def main_control(explorer: Explorer) -> str | None:
    """Return the `book_control`, or Play's slider, or the first slider, or the first list."""
    movable = _movable(explorer)
    sliders = [name for name in movable if hasattr(explorer.controls[name], "readout")]
    return next(filter(None, [explorer.book_control, explorer._play, *sliders, *movable]), None)


def _thinned(explorer: Explorer, name: str, most: int) -> list[Any]:
    """Return all of a list's settings, or `most` of a slider's, with its ends and its own."""
    offered = settings(explorer.controls[name])
    if len(offered) <= most or not hasattr(explorer.controls[name], "readout"):
        return offered
    now = offered.index(explorer._state()[name])
    chosen = np.linspace(0, len(offered) - 1, most).round().astype(int)
    if now not in chosen:
        chosen[1 + np.abs(chosen[1:-1] - now).argmin()] = now
    return [offered[i] for i in chosen]


def _reel(explorer: Explorer, main: str, others: State, most: int) -> Reel:
    """Return about `most` states along the main control. Those where Play stops are among them."""
    kept = _thinned(explorer, main, most)
    states = [explorer._state() | others | {main: x} for x in settings(explorer.controls[main])]
    return [x for x in states if x[main] in kept or explorer.pauses_at(explorer._values_at(x))]


def _other_reels(explorer: Explorer, main: str, names: list[str], room: int) -> list[Reel]:
    """Return reels for other settings of the named controls, with at most about `room` states.

    Every combination is best. Next best is to change one control at a time. Failing that too, the
    control with the most settings is left to the lab.
    """
    if not names:
        return []
    opening = {name: explorer._state()[name] for name in names}
    for together, most in product((True, False), range(40, _FEWEST_STEPS - 1, -1)):
        offered = {name: _thinned(explorer, name, most) for name in names}
        # Play needs more steps than a slider that is only dragged.
        steps = len(_thinned(explorer, main, 2 * most if main == explorer._play else most))
        counts = [len(each) for each in offered.values()]
        if steps * (math.prod(counts) - 1 if together else sum(counts) - len(counts)) > room:
            continue
        if together:
            changes = [dict(zip(names, x, strict=True)) for x in product(*offered.values())]
        else:
            changes = [opening | {name: x} for name in names for x in offered[name]]
        return [_reel(explorer, main, each, steps) for each in changes if each != opening]
    dearest = max(names, key=lambda name: len(_thinned(explorer, name, _FEWEST_STEPS)))
    return _other_reels(explorer, main, [name for name in names if name != dearest], room)


def _drawn(explorer: Explorer, reel: Reel, width: int) -> str:
    """Return a reel's frames and their backgrounds, packed, in base 64."""
    frames = [explorer.frame(state, width) for state in reel]
    backgrounds = {frame.content["background"]: frame.background for frame in frames}
    content = {"frames": [frame.content for frame in frames], "backgrounds": backgrounds}
    return b64encode(packed(content)).decode()


def reels(explorer: Explorer) -> list[Reel]:
    """Choose the states that the book can afford. The first reel has the present settings."""
    main = main_control(explorer)
    if main is None:
        return [[explorer._state()]]
    sample = _reel(explorer, main, {}, 2 * _FEWEST_STEPS)
    each = 2 * len(_drawn(explorer, sample, WIDTH)) / len(sample)
    room = round(explorer.book_share * min(_MOST_STATES, _MOST_BYTES / each))
    others = [name for name in _movable(explorer) if name != main]
    spare = room - len(_thinned(explorer, main, max(room // 3, len(sample))))
    rest = _other_reels(explorer, main, others, spare)
    return [_reel(explorer, main, {}, max(room - sum(map(len, rest)), len(sample))), *rest]


def _setting(explorer: Explorer, name: str) -> str:
    control = explorer.controls[name]
    readouts = [readout for readout, value in positions(control) if value == control.value]
    return f"{control.description}: {readouts[0]}" if readouts else control.description


def film(explorer: Explorer) -> dict[str, Any]:
    """Return all that a page needs to play the explorer, as JSON."""
    chosen, opening = reels(explorer), explorer._state()
    varied = [name for name in opening if any(x[name] != opening[name] for r in chosen for x in r)]
    main = main_control(explorer)
    others = [name for name in varied if name != main]
    combinations = math.prod(len({reel[0][name] for reel in chosen}) for name in others)
    return {
        "script": {
            "about": explorer._about(),
            "opening": opening,
            "main": main,
            "varied": varied,
            "reels": [[[state[name] for name in varied] for state in reel] for reel in chosen],
        },
        "files": {
            f"{width}-{number}": _drawn(explorer, reel, width)
            for width in (WIDTH, NARROW)
            for number, reel in enumerate(chosen)
        },
        "one_at_a_time": [explorer.controls[x].description for x in others]
        if len(chosen) < combinations
        else [],
        "fixed": [_setting(explorer, name) for name in explorer.controls if name not in varied],
        "still": b64encode(compact(explorer.png())).decode(),
        "size": [WIDTH, explorer.height],
        "sentence": explorer.sentence,
    }


def load_ipython_extension(shell: InteractiveShell) -> None:
    """From now on, an explorer that is shown is followed by its film."""

    def show(explorer: Explorer) -> None:
        explorer._ipython_display_()
        display({FILM: film(explorer.for_book())}, raw=True)

    shell.display_formatter.ipython_display_formatter.for_type(Explorer, show)  # type: ignore[union-attr]
