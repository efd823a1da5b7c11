"""Chapter 6: propose, accept, reject, step by step."""

from functools import lru_cache

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from scipy.interpolate import RectBivariateSpline
from scipy.special import expit, logit

from ldp_teach import DefaultHistory, Vasicek, datasets, percent
from ldp_teach._types import FloatArray
from ldp_teach.estimators.log_posterior import LogPosterior
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style, counted
from ldp_teach.plots import theme
from ldp_teach.priors import Uniform
from ldp_teach.sampling.diagnostics import effective_size

_STEPS = [0.03, 0.1, 0.3, 1.0, 3.0, 10.0]
_SLOW, _MOVES = 20, 4000  # moves shown in two frames each, and moves in all
_WIDEST = np.array([[-25.0, 11.0], [-16.0, 11.0]])  # logits of the PD and of rho
_SEED = 120  # its first three moves show each kind of verdict
_NAMES = "PD", "asset correlation"
_CURRENT: Style = {"marker": "o", "color": theme.INK, "ms": 8, "ls": ""}
_VERDICTS: dict[str, Style] = {
    "proposed": {"marker": "D", "color": theme.ORANGE, "ms": 8, "ls": "", "mec": theme.INK},
    "accepted": {"marker": "P", "color": theme.GREEN, "ms": 11, "ls": "", "mec": "white"},
    "rejected": {"marker": "X", "color": theme.RED, "ms": 11, "ls": "", "mec": "white"},
}
_START: Style = {"marker": "o", "color": theme.SKY, "ms": 8, "ls": ""}
_BAR: Style = {"color": theme.PURPLE, "ls": "--", "lw": 1.8}


def _tabulated(target: LogPosterior) -> tuple[list[FloatArray], FloatArray]:
    """Tabulate the log-density on a grid of logits, around where it is not negligible."""
    box = _WIDEST
    for size in (19, 19, 19, 19, 45):
        axes = [np.linspace(low, high, size) for low, high in box]
        logs = target.unconstrained(axes[0][:, None], axes[1])
        alive = np.nonzero(logs > logs.max() - 10)
        # Three cells of margin, since a coarse grid can miss the ends of a thin ridge.
        cells = np.array([[i.min() - 3, i.max() + 3] for i in alive]) / (size - 1)
        box = np.clip(box[:, :1] + cells * np.diff(box), _WIDEST[:, :1], _WIDEST[:, 1:])
    return axes, np.maximum(logs - logs.max(), -500)


def _logit_ticks(axis: Axis, ends: FloatArray, most: int) -> None:
    """Put round percentages as ticks, spaced out along an axis that is even in the logit."""
    low, high = ends
    rounds = [x for x in controls.ladder(1e-9, 0.7) if f"{x:e}"[:3] in ("1.0", "3.0")]
    ticks, room = [low - 100.0], (high - low) / most
    for z in logit([*rounds, 0.5, 0.7, 0.9, 0.99, 0.999]):
        if low < z < high and z > ticks[-1] + room:
            ticks.append(z)
    if len(ticks) < 4:
        ticks[1:] = np.linspace(low, high, 7)[1::2]
    shown = (np.format_float_positional(100 * x, 3, False, False, "-") for x in expit(ticks[1:]))
    axis.set_ticks(ticks[1:], [f"{text}%" for text in shown])


def _share(value: float) -> str:
    if value < 0.01:
        return "under 1%"
    return "over 99%" if value > 0.99 else f"{value:.0%}"


def _as_percent(z: float) -> str:
    return percent(expit(z), 2)


def _frame_label(frame: float) -> str:
    return f"{int(frame) + 1}?" if frame % 1 else f"{int(frame):,}"


class SamplerSteps(Explorer):
    description = (
        "A chain moves over a map of the joint posterior of the PD and the asset correlation. "
        "A second plot shows why each proposal is accepted or rejected. A histogram compares the "
        "draws of the PD with the exact posterior."
    )
    height = 440

    def __init__(self, history: DefaultHistory, theta: float) -> None:
        target = LogPosterior.of(Vasicek(theta=theta), history, Uniform(0, 1))
        if len(target.names) > 2:
            raise ValueError("theta is None, but the map has room for two unknowns. Give a value.")
        grid, log_density = _tabulated(target)
        self.surface = RectBivariateSpline(*grid, log_density)
        self.box = np.array([z[[0, -1]] for z in grid]).T
        fine = np.linspace(self.box[0], self.box[1], 200).T
        self.density = np.exp(self.surface(*fine))
        self.fine, seen = fine, np.nonzero(self.density > 1e-3)
        self.view = np.array([z[[i.min(), i.max()]] for z, i in zip(fine, seen, strict=True)])
        rng = np.random.default_rng(_SEED)  # every chain uses the same random numbers
        self.noise, self.u = rng.standard_normal(_MOVES), rng.random(_MOVES)
        self.chain = lru_cache(maxsize=32)(self._chain)

        quick = np.geomspace(_SLOW + 5, _MOVES, 36)
        frames = [*np.arange(0.5, _SLOW + 0.5, 0.5).tolist(), *controls.two_digits(quick)]
        pds, rhos = np.linspace(self.view[:, 0], self.view[:, 1], 21)[1:-1].T.tolist()
        chosen = {
            "start_pd": controls.steps("Start: PD", pds, pds[13], _as_percent),
            "start_rho": controls.steps("Start: correlation", rhos, rhos[14], _as_percent),
            "step": controls.steps("Step size", _STEPS, 1.0, "{:g}".format),
            "move": controls.steps("Move", frames, 1.0, _frame_label),
        }
        super().__init__(chosen, play="move", interval=600)

    def _log_density(self, z: FloatArray) -> FloatArray:
        inside = ((z >= self.box[0]) & (z <= self.box[1])).all(axis=1)
        return np.where(inside, self.surface.ev(*z.T), -np.inf)

    def _chain(self, start_pd: float, start_rho: float, step: float) -> list[FloatArray]:
        """Return the points visited, the proposals, and their acceptance probabilities."""
        z = np.array([start_pd, start_rho])
        log_f = self.surface.ev(*z)
        points, proposed, probabilities = [z], [], []
        for move in range(_MOVES):
            new, axis = z.copy(), move % 2
            new[axis] += step * self.noise[move]
            inside = self.box[0, axis] <= new[axis] <= self.box[1, axis]
            log_f_new = self.surface.ev(*new) if inside else -np.inf
            probabilities.append(np.exp(min(log_f_new - log_f, 0)))
            if self.u[move] < probabilities[-1]:
                z, log_f = new, log_f_new
            points.append(z)
            proposed.append(new)
        return [np.array(each) for each in (points, proposed, probabilities)]

    def set_up(self, figure: Figure) -> None:
        axes = figure.subplot_mosaic("ms;mh", width_ratios=[1.15, 1])
        self.map, self.slice, self.histogram = (axes[key] for key in "msh")
        levels = [0.003, 0.02, 0.1, 0.3, 0.6, 0.85, 1.2]
        shades = ["#EEF5FB", "#DEECF7", "#CBE1F2", "#B4D4EC", "#9AC5E4", "#7FB5DB"]
        self.map.contourf(*self.fine, self.density.T, levels, colors=shades)
        self.map.set(title="The chain on the posterior", xlabel="PD, on a logit scale")
        self.map.set(ylabel="Asset correlation, on a logit scale")
        self.map.grid(False)
        self.slice.set(title="The target along this move", ylabel="Target")
        self.slice.set(xlabel="The parameter that moves", xticks=[], yticks=[0, 1])
        self.slice.set(xlim=(0, 1), ylim=(-0.08, 1.12))
        self.histogram.set(title="Draws and exact posterior", ylabel="Density")
        self.histogram.set(xlabel="PD, on a logit scale", ylim=(0, 1.05), yticks=[])
        for ax in (self.map, self.histogram):
            _logit_ticks(ax.xaxis, self.view[0], most=7)
            ax.set_xlim(*self.view[0])
        _logit_ticks(self.map.yaxis, self.view[1], most=9)
        self.map.set_ylim(*self.view[1])
        self.legend(
            {"start": _START, "present point": _CURRENT, **_VERDICTS, "u × f(x)": _BAR}, ncols=6
        )

    def _draw_move(
        self, index: int, current: FloatArray, proposal: FloatArray, verdict: str
    ) -> None:
        """Draw one proposal on the map and the slice. If it is off the map, it sits on the edge."""
        axis = index % 2
        low, high = self.view[axis]
        line = np.tile(current, (120, 1))
        line[:, axis] = np.linspace(low, high, 120)
        logs = self._log_density(np.vstack([line, current, proposal]))
        densities = np.exp(logs - logs.max())
        shown = np.clip(proposal, *self.view.T)
        self.map.plot(*line[[0, -1]].T, color=theme.BLUE, linewidth=1)
        self.map.plot(*current, **_CURRENT)
        self.map.plot(*shown, clip_on=False, **_VERDICTS[verdict])

        across = np.clip((np.array([current[axis], proposal[axis]]) - low) / (high - low), 0, 1)
        self.slice.plot(np.linspace(0, 1, 120), densities[:-2], **theme.POSTERIOR)
        for x, y, style in zip(across, densities[-2:], (_CURRENT, _VERDICTS[verdict]), strict=True):
            self.slice.plot([x, x], [0, y], color=style["color"], linewidth=1.2)
            self.slice.plot(x, y, clip_on=False, **style)
        if verdict != "proposed":
            self.slice.plot([0, 1], [self.u[index] * densities[-2]] * 2, **_BAR)

    def draw(self, start_pd: float, start_rho: float, step: float, move: float) -> str:
        self.jump_on(
            (start_pd, start_rho, step, move)
        )  # a Metropolis chain has no path between two points
        points, proposed, probabilities = self.chain(start_pd, start_rho, step)
        done, index = int(move), int(move - 0.5)
        path, accepted = points[: done + 1], (self.u < probabilities)[:done]
        verdict = "proposed"  # a half move shows the proposal before it is judged
        if move == done:
            verdict = "accepted" if accepted[-1] else "rejected"
        if done > 60:
            self.map.plot(*path[::2].T, ".", color=theme.BLUE, markersize=2.5)
        self.map.plot(*path[-60:].T, color=theme.INK, linewidth=1)
        missed = proposed[:done][-60:][~accepted[-60:]]
        self.map.plot(*missed.T, "x", color=theme.RED, markersize=4, alpha=0.6)
        self._draw_move(index, points[index], proposed[index], verdict)
        self.handle(self.map, "start_pd", "start_rho", color=_START["color"])
        counts, edges = np.histogram(path[:, 0], 30, tuple(self.view[0]))
        densities = counts / max(len(path), 2 * _SLOW) / np.diff(edges)
        exact = self.density.sum(axis=1) / self.density.sum() / np.diff(self.fine[0, :2])
        top = max(1.3 * exact.max(), densities.max())
        self.histogram.plot(self.fine[0], exact / top, **theme.POSTERIOR)
        self.histogram.fill_between(
            edges, [*densities / top, 0], step="post", color=theme.SKY, lw=0, alpha=0.6
        )

        if done > _SLOW:
            effective = round(float(f"{effective_size(path[2::2, 0]):.2g}"))
            return (
                f"After {done:,} moves, {accepted.mean():.0%} have been accepted. The "
                f"{done // 2:,} draws of the PD are worth about "
                f"{counted(effective, 'independent draw')}."
            )
        old, new = expit([points[index, index % 2], proposed[index, index % 2]])
        opening = (
            f"Move {index + 1} proposes to change the {_NAMES[index % 2]} from {percent(old, 2)} "
            f"to {percent(new, 2)}. "
        )
        probability, u = probabilities[index], self.u[index]
        if probability == 1:
            return opening + f"The target rises, so it {'will be' if move % 1 else 'is'} accepted."
        opening += f"The target falls to {_share(probability)} of its present value"
        if move % 1:
            return opening + ", which is also the probability of acceptance."
        ending = "accepted" if accepted[-1] else "rejected, and the chain stays"
        return opening + f". The random number u is {_share(u)}, so the move is {ending}."


def sampler_steps(history: DefaultHistory | None = None, *, theta: float = 0.0) -> Explorer:
    """Watch Metropolis-within-Gibbs explore the PD and the asset correlation (chapter 6).

    The priors are flat, and `history` is Moody's investment grade unless you give your own. The
    chains run on a spline through the log posterior. Drag the ring to move the start.

    >>> sampler_steps().sentence
    'Move 1 proposes to change the PD from ...'
    """
    return SamplerSteps(datasets.moodys_investment_grade() if history is None else history, theta)
