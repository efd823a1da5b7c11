"""One simulated bank, saved in the ways that banks keep ratings. Each must give its true counts."""

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ldp_teach as ldp
from ldp_teach.reading.reader import read_file
from tests.reading.asking import after_answering

GRADES = ["A", "BBB", "BB"]
PDS = {"A": 0.002, "BBB": 0.01, "BB": 0.05}
RATES = ldp.MigrationGenerator([[0, 0.1, 0, 0.004], [0.1, 0, 0.1, 0.01], [0, 0.2, 0, 0.06]], GRADES)
TRUTH = RATES.simulate([150, 150, 100], 6, first_year=2018, withdrawal=0.05, refill=True, rng=3)
ACTIONS = TRUTH.to_frame()
FAILED = ACTIONS[ACTIONS["rating"] == "default"].set_index("obligor")["date"]
OWN_NAMES = {"A": "Solid", "BBB": "Fair", "BB": "Poor"}


def rated_on(day, actions=ACTIONS):
    """Each obligor's last row up to that day."""
    return actions[actions["date"] <= day].groupby("obligor").last().reset_index()


def snapshots(years, defaulters=False):
    """The performing obligors on each 1 January, and perhaps the defaulters in their old grades."""
    actions = ACTIONS[ACTIONS["rating"] != "default"] if defaulters else ACTIONS
    days = [pandas.Timestamp(year, 1, 1) for year in years]
    rows = pandas.concat([rated_on(day, actions).assign(date=day) for day in days])
    return rows[rows["rating"].isin(GRADES)].reset_index(drop=True)


def flagged(years):
    rows = snapshots(years)
    year = rows.pop("date").dt.year
    ends = (rows["obligor"].map(FAILED) - pandas.Timedelta(days=1)).dt.year
    return rows.assign(year=year, default=(ends == year).astype(int))


def with_default_dates(years, defaulters=False):
    rows = snapshots(years, defaulters)
    return rows.assign(**{"default date": rows["obligor"].map(FAILED)})


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (flagged(range(2018, 2024)), {}),
        (flagged(range(2018, 2024)).sample(frac=1, random_state=1), {}),
        (with_default_dates(range(2018, 2024)), {}),
        (with_default_dates(range(2018, 2024), defaulters=True), {}),
        (with_default_dates(range(2018, 2024)), {"cohort_date": "01-01", "until": "2023-01-01"}),
        (with_default_dates(range(2018, 2024), True), {"cohort_date": "01-01", "until": 2022}),
    ],
    ids=["flags", "shuffled", "dates", "defaulters stay", "as actions", "as actions, stay"],
)
def test_yearly_rows_give_the_true_moves_and_the_same_cohorts_in_both_readers(rows, options):
    moves, history = ldp.read_migrations(rows, **options), ldp.read_history(rows, **options)
    assert moves.years.tolist() == list(range(2018, 2023))
    assert moves.counts.tolist() == TRUTH.counts[:5].tolist()
    assert moves.history().to_frame().equals(history.between(2018, 2022).to_frame())


def test_a_flag_is_a_default_in_its_own_year_and_a_gap_closes_no_year():
    moves = ldp.read_migrations(flagged([2018, 2019, 2021, 2022]))
    assert moves.counts.tolist() == TRUTH.counts[[0, 3]].tolist()
    left_out = TRUTH.counts[[1, 4], :, -2].sum()
    assert moves.reconciliation.loc["in a year that no other follows", "defaults"] == left_out
    with pytest.raises(ValueError, match="one whole year follows another"):
        ldp.read_migrations(flagged([2018]))


def test_dropped_leavers_are_dropped_from_the_history_of_the_moves():
    moves = ldp.read_migrations(ACTIONS, until=2023, withdrawn="drop")
    assert moves.history().obligors.tolist() == TRUTH.counts[:, :, :-1].sum(axis=2).tolist()
    assert moves.history("keep").obligors.tolist() == TRUTH.counts.sum(axis=2).tolist()


def plus(*row):
    return pandas.concat([ACTIONS, pandas.DataFrame([row], columns=ACTIONS.columns)])


def test_since_starts_the_cohorts_and_the_clock():
    moves = ldp.read_migrations(ACTIONS, since=2020, until=2023)
    assert moves.counts.tolist() == TRUTH.counts[2:].tolist()
    day = pandas.Timestamp(2020, 1, 1)
    cut = pandas.concat([rated_on(day).assign(date=day), ACTIONS[ACTIONS["date"] > day]])
    by_hand = ldp.duration_generator(ldp.read_migrations(cut, until=2023))
    assert ldp.duration_generator(moves).values == pytest.approx(by_hand.values, rel=1e-12)
    with pytest.raises(ValueError, match="run from 2030-01-01 and end on"):
        ldp.read_history(ACTIONS, since=2030)
    with pytest.raises(ValueError, match="since is 'soon'"):
        ldp.read_history(ACTIONS, since="soon")


@pytest.mark.parametrize("withdrawn", ["keep", "drop"])
def test_each_cohort_has_the_pds_that_were_in_force_on_its_first_day(withdrawn):
    rows = ACTIONS.assign(PD=ACTIONS["rating"].map(PDS) * (1 + ACTIONS["date"].dt.month / 12))
    options = {"until": 2023, "withdrawn": withdrawn}
    pds = read_file(rows.sample(frac=1, random_state=1), **options).yearly_pds
    for year in pds.index:
        first, last = (pandas.Timestamp(year + step, 1, 1) for step in (0, 1))
        cohort = rows[rows["date"] <= first].drop_duplicates("obligor", keep="last")
        if withdrawn == "drop":
            gone = rated_on(last).query("rating == 'withdrawn'")["obligor"]
            cohort = cohort[~cohort["obligor"].isin(gone)]
        means = cohort.groupby("rating")["PD"].mean()[GRADES].to_numpy()
        assert pds.loc[year].to_numpy() == pytest.approx(means, rel=1e-9)


def test_starts_and_ends_carry_their_pds():
    file = b"rating start,rating end,count,PD\nA,A,3,0.1%\nA,D,1,0.5%\nBB,A,50,2%\nD,D,4,100%"
    assert read_file(file).pds.tolist() == pytest.approx([0.002, 0.02])


@pytest.mark.parametrize("names", [[*"ABCDE"], ["A1", "A2", "B1"], ["Class A", "Class B"]])
def test_letters_are_ordered_by_the_alphabet(names):
    rows = pandas.DataFrame({"rating": names[::-1] * 5, "default": 0}).rename_axis("obligor")
    assert ldp.read_history(rows).grades == tuple(names)


@given(st.sampled_from([1, 2, 4, 12]), st.sets(st.sampled_from(GRADES), min_size=1), st.data())
def test_a_window_is_a_cohort_that_starts_on_its_day(per_year, grades, data):
    windows = TRUTH.windows(per_year, sorted(grades))
    assert len(windows) == 5 * per_year + 1
    start = data.draw(st.sampled_from(list(windows.index)))
    cohort = rated_on(start).query("rating in @grades")["obligor"]
    failed = cohort.map(FAILED) <= start + pandas.DateOffset(years=1)
    assert windows.loc[start].tolist() == [len(cohort), failed.sum()]


def test_yearly_windows_give_the_long_run_average_and_bad_requests_are_named():
    found = ldp.overlapping_windows(**TRUTH.windows(1), per_year=1)
    assert found.value == pytest.approx(TRUTH.history().pooled().long_run_average, rel=1e-12)
    dropped = ldp.read_migrations(ACTIONS, until=2023, withdrawn="drop").windows(1, "BB")
    assert np.array_equal(dropped["obligors"], TRUTH.counts[:, 2, :-1].sum(axis=1))
    for call, message in [
        (lambda: TRUTH.windows(5), "whole number of months"),
        (lambda: TRUTH.windows(grades="CCC"), "grade is 'CCC'"),
        (ldp.datasets.sp_migrations().windows, "no dates"),
        (lambda: ldp.overlapping_windows(**TRUTH.windows(12)), "per_year is 4"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    ("rows", "options", "answer"),
    [
        (plus("old", pandas.Timestamp(2014, 5, 3), "A"), {"until": 2023}, {"since": "2018-01-01"}),
        (plus("new", pandas.Timestamp(2025, 12, 31), "A"), {}, {"until": "2023-12-31"}),
        (ACTIONS[ACTIONS["date"] < "2023-10-01"], {}, {"until": "2022-12-31"}),
    ],
    ids=["an old rating", "a stray date", "an unfinished year"],
)
def test_years_that_the_file_may_not_have_observed_are_asked_about(rows, options, answer):
    history = after_answering(rows, answer, **options)
    truth = TRUTH.history().between(2018, int(answer.get("until", "2023")[:4]))
    assert history[GRADES[1:]] == truth[GRADES[1:]]  # the added obligor is in the best grade


def test_a_year_past_the_last_row_is_warned_of_and_one_with_no_snapshot_is_left_out():
    with pytest.warns(ldp.DoubtfulResultWarning, match="during 2024, 2025, 2026"):
        ldp.read_history(ACTIONS, until=2026)
    history = ldp.read_history(snapshots([2018, 2020, 2021, 2022]), until=2023)
    assert history.years.tolist() == [2020, 2021]


def test_a_table_of_counts_keeps_its_order_unless_a_pivot_sorted_it():
    grades = ["Prime", "Solid", "Fair", "Watch", "Poor"]
    table = pandas.DataFrame({"grade": grades, "n": 90, "k": 0})
    assert ldp.read_history(table).grades == tuple(grades)
    priced = table.assign(PD=["0.1%", "0.2%", "1%", "3%", "9%"]).sort_values("grade")
    assert ldp.read_history(priced).grades == tuple(grades)
    with pytest.raises(ldp.AmbiguousFile) as raised:
        ldp.read_history(priced.drop(columns="PD"))
    assert sorted(raised.value.questions[0].items) == sorted(grades)


def test_a_percent_table_with_its_labels_on_the_right_does_not_pass_for_counts():
    with pytest.raises(ldp.AmbiguousFile, match="percentages"):
        ldp.read_history(b"Total,NR,D,BBB,A,Rating\n100,2,0,5,93,A\n100,5,1,90,4,BBB")
