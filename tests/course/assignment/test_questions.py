"""Every draw of every question is well posed, and its answer is right and its own."""

import inspect
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ldp_teach.course.assignment.question import values
from ldp_teach.course.assignment.questions import CHAPTERS, questions_of
from tests import notebooks
from tests.course.assignment.separation import QUESTIONS, chances, opinions

each_question = pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)


def any_numbers(question):
    """Any that a student could get, with the ends of the ranges far more often."""

    def one(span):
        allowed = values(span)
        return st.sampled_from([allowed[0], allowed[-1]]) | st.sampled_from(allowed)

    def several(spans):
        return st.tuples(*map(one, spans.split(","))).map(list) if "," in spans else one(spans)

    return st.fixed_dictionaries({name: several(s) for name, s in question.ranges.items()})


def assert_well_posed(question, numbers):
    answer = question.solve(**numbers)  # a doubt, here or in the library's route, is an error
    assert answer == pytest.approx(opinions(question, numbers)[0], rel=2e-5)
    assert abs(answer) > 1e-6
    if "probability" in question.text:
        assert 0 < answer < 0.99


def test_each_chapter_has_its_questions():
    assert [notebooks.number(path) for path in notebooks.CHAPTERS] == CHAPTERS
    assert {len(questions_of(chapter)) for chapter in CHAPTERS[1:]} == {2, 3}


@each_question
def test_the_text_names_every_number(question):
    assert list(question.ranges) == list(inspect.signature(question.solve).parameters)
    marked = " ".join(re.findall(r"\$[^$]+\$|`[^`]+`", question.text))
    assert [name for name in question.ranges if name not in marked] == []


@each_question
@settings(max_examples=4)
@given(data=st.data())
def test_the_answer_agrees_with_another_route(question, data):
    assert_well_posed(question, data.draw(any_numbers(question)))


@pytest.mark.slow
@each_question
@settings(max_examples=100)
@given(data=st.data())
def test_every_draw_is_well_posed(question, data):
    assert_well_posed(question, data.draw(any_numbers(question)))


@pytest.mark.slow
@each_question
def test_classmates_and_wrong_formulas_get_other_digits(question):
    copied, slips = chances(question, students=100)
    assert copied < 0.015
    assert len(slips) >= 2
    assert max(slips) <= 0.03
