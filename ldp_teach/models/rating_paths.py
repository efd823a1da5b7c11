"""Simulated histories of dated ratings: wait an exponential time, move, and wait again.

The states are numbered: first the grades, best first, then default, then withdrawal.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.data.migrations import EXITS, Migrations
from ldp_teach.models.one_factor import conditional_pd

DAYS_A_YEAR = 365.25
MAX_OBLIGOR_YEARS = 20_000_000
SIMULATED = "Simulated ratings: they describe no real obligor."


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedRatings(Migrations):
    """The `Migrations` that `MigrationGenerator.simulate` gives, with each year's `factor`."""

    factor: tuple[float, ...] = ()

    def to_frame(self) -> pandas.DataFrame:
        """Return rows of obligor, date and rating, as `read_migrations` takes them.

        Save them with `.to_csv(path, index=False)`. Every obligor's name starts with "simulated",
        so the file says what it is. It does not hold the last day, so give the reader `until`.
        """
        rows = self.paths.rename(columns={"state": "rating"})
        return rows.astype({"obligor": str, "rating": str})

    def __repr__(self) -> str:
        return f"Simulated {super().__repr__()}"


def simulate_paths(
    grades: tuple[str, ...],
    rates: FloatArray,
    opening: IntArray,
    withdrawal: FloatArray,
    *,
    years: int,
    first_year: int,
    refill: bool,
    rho: float,
    factor: FloatArray | None,
    momentum: float,
    rng: np.random.Generator,
) -> SimulatedRatings:
    """Do the work of `MigrationGenerator.simulate`, which describes the arguments."""
    size = int(opening.sum()) * years
    if not 0 < size <= MAX_OBLIGOR_YEARS:
        raise ValueError(f"That is {size:,} obligor-years; ask for 1 to {MAX_OBLIGOR_YEARS:,}.")
    if first_year + years > 2101:
        raise ValueError("The history would run past 2100. Lower years or first_year.")
    if factor is None:
        factor = rng.standard_normal(years)
    elif rho == 0:
        raise ValueError("A factor has no effect while rho is 0. Give rho too, as in rho=0.12.")
    elif factor.shape != (years,):
        raise ValueError(f"factor has shape {factor.shape}; give one for each of {years} years.")

    n_grades, until = len(grades), date(first_year + years - 1, 12, 31)
    counts = np.zeros((years, n_grades, n_grades + len(EXITS)), dtype=np.int64)
    state = downgraded = np.zeros(0, dtype=np.int64)  # an entry for each obligor so far
    entrants = np.repeat(np.arange(n_grades), opening.astype(np.intp))  # their grades
    events = []
    for t, year in enumerate(range(first_year, first_year + years)):
        first_day = date(year, 1, 1).toordinal()
        last_day = min(date(year + 1, 1, 1), until).toordinal()
        new_obligors = len(state) + np.arange(len(entrants))
        events.append(np.stack([new_obligors, np.full(len(entrants), first_day), entrants]))
        state = np.append(state, entrants)
        downgraded = np.append(downgraded, np.zeros_like(entrants))

        cohort = np.flatnonzero(state < n_grades)
        opening_grades = state[cohort]
        this_year = _rates_of_a_year(rates, withdrawal, rho, factor[t], momentum)
        events += _simulate_moves(state, downgraded, this_year, first_day, last_day, rng)
        np.add.at(counts[t], (opening_grades, state[cohort]), 1)

        replacements = counts[t, :, n_grades:].sum() if refill else 0
        entrants = rng.choice(n_grades, replacements, p=opening / opening.sum())

    has_cohort = counts.any(axis=(1, 2))
    cohort_years, counts = first_year + np.flatnonzero(has_cohort), counts[has_cohort]
    paths = _as_paths(np.hstack(events), grades, n_obligors=len(state))
    return SimulatedRatings(
        grades, cohort_years, counts, until, (SIMULATED,), paths, factor=tuple(factor.tolist())
    )


def _rates_of_a_year(
    rates: FloatArray, withdrawal: FloatArray, rho: float, factor: float, momentum: float
) -> FloatArray:
    """Return two tables of rates to each state: the usual one, and the one after a downgrade."""
    downward = np.triu(np.ones(rates.shape, dtype=bool), 1)
    q = np.maximum(rates, 0)  # staying in a grade is no move
    # q -> q G(y) / p, where p = 1 - exp(-q) and G is its conditional PD. Upgrades take -y.
    p = np.clip(-np.expm1(-q), 1e-12, 1 - 1e-12)
    usual = q * conditional_pd(p, rho, np.where(downward, factor, -factor)) / p
    after_downgrade = np.where(downward, momentum * usual, usual)
    return np.stack([np.column_stack([table, withdrawal]) for table in (usual, after_downgrade)])


def _simulate_moves(
    state: IntArray,
    downgraded: IntArray,
    rates: FloatArray,
    first_day: int,
    last_day: int,
    rng: np.random.Generator,
) -> list[IntArray]:
    """Move all rated obligors until `last_day`, and update `state` and `downgraded` in place.

    `downgraded` is 1 for an obligor whose last move was down, and so chooses its table of `rates`.
    Each returned array has three rows: obligors, the days of their moves, and their new states.
    """
    cumulative_rates, n_grades = rates.cumsum(axis=-1), rates.shape[1]
    moving = np.flatnonzero(state < n_grades)
    day = np.full(len(moving), float(first_day))
    events = []
    while moving.size:
        cumulative = cumulative_rates[downgraded[moving], state[moving]]
        # The wait is exponential, with the rate of leaving q_i = sum of Q_ij.
        wait = rng.exponential(size=len(moving)) / np.maximum(cumulative[:, -1], 1e-100)
        day = day + np.floor(wait * DAYS_A_YEAR) + 1  # at most one move a day
        in_time = day <= last_day
        moving, day, cumulative = moving[in_time], day[in_time], cumulative[in_time]

        # The next state is j with the probability Q_ij / q_i.
        u = rng.random((len(moving), 1))
        new_state = (cumulative <= u * cumulative[:, -1:]).sum(axis=1)
        downgraded[moving] = new_state > state[moving]
        state[moving] = new_state
        events.append(np.stack([moving, day.astype(np.int64), new_state]))
        still_rated = new_state < n_grades
        moving, day = moving[still_rated], day[still_rated]
    return events


def _as_paths(events: IntArray, grades: tuple[str, ...], n_obligors: int) -> pandas.DataFrame:
    """Turn numbered obligors, days and states into a labelled table, sorted by obligor and day."""
    obligor, day, state = events
    order = np.lexsort((day, obligor))
    digits = len(str(n_obligors))
    names = [f"simulated-{number:0{digits}d}" for number in range(1, n_obligors + 1)]
    day_zero = np.datetime64("0000-12-31")  # of `date.toordinal`
    return pandas.DataFrame(
        {
            "obligor": pandas.Categorical.from_codes(obligor[order], names),
            "date": (day_zero + day[order]).astype("datetime64[s]"),
            "state": pandas.Categorical.from_codes(state[order], [*grades, *EXITS]),
        }
    )
