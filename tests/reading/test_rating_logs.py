"""Lists of dated ratings, with the extra columns and the gaps that data vendors leave in them."""

import pytest

import ldp_teach as ldp
from tests.reading.asking import after_answering, file, read_knowing, totals

LOG = (
    "p,2019-03-02,BBB / q,2019-05-11,BB / r,2019-07-20,A / q,2020-08-30,D / "
    "p,2021-02-14,BB / r,2021-12-20,A"
)
TRUTH = ldp.read_history(file(f"id,date,rating / {LOG}"))


def test_the_plain_log():
    assert (TRUTH.years.tolist(), totals(TRUTH)) == ([2020, 2021], (1, 5))


@pytest.mark.parametrize(
    ("header", "wanted", "other"), [("term", "long", "short"), ("currency", "Foreign", "Local")]
)
def test_ratings_of_two_kinds_are_not_mixed(header, wanted, other):
    rows = [f"{row},{wanted}" for row in LOG.split(" / ")] + [f"r,2020-06-01,D,{other}"]
    data = file(" / ".join([f"id,date,rating,{header}", *rows]))
    assert after_answering(data, {"where": {header: wanted}}) == TRUTH


def test_currencies_are_asked_about_even_if_each_has_its_own_identifier():
    rows = [f"{kind}-{row},{kind}" for row in LOG.split(" / ") for kind in ("Foreign", "Local")]
    data = file(" / ".join(["id,date,rating,currency", *rows]))
    assert after_answering(data, {"where": {"currency": "Foreign"}}) == TRUTH


def test_local_and_foreign_owners_are_no_kinds_of_rating():
    rows = [f"{row},{'Local' if row[0] == 'p' else 'Foreign'}" for row in LOG.split(" / ")]
    assert ldp.read_history(file(" / ".join(["id,date,rating,ownership", *rows]))) == TRUTH


def test_the_term_of_a_loan_is_no_kind_of_rating():
    loans = file("id,term,default / p,Long Term,0 / q,Short Term,1 / r,Short Term,0")
    assert totals(ldp.read_history(loans)) == (1, 3)


def test_a_column_for_each_agency_does_not_make_a_migration_table():
    rows = [f"{row},Fitch,12,," for row in LOG.split(" / ")] + ["p,2020-01-05,BBB,SP,,14,1"]
    data = file(" / ".join(["country,date,rating,agency,Fitch,SP,# ratings", *rows]))
    assert read_knowing(data, {"identifier": "country", "where": {"agency": "Fitch"}}) == TRUTH


def test_an_empty_rating_between_two_others_is_asked_about():
    data = file(f"id,date,rating / {LOG} / r,2020-11-03,")
    assert after_answering(data, {"exclude": {"rating": [""]}}, "between two ratings") == TRUTH
    assert totals(after_answering(data, {"withdrawn_grade": [""]})) == (1, 4)


def test_an_empty_rating_at_the_end_is_a_withdrawal():
    data = file(f"id,date,rating / {LOG} / s,2019-02-01,A / s,2020-11-03,")
    assert totals(ldp.read_history(data)) == (1, 6)


@pytest.mark.parametrize("zero", ["0/01/1900", "1899-12-30"])
def test_rows_with_a_spreadsheets_empty_date_may_be_left_out(zero):
    data = file(f"id,date,rating / {LOG} / r,{zero},B")
    assert after_answering(data, {"exclude": {"date": [zero]}}, "an empty date") == TRUTH


def test_a_date_beside_a_year_and_a_month_may_be_the_day_of_the_states():
    """A month alone means its last day, so January's state would not open the year."""
    months = [(2020, 11), (2020, 12), *((2021, month) for month in range(1, 13)), (2022, 1)]
    rows = [
        f"{name},{year}-{month:02}-01,{year},{month},{int(name == 'b' and month == 6)}"
        for year, month in months
        for name in ("abc" if year > 2020 else "ab")
    ]
    data = file(" / ".join(["id,date,year,month,default", *rows]))
    assert totals(after_answering(data, {"year": "date"}, cohort_date="01-01")) == (1, 3)
    assert totals(after_answering(data, {"ignore": ["date"]}, cohort_date="01-01")) == (1, 2)
