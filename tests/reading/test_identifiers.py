"""Identifiers that look like numbers must not join different obligors in silence."""

import io

import pandas
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import ldp_teach as ldp
from ldp_teach.reading.table import Column, cell_text


def loans(names, separator=","):
    """One year, in which the first obligor defaults."""
    rows = [f"{name}{separator}2020{separator}{int(i == 0)}" for i, name in enumerate(names)]
    return "\n".join([separator.join(["obligor", "year", "default"]), *rows]).encode()


def workbook(names):
    flags = [1] + [0] * (len(names) - 1)
    table = pandas.DataFrame({"obligor": names, "year": 2020, "default": flags})
    table.to_excel(file := io.BytesIO(), index=False)
    return file.getvalue()


@pytest.mark.parametrize(
    "file",
    [
        loans(["1.23457E+11", "1.23457E+11", "4.5E+11"]),
        loans(["1,23457E+15", "1,23457E+15", "A17"], ";"),
        workbook([1234567890123450, 1234567890123450, 17]),
        workbook([1234567890123450000, 1234567890123450000, 17]),
    ],
    ids=["exponent", "decimal comma", "16 digits", "19 digits"],
)
def test_identifiers_that_a_spreadsheet_rounded_raise_a_question(file):
    with pytest.raises(ldp.AmbiguousFile, match="seems to have rounded"):
        ldp.read_history(file)


@pytest.mark.parametrize(
    ("file", "obligors"),
    [
        (loans(["1.1", "1.10", "2.1", "2.1"]), 3),
        (loans([f"{i // 20}.{i % 20 + 1}" for i in range(300)]), 300),
        (loans([*range(200), "7.1", "7.10"]), 202),
        (loans(["1.1", "1.10", *range(2, 200), "1" * 40 + ".5"]), 201),
        (loans(["1234567890123456789", "1234567890123456788", "1234567890123456788"]), 2),
        (loans(["100000000000", "100000000000", "100000000001"]), 2),
        (workbook([123456789012, 123456789012, 123456789013]), 2),
        (workbook([100000000000, 100000000000, 100000000001]), 2),
    ],
    ids=[
        "dotted",
        "many dotted",
        "dotted late",
        "dotted and wide",
        "long",
        "round",
        "workbook",
        "round workbook",
    ],
)
def test_whole_identifiers_are_told_apart_with_no_question(file, obligors):
    history = ldp.read_history(file)
    assert (history.obligors.tolist(), history.defaults.tolist()) == ([obligors], [1])
    assert not [note for note in history.notes if note.startswith("Check")]


@pytest.mark.slow
def test_identifiers_stay_text_all_the_way_down_a_very_long_file():
    names = [*range(600_000), "7.0", "7.00"]
    assert ldp.read_history(loans(names)).obligor_years == len(names)


@given(st.lists(st.text("a| \t", max_size=4), min_size=1, max_size=3))
@example(["2020-12-31 00:00:00"])
def test_a_column_trims_its_names_as_each_would_be_trimmed_alone(names):
    column = Column("obligor", pandas.Series(names), str)
    assert [column.values[code] for code in column.codes] == list(map(cell_text, names))


def test_all_the_columns_that_may_name_obligors_are_offered_at_once_and_full_ones_first():
    places = {"AA": "Arland", "BO": "Borland", "CO": "Corland", "": "Dorland"}
    rows = [
        f"{code},{name},{year},{int(name == 'Borland')}"
        for year in (2020, 2021)
        for code, name in places.items()
    ]
    data = "\n".join(["short,long,year,default status", *rows]).encode()
    with pytest.raises(ldp.AmbiguousFile) as raised:
        ldp.read_history(data)
    (question,) = raised.value.questions
    assert question.choices[0].options == {"identifier": "long"}
    assert {"identifier": "short"} in [choice.options for choice in question.choices]
    assert ldp.read_history(data, identifier="long") == ldp.DefaultHistory(
        [4, 3], [1, 0], [2020, 2021]
    )


@given(st.lists(st.lists(st.sampled_from("abc"), min_size=1, max_size=3), min_size=1, max_size=4))
@example([["a", "b"], ["a", "b"], ["a", "b"]])
@example([["a", "b"], ["a", "b"], ["a"]])
def test_stacked_pieces_keep_their_cells_whether_or_not_they_are_copies(pieces):
    cells = pandas.concat(map(pandas.Series, pieces))
    column = Column("name", cells, str)
    assert [column.values[code] for code in column.codes] == cells.tolist()
