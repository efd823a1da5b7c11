"""Chapter 21: obligors that start in one grade, and spread over the scale as the years pass."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure

from ldp_teach import cohort_matrix, datasets, percent
from ldp_teach._types import IntArray
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style, counted
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, round_up

_OBLIGORS, _STACK, _YEARS = 400, 5, 20
_CHAIN: Style = {"color": theme.BLUE, "linewidth": 2.4}
_FROZEN = {"color": theme.GREY, "linestyle": "--"}
_SEEN = {"color": theme.DEFAULTS, "marker": "X", "markersize": 5, "linestyle": ""}
_EXPECTED = {"color": theme.INK, "marker": "|", "markersize": 22, "linestyle": ""}


class DriftingCohort(Explorer):
    description = (
        "On the left, 400 simulated obligors that began in one grade, as dots in the grades that "
        "they hold now. On the right, the share in default by year, with and without migration."
    )
    height = 400

    def __init__(self) -> None:
        self.rates = cohort_matrix(datasets.sp_migrations()).generator()
        self.matrices = np.array([self.rates.after(t) for t in range(_YEARS + 1)])
        self.cohort = cache(self._cohort)
        places = {grade: i for i, grade in enumerate(self.rates.grades)}
        chosen = {
            "start": controls.choice("Starting grade", places, places["A"]),
            "cohort": controls.count_slider("Simulated cohort", 1, 9, 1),
            "year": controls.count_slider("Years", 0, _YEARS, 10),
        }
        super().__init__(chosen, play="year", interval=400)

    def _cohort(self, start: int, seed: int) -> IntArray:
        """Simulate a cohort, and count it by state at the end of each year."""
        opening = _OBLIGORS * self.matrices[0, start].round()
        counts = self.rates.simulate(opening[:-1], _YEARS, rng=seed).counts.sum(axis=1)[:, :-1]
        counts[:, -1] = counts[:, -1].cumsum()
        return np.vstack([opening.astype(np.int64), counts])

    def set_up(self, figure: Figure) -> None:
        self.scale, self.curve = figure.subplots(1, 2, width_ratios=[5, 4])
        states = [*self.rates.grades, "default"]
        self.scale.set(title="Where 400 simulated obligors are now", xlabel="Obligors")
        self.scale.set(xlim=(-5, _OBLIGORS + 10), ylim=(len(states) - 0.5, -0.5))
        self.scale.set_yticks(range(len(states)), states)
        self.scale.grid(False, axis="y")
        self.curve.set(title="The cumulative PD", xlabel="Years", ylabel="Share in default")
        self.curve.set(xlim=(-0.3, _YEARS + 0.5), ylim=(0, 1), xticks=range(0, _YEARS + 1, 5))
        in_percent(self.curve.yaxis)
        key = {
            "expected number": _EXPECTED | {"markersize": 10},
            "this cohort": _SEEN,
            "PD with migration": _CHAIN,
            "one-year PD, repeated": _FROZEN,
        }
        self.legend(key, ncols=4)

    def draw(self, start: int, cohort: int, year: int) -> str:
        self.jump_on(cohort)
        counts, shares = self.cohort(start, cohort), self.matrices[:, start]
        for state, count in enumerate(counts[year]):
            column, level = np.divmod(np.arange(count), _STACK)
            colour = (theme.BLUE, theme.ORANGE, theme.GREEN)[np.sign(state - start)]
            colour = theme.DEFAULTS if state == len(self.rates.grades) else colour
            x, y = _STACK * (column + 0.5), state + 0.14 * (level - _STACK // 2)
            self.scale.plot(x, y, "o", markersize=2.6, markeredgewidth=0, color=colour)
        self.scale.plot(_OBLIGORS * shares[year], range(shares.shape[1]), **_EXPECTED)

        years, pds, seen = np.arange(_YEARS + 1), shares[:, -1], counts[:, -1] / _OBLIGORS
        frozen = 1 - (1 - pds[1]) ** years
        self.curve.set_ylim(0, min(round_up(max(1.3 * pds[-1], frozen[-1], seen[-1])), 1))
        for values, style in ((frozen, _FROZEN), (pds, _CHAIN), (seen, _SEEN)):
            self.curve.plot(years[: year + 1], values[: year + 1], **style, clip_on=False)
        self.handle(self.curve, "year", at=lambda t: (t, pds[t]))
        grade, now = self.rates.grades[start], counts[year]
        if year == 0:
            return f"All {_OBLIGORS} obligors start in {grade}."
        return (
            f"After {counted(year, 'year')}: {now[start]} in {grade}, {now[:start].sum()} "
            f"higher, {now[start + 1 : -1].sum()} lower and {now[-1]} in default. The cumulative "
            f"PD is {percent(pds[year])}. Repeating the one-year PD would give "
            f"{percent(frozen[year])}."
        )


def drifting_cohort() -> Explorer:
    """Follow a simulated cohort for twenty years, at S&P's rates of the year 2000 (chapter 21).

    >>> drifting_cohort().set(year=0).sentence
    'All 400 obligors start in A.'
    """
    return DriftingCohort()
