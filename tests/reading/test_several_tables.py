"""A file with more than one table: what is joined, what is left out, and what is asked."""

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ldp_teach as ldp
from ldp_teach import RatingHistory, read_history
from tests.reading import writers
from tests.reading.asking import after_answering, file, read_knowing, totals

TRUTH = RatingHistory([[400, 300], [410, 90]], [[0, 1], [2, 4]], [2021, 2022], grades=["A", "BBB"])
DATA = [
    ["Year", "Grade", "Obligors", "Defaults"],
    *([2021, "A", 400, 0], [2021, "BBB", 300, 1], [2022, "A", 410, 2], [2022, "BBB", 90, 4]),
]
BY_YEAR = [["Year", "Obligors", "Defaults"], [2021, 700, 1], [2022, 500, 6]]
BY_GRADE = [["Grade", "Obligors", "Defaults"], ["A", 810, 2], ["BBB", 390, 5]]


def beside(left, right, down=0):
    """Two tables with an empty column between them. The right one begins `down` rows lower."""
    right, width = [[]] * down + right, max(map(len, left))
    left = left + [[]] * (len(right) - len(left))
    right = right + [[]] * (len(left) - len(right))
    return [[*a, *[None] * (width + 1 - len(a)), *b] for a, b in zip(left, right, strict=True)]


def of_year(year):
    return [[year], DATA[0][1:], *(row[1:] for row in DATA if row[0] == year)]


LAYOUTS = {
    "right": lambda other, data=DATA: {"Data": beside(data, other)},
    "right and lower": lambda other, data=DATA: {"Data": beside(data, other, 2)},
    "left": lambda other, data=DATA: {"Data": beside(other, data)},
    "below": lambda other, data=DATA: {"Data": [*data, [], *other]},
    "above": lambda other, data=DATA: {"Data": [*other, [], *data]},
    "first sheet": lambda other, data=DATA: {"Pivot": other, "Data": data},
}


@pytest.mark.parametrize("summary", [BY_YEAR, BY_GRADE])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_summary_that_agrees_with_the_data_is_asked_nothing(layout, summary):
    assert read_history(writers.xlsx(LAYOUTS[layout](summary))) == TRUTH


@pytest.mark.parametrize(
    ("layout", "data", "summary"),
    [
        ("right", {"table": ["Data!A1"]}, {"table": ["Data!F1"]}),
        ("right and lower", {"table": ["Data!A1"]}, {"table": ["Data!F3"]}),
        ("above", {"table": ["Data!A5"]}, {"table": ["Data!A1"]}),
        ("first sheet", {"sheet": "Data"}, {"sheet": "Pivot"}),
    ],
)
def test_a_summary_that_differs_by_one_default_is_asked_about(layout, data, summary):
    book = writers.xlsx(LAYOUTS[layout]([*BY_YEAR[:2], [2022, 500, 7]]))
    assert after_answering(book, data) == TRUTH
    assert after_answering(book, summary).defaults.tolist() == [1, 7]


def test_two_sheets_with_the_same_totals_and_other_grades_are_asked_about():
    other = [DATA[0], [2021, "A", 500, 1], [2021, "BBB", 200, 0], *DATA[3:]]
    assert after_answering(writers.xlsx({"Old": other, "New": DATA}), {"sheet": "New"}) == TRUTH


def test_a_summary_that_agrees_does_not_hide_a_sheet_that_cannot_be_joined():
    more = [["Yr.", "Cl.", "Pop.", "Ev."], [2023, "A", 420, 3]]
    with pytest.raises(ldp.AmbiguousFile, match="Sheet 'More' cannot be joined"):
        read_history(writers.xlsx({"Data": DATA, "Pivot": BY_YEAR, "More": more}))


@pytest.mark.parametrize("down", [0, 1, 3])
def test_tables_side_by_side_may_begin_in_different_rows(down):
    assert read_history(writers.xlsx({"S": beside(of_year(2021), of_year(2022), down)})) == TRUTH


def test_tables_may_stand_in_a_grid():
    later = [[[year + 2], *of_year(year)[1:]] for year in (2021, 2022)]
    grid = [*beside(of_year(2021), of_year(2022)), [], *beside(*later)]
    history = read_history(writers.xlsx({"S": grid}))
    assert history.years.tolist() == [2021, 2022, 2023, 2024]
    assert history.defaults.tolist() == TRUTH.defaults.tolist() * 2


def test_a_list_of_settings_under_the_data_is_left_out():
    settings = [["Parameter", "Value"], ["Confidence", 0.9]]
    assert read_history(writers.xlsx(LAYOUTS["below"](settings))) == TRUTH


def test_a_table_is_named_by_its_first_header_cell():
    book = writers.xlsx({"My data": beside([[None] * 26], beside(BY_YEAR, DATA))})
    for cell in ("AF1", "af1", "My data!AF1", "'My data'!AF1"):
        assert read_history(book, table=cell) == TRUTH
    with pytest.raises(ValueError, match="tables begin at My data!AB1, My data!AF1"):
        read_history(book, table="F1")


def test_a_refusal_of_joined_tables_names_the_option_that_settles_it():
    matrices = file("from,A,B,D,,from,A,B,D / A,90,9,1,,A,90.5,8.5,1.0 / B,5,40,5,,B,10,80,10")
    with pytest.raises(ValueError, match="tables at A1, F1, give the table option"):
        read_history(matrices)
    assert read_history(matrices, table="A1").obligors.tolist() == [[100, 50]]


def across(label):
    """The data with the years across, and a further pair of columns under `label`."""
    return file(
        f"Grade,2021,,2022,,{label}, / ,Obligors,Defaults,Obligors,Defaults,Obligors,Defaults / "
        "A,400,0,410,2,810,2 / BBB,300,1,90,4,390,5"
    )


@pytest.mark.parametrize("label", ["Total", "Pooled", "2021-2023", "All"])
def test_columns_that_pool_the_years_do_not_replace_them(label):
    assert read_history(across(label)) == TRUTH


def test_the_margins_of_a_pandas_pivot_table_do_not_replace_the_years():
    rows = pandas.DataFrame(DATA[1:], columns=DATA[0])
    pivot = rows.pivot_table(index="Grade", columns="Year", aggfunc="sum", margins=True)
    assert read_history(pivot) == TRUTH


def test_counts_with_no_year_beside_those_of_the_years_are_asked_about():
    assert after_answering(across("Latest"), {"exclude": {"year": ["no year"]}}) == TRUTH


def test_the_filter_above_a_pivot_table_is_no_header():
    pivot = (
        "Portfolio,(All), / ,, / Row Labels,Count of ID,Sum of Default / "
        "2021,700,1 / A,400,0 / BBB,300,1 / 2022,500,6 / A,410,2 / BBB,90,4"
    )
    assert read_history(file(pivot)) == TRUTH


def pivot(title, counts):
    years = [["Row Labels", 2021, 2022, "Grand Total"]]
    rows = [
        [grade, *row, sum(row)] for grade, row in zip(TRUTH.grades, counts.T.tolist(), strict=True)
    ]
    return [[title, "Column Labels"], *years, *rows]


PIVOTS = pivot("Count of Customer ID", TRUTH.obligors), pivot("Sum of Default flag", TRUTH.defaults)


@pytest.mark.parametrize("rows", [beside(*PIVOTS), [*PIVOTS[0], [], *PIVOTS[1]]])
def test_one_pivot_table_may_count_the_obligors_and_another_the_defaults(rows):
    assert read_history(writers.xlsx({"S": rows})) == TRUTH


@pytest.mark.parametrize("layout", ["right", "right and lower", "below"])
def test_a_table_of_rates_near_the_counts_is_left_out(layout):
    rates = [["Default rates"], ["Grade", 2021, 2022], ["A", 0, 0.0049], ["BBB", 0.0033, 0.0444]]
    assert read_history(writers.xlsx(LAYOUTS[layout](rates))) == TRUTH


def test_rows_under_the_title_forecast_are_not_added_unasked():
    book = writers.xlsx({"S": [*DATA, [], ["Forecast"], [2023, "A", 500, 3]]})
    assert after_answering(book, {"where": {"block": "untitled"}}) == TRUTH


@pytest.mark.parametrize("header", ["Fiscal year", "Rating date"])
def test_the_year_of_a_sheet_is_not_replaced_by_older_years_in_its_rows(header):
    def sheet(year):
        days = [year - lag if header == "Fiscal year" else f"{year - lag}-03-14" for lag in (1, 2)]
        return [["Customer", header, "Default"], [1, days[0], 0], [year, days[1], 1]]

    book = writers.xlsx({f"Cohort {year}": sheet(year) for year in (2021, 2022)})
    history = read_knowing(book, {"year": "cohort year"})
    assert history == ldp.DefaultHistory([2, 2], [1, 1], [2021, 2022])


def test_one_date_in_the_title_of_every_block_is_no_cohort_year():
    rows = [["Obligors as of 2023"], ["Year", "Obligors"], [2021, 700], [2022, 500], []]
    rows += [["Defaults as of 2023"], ["Year", "Defaults"], [2021, 1], [2022, 6]]
    pooled = ldp.DefaultHistory([700, 500], [1, 6], [2021, 2022])
    assert read_history(writers.xlsx({"S": rows})) == pooled


def test_a_second_table_far_down_a_long_sheet_is_found():
    loans = [f"{i},{int(i == 7)}" for i in range(1200)]
    text = " / ".join(["2021", "id,default", *loans, "", "2022", "id,default", *loans[8:]])
    assert read_history(file(text)) == ldp.DefaultHistory([1200, 1192], [1, 0], [2021, 2022])


@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.integers(200, 1800), st.integers(0, 3)), min_size=4, max_size=4),
    st.sampled_from(list(LAYOUTS)),
    st.integers(0, 2),
)
def test_a_summary_is_left_out_unasked_only_if_it_agrees(counts, layout, error):
    n, k = np.array(counts).T.reshape(2, 2, 2)
    data = [DATA[0], *([*row[:2], *pair] for row, pair in zip(DATA[1:], counts, strict=True))]
    sums = zip([2021, 2022], n.sum(axis=1).tolist(), (k.sum(axis=1) + error).tolist(), strict=True)
    book = writers.xlsx(LAYOUTS[layout]([BY_YEAR[0], *map(list, sums)], data))
    if error:
        with pytest.raises(ldp.AmbiguousFile, match="all hold data"):
            read_history(book)
    else:
        assert read_history(book) == RatingHistory(n, k, [2021, 2022], grades=["A", "BBB"])


def test_a_refusal_names_the_sheets_that_were_not_read():
    sizes = [["rating", "number of loans"], ["A", 400]]
    ratings = [["object", "when", "what"], ["x", "today", "A"]]
    with pytest.raises(ValueError, match="sheets 'ratings', give the sheet option"):
        read_history(writers.xlsx({"sizes": sizes, "ratings": ratings}))


def test_other_sheets_are_offered_if_the_likeliest_gives_no_history():
    sizes = [["rating", "number of loans"], ["A", 400]]
    ratings = [["object", "date", "rating"]]
    ratings += [[name, "2020-12-31", "BBB"] for name in "xyz"]
    ratings += [["x", "2021-12-31", "BBB"], ["y", "2021-12-31", "D"], ["z", "2021-12-31", "A"]]
    book = writers.xlsx({"sizes": sizes, "ratings": ratings})
    history = read_knowing(book, {"sheet": "ratings", "identifier": "object"})
    assert totals(history) == (1, 3)


def test_a_table_with_years_is_offered_before_a_longer_one_without():
    deciles = [["Decile", "Obligors", "Defaults"], *([i, 50, i] for i in range(1, 11))]
    with pytest.raises(ldp.AmbiguousFile) as raised:
        read_history(writers.xlsx({"Deciles": deciles, "Yearly": BY_YEAR}))
    (question,) = raised.value.questions
    assert [choice.options["sheet"] for choice in question.choices] == ["Yearly", "Deciles"]


def test_tables_headed_y1_and_y2_are_joined_without_one_that_has_no_years():
    tables = {
        "Table1": [["Grade", "Y1", "Y2"], ["A", 400, 410], ["BBB", 300, 90]],
        "Table2": [["Grade", "Y1", "Y2"], ["A", 0, 2], ["BBB", 1, 4]],
        "Table3": [["Grade", "PD", "Obligors"], ["A", 0.001, 810], ["BBB", 0.002, 390]],
    }
    history = after_answering(writers.xlsx(tables), {"obligors": "Table1", "defaults": "Table2"})
    assert history == RatingHistory(TRUTH.obligors, TRUTH.defaults, [1, 2], grades=TRUTH.grades)


@pytest.mark.parametrize("year", ["Y", "Year "])
def test_numbered_years_beside_one_pool_are_horizons(year):
    one, two = f"{year}1", f"{year}2"
    data = file(f"Grade,Obligors,Defaults, / ,,{one},{two} / A,400,1,0 / BBB,300,2,3")
    assert totals(after_answering(data, {"defaults": f"Defaults {one}"})) == (3, 700)
    cohorts = file(f"Cohort,Obligors,{one},{two} / 2020,400,1,0 / 2021,300,2,3")
    assert totals(read_history(cohorts, defaults=one)) == (3, 700)


def test_tables_of_one_more_year_are_joined_to_those_of_several():
    tables = {
        "Obligors": [["Obligors", 2020, 2021], ["A", 390, 400]],
        "Defaults": [["Defaults", 2020, 2021], ["A", 0, 1]],
        "Obligors new": [["Obligors", 2022], ["A", 410]],
        "Defaults new": [["Defaults", 2022], ["A", 2]],
    }
    assert totals(read_history(writers.xlsx(tables))) == (3, 1200)


def test_a_migration_table_may_show_an_agencys_rating_beside_its_own_grades():
    data = file("From,Rating,K1,K2,Default / K1,A,400,9,1 / K2,BB,5,200,3")
    assert totals(read_history(data)) == (4, 618)


OBLIGORS = [["id", "year", "default"], ["a", 2021, 0], ["b", 2021, 1], ["c", 2021, 0]]


@pytest.mark.parametrize(
    "side",
    [
        [["grade", "PD"], ["A", 0.001], ["BBB", 0.002], ["BB", 0.01]],
        [["id", "grade"], ["b", "BB"], ["c", "A"], ["a", "A"]],
    ],
)
def test_a_side_table_of_the_same_length_gives_no_grades_to_the_rows_beside_it(side):
    book = writers.xlsx({"Data": beside(OBLIGORS, side)})
    history = after_answering(book, {"table": ["Data!A1"]}, "table at Data!E1")
    assert history == ldp.DefaultHistory(3, 1, 2021)


@pytest.mark.parametrize(
    "more",
    [
        [["grade", "sector"], ["A", "x"], ["BB", "x"], ["A", "x"]],
        [["id", "grade"], ["a", "A"], ["#N/A", "BB"], ["c", "A"]],
    ],
)
def test_more_columns_of_the_same_rows_may_stand_behind_an_empty_one(more):
    history = read_history(writers.xlsx({"Data": beside(OBLIGORS, more)}))
    assert history == RatingHistory([[2, 1]], [[0, 1]], [2021], grades=["A", "BB"])
