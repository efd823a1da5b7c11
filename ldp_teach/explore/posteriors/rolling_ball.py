"""Chapter 19: a ball rolls over one posterior, drawn in two ways."""

from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtri

from ldp_teach import percent
from ldp_teach._types import FloatArray, Floats
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style, joined
from ldp_teach.explore.posteriors.funnel import DIVERGED, LEAPFROG_STEPS, Funnel, Trajectories, hmc
from ldp_teach.plots import theme

_STEPS = [0.05, 0.1, 0.2, 0.35, 0.6]  # in posterior standard deviations
_SLOW, _MOVES = 5, 500  # moves shown step by step, and moves in all
_FRAMES_PER_MOVE = LEAPFROG_STEPS + 5  # the start, the steps, and a pause on the verdict
_SPEED = 3.0  # of the first push, which can then reach the funnel's neck
_FORMS = "Centred", "Non-centred"
#: Obligors, the years' defaults, the range of s, and each form's range of the economy.
_CASES: dict[str, Any] = {
    "few": (1000, (1, 0, 2, 1, 1), (-4.4, 0.4), ((-4.2, -2.35), (-3.6, 3.6))),
    "many": (100_000, (300, 60, 120, 35), (-2.6, 0.1), ((-2.83, -2.67), (-3.9, -0.8))),
}
_SHADES = ["#F1F7FC", "#E2EEF8", "#CFE3F3", "#B9D7EE", "#A0C8E6", "#86B9DE", "#6BA9D5"]
_BALL: Style = {"marker": "o", "ms": 11, "ls": "", "mec": theme.INK, "clip_on": False}
_STYLES: dict[str, Style] = {
    "rolling": _BALL | {"color": theme.ORANGE},
    "accepted": _BALL | {"color": theme.GREEN, "marker": "P", "ms": 12, "mec": "white"},
    "rejected": _BALL | {"color": theme.GREY, "marker": "s", "ms": 9, "mec": "white"},
    "diverged": _BALL | {"color": theme.RED, "marker": "X", "ms": 13, "mec": "white"},
}
_EARLIER: Style = {"color": theme.GREY, "lw": 0.5, "alpha": 0.6}
_DRAW: Style = {"marker": ".", "color": theme.INK, "ms": 3.5, "ls": "", "mew": 0}


class _Scene:
    """This holds one case's two maps, and the start and step sizes of its chains."""

    def __init__(self, case: str) -> None:
        obligors, defaults, self.rows, self.columns = _CASES[case]
        self.funnel = funnel = Funnel(obligors, defaults)
        self.s = np.linspace(self.rows[0], self.rows[1], 160)
        self.a = [np.linspace(low, high, 401) for low, high in self.columns]
        logs = [funnel(a, self.s[:, None], not form)[0] for form, a in enumerate(self.a)]
        self.log_densities = [each - each.max() for each in logs]
        masses = [np.exp(each) / np.exp(each).sum() for each in self.log_densities]
        of_s = masses[1].sum(axis=1)
        pairs = zip(self.a, masses, strict=True)
        self.deviations = [
            [_deviation(a, mass.sum(axis=0)), _deviation(self.s, of_s)] for a, mass in pairs
        ]
        # Both chains start at one point, in the funnel's wide mouth.
        row = int(of_s.cumsum().searchsorted(0.85))
        y = self.a[1][masses[1][row].cumsum().searchsorted(0.2 * of_s[row])]
        sigma = np.exp(self.s[row])
        x = funnel.c * np.hypot(1, sigma) - sigma * y
        self.start = np.array([[x, y], [self.s[row]] * 2])


_scene = cache(_Scene)


def _direction(degrees: int) -> FloatArray:
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


@lru_cache(maxsize=16)
def _chains(data: str, step: float, push: int, moves: int) -> Trajectories:
    """Run a centred chain and a non-centred one."""
    scene, centred = _scene(data), np.array([True, False])
    steps = step * np.transpose(scene.deviations)
    return hmc(scene.funnel, scene.start, _SPEED * _direction(push), centred, steps, moves)


def _deviation(x: FloatArray, mass: FloatArray) -> float:
    return float(np.sqrt(mass @ (x - mass @ x) ** 2))


def _frame_label(frame: int) -> str:
    move, tick = divmod(frame, _FRAMES_PER_MOVE)
    return f"{move + 1}, step {min(tick, LEAPFROG_STEPS)}" if move < _SLOW else f"{move + 1}"


def _on_error_axis(error: ArrayLike) -> Floats:
    """Map an error to an axis that is even near 0, and logarithmic beyond."""
    return np.arcsinh(np.divide(error, 0.1))


class RollingBall(Explorer):
    description = (
        "A ball rolls over two contour maps of one posterior. Centred, the map is a funnel, and "
        "the ball diverges in its narrow part. Non-centred, the map is round. Under each map is "
        "the ball's energy error, which becomes very large at a divergence. With many defaults, "
        "the ball diverges on the non-centred map instead."
    )
    height = 440

    def __init__(self) -> None:
        quick = np.unique(np.geomspace(_SLOW + 1, _MOVES, 60).round().astype(int))
        frames = [*range(_SLOW * _FRAMES_PER_MOVE), *(quick * _FRAMES_PER_MOVE - 1).tolist()]
        data = {"Few defaults (5)": "few", "Many defaults (515)": "many"}
        chosen = {
            "step": controls.steps("Step size", _STEPS, 0.35, "{:g}".format),
            "data": controls.choice("Data", data),
            "push": controls.steps("First push", range(0, 360, 10), 270, "{}°".format),
            "frame": controls.steps("Move", frames, _FRAMES_PER_MOVE - 1, _frame_label),
        }
        super().__init__(chosen, play="frame", interval=140)

    def set_up(self, figure: Figure) -> None:
        self.maps, self.meters = figure.subplots(2, 2, height_ratios=[2.7, 1], sharey="row")
        self._shown = ""
        labels = "PD in year 1, on a probit scale", "Factor of year 1"
        for ax, meter, form, label in zip(self.maps, self.meters, _FORMS, labels, strict=True):
            ax.set(title=form, xlabel=label)
            ax.grid(False)
            meter.set(xlabel="Leapfrog step", xlim=(0, LEAPFROG_STEPS))
            meter.set_xticks(range(0, LEAPFROG_STEPS + 1, 5))
            meter.axhline(_on_error_axis(DIVERGED), color=theme.RED, ls=":", lw=1.2)
        self.maps[0].set_ylabel("Asset correlation")
        self.meters[0].set_yticks(_on_error_axis([-1, 0, 1, 30, 1000]), ["−1", 0, 1, 30, "1,000"])
        self.meters[0].set(ylabel="Energy error", ylim=_on_error_axis([-3, 3000]))
        self.legend(_STYLES | {"draws so far": _DRAW | {"ms": 6}}, ncols=5)
        self._contours: list[Artist] = []

    def _show(self, scene: _Scene) -> None:
        """Change the landscape. It is drawn once for each case, as part of the background."""
        for artist in self._contours:
            artist.remove()
        self._contours = []
        rhos = [rho for rho in (1e-3, 0.01, 0.03, 0.1, 0.3, 0.6) if scene.rows[0] < logit(rho) / 2]
        self.maps[0].set_yticks(logit(rhos) / 2, map(controls.as_percent, rhos))
        pds = [1e-4, 1e-3, 5e-3] if np.ptp(scene.a[0]) > 1 else [0.0025, 0.003, 0.0035]
        self.maps[0].set_xticks(ndtri(pds), map(controls.as_percent, pds))
        levels = [-9, -6.5, -4.5, -3, -1.8, -0.9, -0.3, 0.1]
        for ax, a, logs in zip(self.maps, scene.a, scene.log_densities, strict=True):
            ax.set(xlim=a[[0, -1]], ylim=scene.rows)
            self._contours.append(ax.contourf(a, scene.s, logs, levels, colors=_SHADES, zorder=0))
        self._canvas.fix()

    def _draw_ball(self, ax: Axes, path: FloatArray, state: str) -> None:
        """Draw a trail that thickens towards the ball. A ball off the map sits on its edge."""
        path = _within(path, _corners(ax))
        colour = theme.RED if state == "diverged" else theme.ORANGE
        widths = np.linspace(0.9, 3.2, len(path))[1:]
        pieces = list(np.stack([path[:-1], path[1:]], axis=1))
        ax.add_collection(LineCollection(pieces, colors=colour, lw=widths, zorder=3))
        ax.plot(*path.T, "o", color="white", mec=colour, ms=3, zorder=4)
        ax.plot(*path[0], "o", color=theme.INK, ms=5, zorder=4)
        ax.plot(*path[-1], zorder=5, **_STYLES[state])

    def _draw_chain(self, moves: Trajectories, chain: int, frame: int) -> str:
        move, tick = divmod(frame, _FRAMES_PER_MOVE)
        ax, meter = self.maps[chain], self.meters[chain]
        errors = moves.errors[chain, move, : tick + 1]
        errors = errors[~np.isnan(errors)]
        state = "diverged" if errors[-1] >= DIVERGED else "rolling"
        if state == "rolling" and tick > LEAPFROG_STEPS:
            state = "accepted" if moves.accepted[chain, move] else "rejected"
        done = move if state == "rolling" else move + 1
        paths, diverged = moves.paths[chain, :done], moves.diverged[chain, :done]
        draws = np.where(moves.accepted[chain, :done, None], paths[:, -1], paths[:, 0])

        before = slice(max(move - 8, 0), move)
        recent = np.clip(paths[before][~diverged[before]], *_corners(ax))
        ax.plot(*joined(recent[..., 0], recent[..., 1]), **_EARLIER)
        ax.plot(*draws.T, **_DRAW)
        ax.plot(*_last_stable(moves, chain, done).T, "x", color=theme.RED, ms=5, mew=1.3)
        self._draw_ball(ax, moves.paths[chain, move, : len(errors)], state)
        earlier = _on_error_axis(moves.errors[chain, before])
        meter.plot(*joined(np.arange(LEAPFROG_STEPS + 1), earlier), **_EARLIER)
        shown = np.maximum(_on_error_axis(errors), meter.get_ylim()[0])
        meter.plot(shown, color=theme.RED if state == "diverged" else theme.ORANGE)
        meter.plot(len(shown) - 1, shown[-1], **_STYLES[state] | {"ms": 9})

        if move >= _SLOW:
            return (
                f"{_FORMS[chain]}: {diverged.sum()} diverged, "
                f"{moves.accepted[chain, :done].mean():.0%} were accepted, and "
                f"the lowest correlation drawn is {percent(expit(2 * draws[:, 1].min()), 2)}."
            )
        if state == "diverged":
            where = percent(expit(2 * _last_stable(moves, chain, done)[-1, 1]), 2)
            return f"{_FORMS[chain]}: the ball diverged, near a correlation of {where}."
        ending = "" if state == "rolling" else f", and the move is {state}"
        return f"{_FORMS[chain]}: the energy error is {errors[-1]:z.2f}{ending}."

    def _draw_push(self, scene: _Scene, push: int) -> None:
        def tip(degrees: int) -> tuple[float, float]:
            x, s = scene.start[:, 0] + np.multiply(scene.deviations[0], _direction(degrees))
            return x, s

        self.maps[0].plot(*np.transpose([scene.start[:, 0], tip(push)]), color=theme.PURPLE)
        self.handle(self.maps[0], "push", at=tip, color=theme.PURPLE)

    def draw(self, step: float, data: str, push: int, frame: int) -> str:
        scene, (move, tick) = _scene(data), divmod(frame, _FRAMES_PER_MOVE)
        self.jump_on(move)
        if data != self._shown:
            self._show(scene)
            self._shown = data
        moves = _chains(data, step, push, _SLOW if move < _SLOW else _MOVES)
        words = [self._draw_chain(moves, chain, frame) for chain in (0, 1)]
        if move == 0:
            self._draw_push(scene, push)
        if move >= _SLOW:
            opening = f"After {move + 1} moves."
        else:
            opening = f"Move {move + 1}, step {min(tick, LEAPFROG_STEPS)} of {LEAPFROG_STEPS}."
        return " ".join([opening, *words])


def _corners(ax: Axes) -> FloatArray:
    return np.array([ax.get_xlim(), ax.get_ylim()]).T


def _within(path: FloatArray, box: FloatArray) -> FloatArray:
    """Pull each point of a path that is beyond the box back along its step to the edge."""
    path = path.copy()
    for i in range(1, len(path)):
        jump = np.nan_to_num(path[i] - path[i - 1], posinf=1e9, neginf=-1e9) + 1e-12
        room = ((box - path[i - 1]) / jump).max(axis=0).min()
        path[i] = path[i - 1] + min(room, 1) * jump
    return path


def _last_stable(moves: Trajectories, chain: int, done: int) -> FloatArray:
    """Return, for each divergence so far, the last point with a small energy error."""
    divergent = np.flatnonzero(moves.diverged[chain, :done])
    first_bad = (~(np.abs(moves.errors[chain, divergent]) < 5)).argmax(axis=1)
    return moves.paths[chain, divergent, first_bad - 1]


def rolling_ball() -> Explorer:
    """Watch Hamiltonian Monte Carlo roll over a funnel, centred and non-centred (chapter 19).

    Both balls start at the same place, and get the same random numbers. Drag the ring to aim
    the first push.

    >>> rolling_ball().sentence
    'Move 1, step 20 of 20. Centred: the ball diverged, ...'
    """
    return RollingBall()
