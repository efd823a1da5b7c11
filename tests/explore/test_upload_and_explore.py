"""Uploads in the forms of ipywidgets 7 and 8, good and bad."""

from pathlib import Path

import pytest
from scipy import stats

from ldp_teach import DefaultHistory, explore, percent
from tests.explorers import layout_faults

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
    assert "above the data: 'Title'" in explorer.sentence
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
    ("name", "label", "totals"),
    [
        ("segments.csv", "Only 'Insurers'", "1 default in 1,589"),
        ("quarterly.csv", "Each date has the defaults of its own", "3 defaults in 1,530"),
    ],
)
def test_a_control_settles_a_question(explorer, name, label, totals):
    explorer.receive(version_8(name, (FILES / name).read_bytes()))
    assert explorer.history is None
    (control,) = explorer.questions.controls
    (control.label,) = [text for text, _ in control.options if label in text and totals in text]
    assert explorer.sentence.startswith(f"{name}: {totals} obligor-years")
    explorer.receive(version_8("book.csv", FILE))
    assert (explorer.questions.options, explorer.questions.controls) == ({}, [])
