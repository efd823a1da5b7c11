"""Migration from data: by counting yearly cohorts, or by timing every stay in a grade."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas
from scipy import sparse

from ldp_teach import _inputs
from ldp_teach._caveats import emit, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray, Seed
from ldp_teach.data.migrations import Migrations
from ldp_teach.estimators.cohort_bootstrap import clustered_years
from ldp_teach.models.migration import MigrationGenerator, MigrationMatrix, exponential
from ldp_teach.models.rating_paths import DAYS_A_YEAR, SIMULATED

MAX_DRAWS = 20_000
_FEW_DEFAULTS = 10
_COVERAGE = (
    "On ten simulated years a 95% interval held the PD 89 to 96% of the time with independent "
    "obligors, but 70 to 80% with a handful of defaults. With a shared yearly factor it held the "
    "PD 72 to 90% of the time at rho 0.02, and 35 to 76% at rho 0.12."
)


def _origin(moves: Migrations) -> list[str]:
    """What an estimate must repeat about its data."""
    if not isinstance(moves, Migrations):
        raise ValueError(
            f"moves is a {type(moves).__name__}; give what read_migrations or "
            "MigrationGenerator.simulate returns."
        )
    return [note for note in moves.notes if note == SIMULATED]


def _observed(grades: tuple[str, ...], counts: Any, exposure: Any) -> tuple[list[str], Any]:
    """The grades in which obligors were followed, and the index of their rows and columns."""
    seen = exposure > 0
    if (blind := ~seen & counts[:, :-1].any(axis=0)).any() or not seen.any():
        names = ", ".join(np.array(grades)[blind]) or "any grade"
        raise ValueError(
            f"No obligor was followed from {names}, so the moves from there are unknown. "
            "Merge it with a neighbouring grade, or add years."
        )
    return np.array(grades)[seen].tolist(), np.ix_(seen, np.r_[seen, True])


def cohort_matrix(moves: Migrations, *, withdrawn: str = "drop") -> MigrationMatrix:
    """The share of each grade's obligors that were in each state a year later (chapter 21).

        P[i, j] = N[i, j] / N[i], with the counts added over the yearly cohorts.

    It needs no dates. An obligor withdrawn during a year is left out of that year's cohort, which
    supposes that it moved as the others did. With `withdrawn="keep"` it is taken to have kept its
    grade, and the one-year PDs are the default rates of `moves.history()`.

    >>> from ldp_teach import datasets
    >>> cohort_matrix(datasets.sp_migrations()).pd(years=5).round(5)[["AAA", "BB"]].to_dict()
    {'AAA': 0.00044, 'BB': 0.05789}
    """
    notes, total = _origin(moves), moves.counts.sum(axis=0)
    counts, gone = total[:, :-1], total[:, -1]
    if kept := _inputs.one_of("withdrawn", withdrawn, ("keep", "drop")) == "keep":
        counts = counts + np.eye(*counts.shape, dtype=np.int64) * gone[:, None]
    grades, cells = _observed(moves.grades, counts, counts.sum(axis=1))
    counts = counts[cells]
    fate = "taken to have kept their grades" if kept else "left out of that year's cohort"
    notes.append(f"Cohort estimate from {counts.sum():,} obligor-years.")
    if gone.any():
        notes.append(f"Obligors withdrawn during a year ({gone.sum():,}) were {fate}.")
    if clean := ", ".join(np.array(grades)[counts[:, -1] == 0]):
        notes.append(f"No default was seen from {clean}. A share of 0 does not mean no risk.")
    return MigrationMatrix(counts / counts.sum(axis=1, keepdims=True), grades, notes=notes)


def _stays(moves: Migrations) -> tuple[list[str], Any, list[str], list[str]]:
    """The grades; each obligor's moves and years at risk; the notes; and the doubts.

    An obligor's row holds a flattened table. For each grade it has the moves to each grade and
    to default, and then the years spent there.
    """
    notes = _origin(moves)
    if moves.until is None:
        raise ValueError(
            "This method needs dates, and these moves are only counted from one year to the next. "
            "Read a file of obligor, date and rating. Without dates, use "
            "cohort_matrix(moves).generator(), and cohort_bootstrap(moves.history()) for intervals."
        )
    paths, size = moves.paths, len(moves.grades)
    who, state = pandas.factorize(paths["obligor"])[0], paths["state"].cat.codes.to_numpy(np.intp)
    day = (paths["date"] - pandas.Timestamp(moves.until)).dt.days.to_numpy()
    followed = np.r_[who[1:] == who[:-1], False]
    end, then = np.where(followed, np.roll(day, -1), 0), np.roll(state, -1)
    rated = state < size
    moved = rated & followed & (then <= size)  # a withdrawal stops the clock, and is no move
    amounts = np.r_[np.ones(moved.sum()), (end - day)[rated] / DAYS_A_YEAR]
    places = np.r_[(state * (size + 2) + then)[moved], state[rated] * (size + 2) + size + 1]
    shape = who.max() + 1, size * (size + 2)
    own = sparse.csr_array((amounts, (np.r_[who[moved], who[rated]], places)), shape)

    total = own.sum(axis=0).reshape(size, -1)
    grades, (rows, columns) = _observed(moves.grades, total[:, :-1], total[:, -1])
    own = own[:, (rows * (size + 2) + np.append(columns, size + 1)).ravel()]
    notes.append(
        f"Duration estimate from {moved.sum():,} moves in {total[:, -1].sum():,.0f} years at risk, "
        f"up to {moves.until}. A withdrawal ends the time at risk, and is taken to say nothing "
        "about credit."
    )
    doubts = []
    if late := int((followed & (state == size + 1) & (then == size)).sum()):
        doubts.append(
            f"The PDs leave out defaults that followed a withdrawal. There are {late:,}, beside "
            f"{total[:, size].sum():,.0f} that count. If ratings are withdrawn because of "
            "trouble, delete those withdrawals from the file."
        )
    changed = end[moved & (then < size)]
    if len(changed) > 3 * len(dates := np.unique(changed)) and (np.diff(dates) > 80).all():
        doubts.append(
            "The dates look like snapshots, a quarter or more apart. The duration estimate takes "
            "them as the days of the moves, and misses the moves in between. Give the days on "
            "which ratings changed, or use cohort_matrix(moves).generator()."
        )
    return grades, own, notes, doubts


def _rates(totals: FloatArray) -> FloatArray:
    """Moves over years at risk, with the diagonal that makes each row add up to 0."""
    rates = totals[..., :-1] / np.maximum(totals[..., -1:], 1e-300)
    return rates - np.eye(*rates.shape[-2:]) * rates.sum(axis=-1, keepdims=True)


def duration_generator(moves: Migrations) -> MigrationGenerator:
    """The rates of moving that make the dated ratings likeliest (chapter 21).

        Q[i, j] = (moves from i to j) / (years that obligors spent in i).

    A grade with no default gets a PD from the routes that lead through other grades. That rests
    on the Markov assumption: a newcomer to a grade is as risky as the rest. The clock runs from
    an obligor's first rating, stops at default or withdrawal, and starts again at a new rating.
    After Lando and Skødeberg (2002).

    >>> truth = MigrationGenerator([[0, 0.1, 0], [0.1, 0, 0.1]], grades=["A", "B"])
    >>> duration_generator(truth.simulate(5000, rng=1)).table().round(2)
            A    B  default
    from
    A    -0.1  0.1      0.0
    B     0.1 -0.2      0.1
    """
    grades, own, notes, doubts = _stays(moves)
    rates = _rates(own.sum(axis=0).reshape(len(grades), -1))
    result = MigrationGenerator(rates, grades, notes=notes)
    result._store(caveats=emit(doubts))
    return result


@dataclass(frozen=True, eq=False, repr=False)
class PathIntervals(Tabular):
    """Each grade's duration PD within `years`, and its `path_bootstrap` interval (chapter 21)."""

    pd: pandas.Series
    low: pandas.Series
    high: pandas.Series
    level: float
    years: float
    notes: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()

    def table(self) -> pandas.DataFrame:
        """The intervals, by grade."""
        columns = {"low": self.low, "pd": self.pd, "high": self.high}
        return with_caveats(pandas.DataFrame(columns), self.caveats)

    def _footnote(self) -> str:
        return " ".join(self.notes)

    def __repr__(self) -> str:
        return f"PathIntervals({100 * self.level:g}% nominal, {self.years:g}-year PDs)"


def _move_together(moves: Migrations) -> bool:
    """Whether downgrades and defaults bunch in some years, given each year's mix of grades."""
    n, fell = moves.counts.sum(axis=2), np.triu(moves.counts[:, :, :-1], 1).sum(axis=2)
    expected = n @ (fell.sum(axis=0) / np.maximum(n.sum(axis=0), 1))
    return bool(fell.any()) and clustered_years(expected, fell.sum(axis=1))


def path_bootstrap(
    moves: Migrations,
    level: float = 0.95,
    *,
    years: float = 1,
    draws: int = 1000,
    rng: Seed = None,
) -> PathIntervals:
    """Percentile intervals for the duration PDs, from obligors drawn with their whole paths.

    It needs dates. Every resample has the same economy, and no kind of move that was never seen,
    so the intervals can cover far less than `level`. The result gives the measured coverage, and
    warns where the data show the cause. Chapter 21; after Hanson and Schuermann (2006).

    >>> truth = MigrationGenerator([[0, 0.1, 0], [0.1, 0, 0.1]], grades=["A", "B"])
    >>> result = path_bootstrap(truth.simulate(500, rng=1), rng=1)
    >>> bool(result.low["A"] < truth.pd()["A"] < result.high["A"])
    True
    """
    level, years = _inputs.level("level", level), _inputs.positive("years", years)
    draws, random = _inputs.count("draws", draws, least=100), _inputs.generator(rng)
    if draws > MAX_DRAWS:
        raise ValueError(f"draws is {draws:,}, but the limit is {MAX_DRAWS:,}.")
    grades, own, notes, doubts = _stays(moves)
    n, columns = own.shape[0], own.T
    times = (np.bincount(random.integers(n, size=n, dtype=np.intp), None, n) for _ in range(draws))
    totals = np.array([own.sum(axis=0), *(columns @ each for each in times)])
    totals = totals.reshape(draws + 1, len(grades), -1)
    pds = exponential(_rates(totals), years)[..., -1]
    # A resample in which a grade is empty says nothing about that grade.
    resampled = np.where(totals[1:, :, -1] > 0, pds[1:], np.nan)
    low, high = np.nanquantile(resampled, [(1 - level) / 2, (1 + level) / 2], axis=0)

    mend = "For one-year PDs, sample GradedVasicek on moves.history(), with priors.RatingScale."
    if _move_together(moves):
        doubts.append(
            f"The intervals are too narrow, since downgrades cluster in bad years. {_COVERAGE} "
            + mend
        )
    if (defaults := totals[0, :, -2].sum()) < _FEW_DEFAULTS:
        doubts.append(
            f"The intervals rest on too few defaults. There are {defaults:.0f}, and no resample "
            f"holds a route to default that was not seen. {mend}"
        )
    if collapsed := ", ".join(np.array(grades)[high - low < 1e-15]):
        doubts.append(
            f"The interval of {collapsed} has collapsed and must not be used. The resamples all "
            f"give one PD, as when no route to default was seen. {mend}"
        )
    index = pandas.Index(grades, name="grade")
    point, lower, upper = (pandas.Series(values, index) for values in (pds[0], low, high))
    said = (*notes, f"The level is nominal. {_COVERAGE}")
    return PathIntervals(point, lower, upper, level, years, said, emit(doubts))
