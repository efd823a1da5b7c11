"""A bank with cures, leavers, lasting defaults and same-day events gives one history in any shape.

The right history comes from following one obligor at a time, in plain Python.
"""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest

from ldp_teach import RatingHistory
from tests.reading import writers
from tests.reading.asking import read_knowing

YEARS = range(2018, 2022)
START, END = date(2018, 1, 1), date(2022, 1, 1)
DEFAULT, LEFT = 3, 4
#: The labels of the three grades, of default and of withdrawal.
SCALES = [
    ["A", "BBB", "BB", "D", "NR"],
    ["Aa2", "Baa1", "B3", "Default", "WR"],
    ["AA", "BB+", "CCC", "DDD", "WD"],
    ["C1", "C2", "C10", "Default", "withdrawn"],
    ["A1", "A2", "C5", "Defaulted", "NR"],
    ["1.2", "1.9", "1.10", "D", "NR"],
    ["Prime", "Fair", "Poor", "in default", "exit"],
]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d"]


def simulate(rng):
    """Each obligor's days and states. Some days have two events, of which the second holds."""
    paths = []
    for i in range(45):
        day, path = START + timedelta(int(rng.integers(1, 900)) * (i > 29)), []
        state = i % 3
        while day < END:
            if state < DEFAULT and rng.random() < 0.1:
                path.append((day, (state + 1) % 3))
            path.append((day, state))
            if state == LEFT:
                break
            day += timedelta(int(rng.integers(20, 700)))
            fails = state < DEFAULT and rng.random() < 0.1 + 0.15 * state
            state = DEFAULT if fails else int(rng.choice([0, 1, 2, LEFT], p=[0.3, 0.3, 0.3, 0.1]))
        paths.append(path)
    return paths


def state_on(path, day):
    return [LEFT, *(state for when, state in path if when <= day)][-1]


def obligor_years(paths):
    """Yield the obligor, year, opening state, day of default if any, and closing state."""
    for who, path in enumerate(paths):
        for year in YEARS:
            first, last = date(year, 1, 1), date(year + 1, 1, 1)
            failed = [day for day, state in path if state == DEFAULT and first < day <= last]
            if (opening := state_on(path, first)) != LEFT:
                closing = DEFAULT if failed else state_on(path, last)
                yield f"P{who}", year, opening, next(iter(failed), None), closing


def true_history(paths, scale):
    counts = np.zeros((2, len(YEARS), 3), dtype=int)
    for _, year, opening, failed, _ in obligor_years(paths):
        if opening < DEFAULT:
            counts[:, year - YEARS[0], opening] += 1, bool(failed)
    return RatingHistory(*counts, YEARS, grades=scale[:3])


def actions(paths, s, w, form):
    rows = [[f"P{i}", f"{day:{form}}", s[state]] for i, p in enumerate(paths) for day, state in p]
    return [[w[5], w[7], w[1]], *rows], {"ties": "last"}


def newest_first(paths, s, w, form):
    rows = actions(paths, s, w, form)[0]
    return [rows[0], *rows[:0:-1]], {"ties": "first"}


def spells(paths, s, w, form):
    rows = [[w[5], "valid from", "valid to", w[1]]]
    for i, path in enumerate(paths):
        for (first, state), (last, _) in pairwise([*path, (date(9999, 12, 31), LEFT)]):
            if state != LEFT and first < last:
                rows.append([f"P{i}", f"{first:{form}}", f"{last:{form}}", s[state]])
    return rows, {}


def flags(paths, s, w, form):
    rows = [[i, y, s[g], int(bool(k))] for i, y, g, k, _ in obligor_years(paths) if g < DEFAULT]
    return [[w[5], w[0], w[1], w[6]], *rows], {"cumulative": False}


def loans_with_lasting_flags(paths, s, w, form):
    rows = [[w[5], w[0], w[1], w[6]]]
    for i, year, g, k, _ in obligor_years(paths):
        rows += [[i, year, s[g], "no"], [i, year, s[g], "yes" if k or g == DEFAULT else "no"]]
    return rows, {"cumulative": False, "flag": w[6]}


def default_dates(paths, s, w, form):
    each = [row for row in obligor_years(paths) if row[2] < DEFAULT]
    rows = [[i, f"{date(y, 1, 1):{form}}", s[g], k and f"{k:{form}}"] for i, y, g, k, _ in each]
    return [[w[5], w[7], w[1], "default date"], *rows], {"until": "2022-01-01"}


def starts_and_ends(paths, s, w, form):
    rows = [[i, y, s[g], s[end]] for i, y, g, _, end in obligor_years(paths)]
    return [[w[5], w[0], "rating start", "rating end"], *rows], {}


def anonymous(paths, s, w, form):
    return [row[1:] for row in flags(paths, s, w, form)[0]], {}


SHAPES = [actions, newest_first, spells, flags, loans_with_lasting_flags, default_dates]
SHAPES += [starts_and_ends, anonymous]


def case(shape, seed):
    """A file, what its owner knows about it, and the true history."""
    rng = np.random.default_rng([SHAPES.index(shape), seed])
    paths, scale, form = simulate(rng), SCALES[seed % len(SCALES)], DATES[rng.integers(len(DATES))]
    rows, facts = shape(paths, scale, rng.choice(writers.SPELLINGS).split("|"), form)
    known = {"order": scale[:3], "until": "2021-12-31", "dayfirst": "%m/" not in form}
    rows = [["" if cell is None else str(cell) for cell in row] for row in rows]
    return writers.saved(rows, rng, flat=True), known | facts, true_history(paths, scale)


@pytest.mark.parametrize("seed", range(len(SCALES)))
@pytest.mark.parametrize("shape", SHAPES)
def test_the_history_is_true_or_a_question_offers_the_answer_that_gives_it(shape, seed):
    file, facts, truth = case(shape, seed)
    history = read_knowing(file, facts)
    assert history == truth
    account = history.reconciliation
    assert account.iloc[1:].sum().tolist() == account.iloc[0].tolist()
