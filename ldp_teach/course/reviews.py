"""The two simulated banks that chapter 22 reviews. They describe no real obligor."""

from importlib import resources

import numpy as np
import pandas

from ldp_teach import MigrationGenerator, _inputs
from ldp_teach._types import Seed

GRADES = ("AA", "A", "BBB", "BB", "B")
OBLIGORS = (100, 250, 300, 110, 40)
RATES = (
    (0, 0.10, 0.01, 0, 0, 0.0002),
    (0.04, 0, 0.08, 0.005, 0, 0.0005),
    (0.003, 0.065, 0, 0.06, 0.004, 0.0016),
    (0, 0.01, 0.15, 0, 0.08, 0.007),
    (0, 0, 0.02, 0.17, 0, 0.037),
)


def first_review(
    *, fault: bool = True, rng: Seed = 11
) -> tuple[pandas.DataFrame, pandas.DataFrame]:
    """Simulate a bank's dated ratings for 2016-2025, and an agency's at each year end.

    Chapter 22 looks for the bank's `fault`, and then says what it is. Without it, the same `rng`
    gives the same obligors, economy and defaults. The agency rates a quarter of the obligors, and
    has a lasting opinion of each: the true grade, or the next one on either side.

    >>> ratings, agency = first_review()
    >>> list(ratings), list(agency)
    (['obligor', 'date', 'rating'], ['obligor', 'date', 'agency'])
    """
    generator, n_grades = _inputs.generator(rng), len(GRADES)
    truth = MigrationGenerator(RATES, GRADES).simulate(
        OBLIGORS, 10, first_year=2016, withdrawal=0.04, refill=True, rho=0.12, rng=generator
    )
    paths, names = truth.paths, np.array([*GRADES, "D", "NR"])
    obligors = paths["obligor"].cat.categories.to_numpy()
    obligor, state = (paths[column].cat.codes.to_numpy(int) for column in ("obligor", "state"))
    rated, held = (generator.random(len(obligors)) < share for share in (0.25, 0.75))
    opinion = generator.choice([-1, 0, 1], len(obligors), p=[0.12, 0.76, 0.12])

    snapshots = []
    for end in pandas.to_datetime([f"{year}-12-31" for year in range(2016, 2026)]):
        rows = np.flatnonzero(paths["date"] <= end)
        latest = np.r_[np.diff(obligor[rows]) != 0, True]
        rows = rows[latest & rated[obligor[rows]] & (state[rows] < n_grades)]
        seen = np.clip(state[rows] + opinion[obligor[rows]], 0, n_grades - 1)
        snapshots.append({"obligor": obligors[obligor[rows]], "date": end, "agency": names[seen]})
    agency = pandas.concat(map(pandas.DataFrame, snapshots), ignore_index=True)

    same_obligor = np.r_[False, np.diff(obligor) == 0]
    if fault:
        late = (paths["date"].dt.year >= 2022).to_numpy()
        for row in np.flatnonzero(same_obligor & late & held[obligor] & (state < n_grades)):
            state[row] = min(state[row], state[row - 1])
    ratings = pandas.DataFrame(
        {"obligor": obligors[obligor], "date": paths["date"], "rating": names[state]}
    )
    changed = ~same_obligor | np.r_[True, np.diff(state) != 0]
    return _dated(ratings[changed]), _dated(agency)


def second_review() -> tuple[pandas.DataFrame, pandas.DataFrame]:
    """Return the same two tables for the simulated bank that chapter 22 leaves to its readers.

    >>> second_review()[0]["date"].max().year
    2025
    """
    tables = []
    for name in ("ratings", "agency"):
        with (resources.files(__package__) / "second_review" / f"{name}.csv").open("rb") as file:
            tables.append(_dated(pandas.read_csv(file)))
    return tables[0], tables[1]


def _dated(table: pandas.DataFrame) -> pandas.DataFrame:
    """Sort by date and use one type of date, as `pandas.merge_asof` needs."""
    table = table.astype({"obligor": str, "date": "datetime64[ns]"})
    return table.sort_values(["date", "obligor"], ignore_index=True)
