"""Uploads in the forms of ipywidgets 7 and 8, good and bad."""

from pathlib import Path

import pytest
from scipy import stats

from ldp_teach import DefaultHistory, explore, percent
from tests.explorers import layout_faults
from tests.reading.test_one_bank_in_snapshots import TRUTH, listed, with_states

FILES = Path(__file__).parents[1] / "reading" / "files"
FILE = b"Title\nyear;rating;issuers;defaults\n2020;BB;50;2\n2020;A;1.500;0\n"


def version_7(name, content):
    return {name: {"metadata": {"name": name}, "content": content}}


def version_8(name, content):
    return ({"name": name, "content": memoryview(content)},)


@pytest.fixture
def explorer():
    return explore.upload_and_explore(DefaultHistory(100, 0))


@pytest.mark.parametrize("value", [version_7, version_8])
def test_a_file_replaces_the_data_and_the_grades(explorer, value):
    explorer.receive(value("book.csv", FILE))
    assert explorer.history.grades == ("A", "BB")
    assert "book.csv: 2 defaults in 1,550 obligor-years" in explorer.sentence
    assert "row 1 ('Title')" in explorer.sentence
    explorer.set(grade=1, rho=0.0, level=0.9)
    assert f"below {percent(stats.beta.ppf(0.9, 3, 49))}" in explorer.sentence

    explorer.receive(value("next.csv", b"year,n,k\n2020,9000000,0"))
    assert explorer.sentence.startswith("next.csv: 0 defaults")
    assert (explorer.error, layout_faults(explorer.figure)) == (None, [])


def test_a_bad_file_is_refused_in_the_picture_itself(explorer):
    picture = explorer.png()
    explorer.receive(())
    explorer.receive(version_8("<b>.csv", b"year,n,k\n2020,,0"))
    assert explorer.sentence.startswith("<b>.csv could not be read. In row 2, column 'n' is empty")
    assert explorer.png() != picture
    assert explorer.history is None
    assert not any(ax.get_visible() for ax in explorer.figure.axes)
    heading, reason, _ = (text.get_text() for text in explorer.years.texts)
    assert (heading, reason.split()) == ("The file was not read", explorer.sentence.split())
    explorer.receive(version_8("all.csv", b"year,n,k\n2020,3,3"))
    assert explorer.sentence.startswith("all.csv: 3 defaults")
    assert all(ax.get_visible() for ax in explorer.figure.axes)
    assert not explorer.years.texts


@pytest.mark.parametrize("name", ["$\\x$.csv", "違約.csv", "W" * 2000])
def test_any_name_fits_in_the_refusal(explorer, name):
    explorer.receive(version_8(name, b"year,n,k\n2020,,0"))
    assert (explorer.error, explorer.sentence[: len(name)]) == (None, name)
    heading, reason, advice = (text.get_window_extent() for text in explorer.years.texts)
    assert advice.y1 < reason.y0 < reason.y1 < heading.y0
    assert reason.x1 < explorer.figure.bbox.x1


@pytest.mark.parametrize(
    ("name", "control", "label", "totals"),
    [
        ("segments.csv", "where portfolio", "Insurers", "1 default in 1,589"),
        ("stacked.csv", "where block", "Banks", "1 default in 1,266"),
        ("seg_loans.csv", "where segment", "Retail", "2 defaults in 8"),
        ("quarterly.csv", "snapshots", "add up the year's defaults", "3 defaults in 1,530"),
        ("sheet_a_year.xlsx", "sheet", "2022", "2 defaults in 1,065"),
        ("exposure_total.csv", "obligors", "Total", "3 defaults in 11,000"),
        ("history.csv", "withdrawn", "leave their cohort", "1 default in 6"),
        ("horizon.csv", "cumulative", "yes", "11 defaults in 3,090"),
    ],
)
def test_a_control_settles_each_question(explorer, name, control, label, totals):
    explorer.receive(version_8(name, (FILES / name).read_bytes()))
    explorer.questions.controls[control].label = label
    assert explorer.sentence.startswith(f"{name}: {totals} obligor-years")
    assert "Check" not in explorer.sentence
    explorer.receive(version_8("book.csv", FILE))
    assert explorer.questions.options == {}
    assert explorer.questions.controls["obligors"].label == "issuers (as found)"


@pytest.mark.parametrize(
    ("rows", "control", "label"),
    [
        (with_states(), "cohort_date", "1/1"),
        (listed("2018-01-01", "2023-01-01", 12), "where date", "left out"),
    ],
    ids=["lasting flags", "an unfinished year"],
)
def test_a_control_settles_a_doubt_about_snapshots(explorer, rows, control, label):
    explorer.receive(version_8("bank.csv", rows.to_csv(index=False).encode()))
    assert "Check" in explorer.sentence
    explorer.questions.controls[control].label = label
    assert "Check" not in explorer.sentence
    assert explorer.history.to_frame().equals(TRUTH.history().between(2018, 2022).to_frame())


def test_unknown_headers_are_named_with_the_controls(explorer):
    explorer.receive(version_8("odd.csv", b"when,alive,gone\n2020,90,1\n2021,80,0"))
    for role, header in {"year": "when", "obligors": "alive", "defaults": "gone"}.items():
        assert explorer.history is None
        explorer.questions.controls[role].label = header
    assert explorer.history == DefaultHistory([90, 80], [1, 0], [2020, 2021])
