"""Invented files in the shapes that validators bring, each with its right history."""

import json
from pathlib import Path

import pytest

from ldp_teach import AmbiguousFile, read_history

FILES = Path(__file__).parent / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text(encoding="utf-8"))
#: The files that are asked about, and the answer that gives each one's history.
ANSWERS = {
    "code_page_1250.csv": {"encoding": "cp1250"},
    "d_is_a_grade.csv": {"order": ["A", "B", "C", "D"]},
    "good_bad_words.csv": {"flag": "Risk"},
    "leading_zeros.csv": {"loose_names": False},
    "letters_against_pds.csv": {"order": ["A", "B", "C"]},
    "name_in_two_cases.csv": {"loose_names": True},
    "quarterly.csv": {"snapshots": "sum"},
    "rated_and_withdrawn_on_a_day.csv": {"ties": "last"},
    "segments_share_ids.csv": {"identifier": ["segment", "id"]},
    "snap_id.csv": {"snapshots": "sum"},
    "snap_lei.csv": {"snapshots": "sum"},
    "stacked.csv": {"where": {"block": "Banks"}},
    "year_end_state.csv": {"cohort_date": "01-01"},
    "ytd.csv": {"exclude": {"year": ["2024 Q1"]}},
}


def options_for(name):
    return EXPECTED[name].get("options", {}) | ANSWERS.get(name, {})


@pytest.mark.parametrize("name", [name for name in EXPECTED if EXPECTED[name]["years"]])
def test_the_history_is_right_and_its_rows_and_defaults_add_up(name):
    right, history = EXPECTED[name], read_history(FILES / name, **options_for(name))
    assert list(getattr(history, "grades", ())) == (right["grades"] or [])
    for part in ("years", "obligors", "defaults"):
        assert getattr(history, part).tolist() == right[part]
    account = history.reconciliation
    assert account.iloc[1:].sum().tolist() == account.loc["in the file"].tolist()
    assert account.loc["used", "defaults"] == history.total_defaults
    assert (account >= 0).all(axis=None)
    if "answers" in right:
        assert read_history(FILES / name, **right.get("options", {}) | right["answers"]) == history


@pytest.mark.parametrize("name", ANSWERS)
def test_an_ambiguous_file_gets_one_question_that_offers_the_right_answer(name):
    assert EXPECTED[name]["must"] == "read or ask"
    with pytest.raises(AmbiguousFile) as raised:
        read_history(FILES / name, **EXPECTED[name].get("options", {}))
    (question,) = raised.value.questions
    (choice,) = [choice for choice in question.choices if choice.options == ANSWERS[name]]
    defaults = read_history(FILES / name, **options_for(name)).total_defaults
    assert choice.outcome.startswith(f"{defaults} default")
    assert "=" not in question.text + choice.label


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("horizon.csv", "cumulative"),
        ("migration_pct.csv", "percentages"),
        ("ratings_numeric.csv", "obligors='ratings'"),
        ("segments.csv", "'Banks', 'Insurers'"),
        ("seg_loans.csv", "'Sovereign', 'Retail'"),
    ],
)
def test_a_file_with_no_one_history_gives_none(name, cause):
    with pytest.raises(AmbiguousFile, match=cause):
        read_history(FILES / name)
