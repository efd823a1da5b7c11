import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

import ldp_teach as ldp
from ldp_teach import percent
from ldp_teach.course import check, checking
from ldp_teach.course.checking import exercises_of
from ldp_teach.course.digits import as_numbers, same_digits
from ldp_teach.course.exercises import Choice, Function, Numeric
from tests.notebooks import CHAPTERS

TASKS = {n: task for path in CHAPTERS for n, task in exercises_of(int(path.name[:2])).items()}


def of_kind(kind):
    return pytest.mark.parametrize("number", [n for n in TASKS if isinstance(TASKS[n], kind)])


@of_kind(Choice)
@pytest.mark.doubtful
def test_each_wrong_word_gets_its_hint(number):
    task = TASKS[number]
    assert check(number, task.answer())
    assert task.hints
    assert {word: check(number, word).hint for word in task.hints} == task.hints


@of_kind(Numeric)
@pytest.mark.doubtful
def test_three_digits_pass_and_each_wrong_formula_gets_its_own_hint(number):
    task = TASKS[number]
    right = np.ravel(task.answer())
    assert check(number, percent(right))
    assert task.mistakes
    for hint, mistake in {**task.mistakes, task.hint: lambda: right * -3.21 - 1}.items():
        assert not any(f"{x:.3g}" in hint for x in right if len(f"{x:.3g}") > 3)
        verdict = check(number, [float(f"{x:.3g}") for x in np.ravel(mistake())])
        assert (bool(verdict), verdict.hint) == (False, hint)


@of_kind(Function)
@pytest.mark.doubtful
def test_a_function_is_tried_at_its_edges_and_each_slip_is_named(number):
    task = TASKS[number]
    assert check(number, task.answer)
    assert len(task.cases) >= 2
    assert task.edges
    assert len(task.mistakes) >= 2
    for case in (*task.cases, *task.edges.values()):
        assert not np.isnan(as_numbers(task.answer(*task.inputs(case).values()))).any()
    for hint, slip in task.mistakes.items():
        verdict = check(number, slip)
        assert not verdict
        assert verdict.hint.endswith(hint)


def test_every_chapter_asks_for_a_function():
    asking = {int(n.split(".")[0]) for n, task in TASKS.items() if isinstance(task, Function)}
    assert asking == set(range(len(CHAPTERS)))


@pytest.fixture
def rate(monkeypatch):
    """Checks a function against k / n, which is 0 when n is."""
    task = Function(
        lambda n, k: np.divide(k, np.maximum(n, 1)),
        hint="Divide.",
        arguments="n, k",
        cases=[(8, 3), ([4, 5], [1, 2])],
        edges={"An empty pool has the rate 0.": (0, 0)},
        mistakes={"Upside down.": lambda n, k: np.divide(n, k)},
    )
    monkeypatch.setattr(checking, "exercises_of", lambda _: {"1.1": task})
    return lambda function: check("1.1", function)


@pytest.mark.parametrize(
    ("function", "reply"),
    [
        (lambda a, b: b / (a + (a == 0)), "1.1: right."),
        (lambda n, k: ..., "not tried yet."),
        (lambda n, k: None, "no `return`"),
        (0.375, "with no brackets"),
        (lambda n: n, "should take (n, k)"),
        (
            lambda n, k: np.divide(n, k),
            "For n=8, k=3, your function returned 2.66667. Upside down.",
        ),
        (lambda n, k: k, "returned 3. Divide."),
        (lambda n, k: k / n, "ZeroDivisionError: division by zero. An empty pool has the rate 0."),
        (lambda n, k: np.divide(k, n), "For n=0, k=0, your function returned nan. An empty"),
        (lambda n, k: k / n if n else 0, "Try np.where"),
        (lambda n, k: math.exp(math.log(k / n)), "NumPy's functions take arrays"),
        (lambda n, k: np.mean(k / n), "should return 2 numbers, not one number"),
        (lambda n, k: "<b>", "should return one number, not a str"),
        (lambda n, k: [1, [2, 3]], "should return one number, not a list"),
        (lambda n, k: np.complex128(k / n), "not a complex128"),
    ],
)
def test_replies_fit_the_function(rate, function, reply):
    verdict = rate(function)
    assert reply in repr(verdict)
    assert "<b>" not in verdict._repr_html_()


def test_a_function_that_changes_its_inputs_spoils_no_later_check(rate):
    def careless(n, k):
        k += 1
        return (k - 1) / np.maximum(n, 1)

    assert rate(careless)
    assert "k=[1, 2]" in rate(lambda n, k: 3 / 8).hint


@given(st.floats(1e-9, 1e6))
@example(0.99999)
def test_the_third_digit_decides(x):
    rounded = float(f"{x:.3g}")  # 0.9999 becomes 1.00, whose third digit is worth ten times more
    assert same_digits(rounded, x)
    assert same_digits(as_numbers(percent(x)), x)
    assert not same_digits(x + 1.5 * 10.0 ** (math.floor(math.log10(rounded)) - 2), x)


@pytest.mark.parametrize(
    ("function", "is_about_powers"),
    [
        (lambda pd, n: (1 - pd) ^ n, True),
        (lambda pd, n: np.float64(1 - pd) ^ n, True),
        (lambda pd, n: len(n), False),
        (lambda pd, n: 1 - pd + "n", False),
        (lambda pd, n: (1 - pd) ** ..., False),
    ],
)
def test_an_error_gets_the_hint_of_a_known_mistake_only_if_it_is_that_error(
    function, is_about_powers
):
    assert ("not ^" in check("0.4", function).hint) == is_about_powers


def test_a_distribution_is_answered_with_how_to_get_a_number_from_it():
    marginal = ldp.posterior(ldp.Binomial(), ldp.DefaultHistory(250, 2), stats.beta(1, 1))["pd"]
    for answer in (marginal, [marginal], stats.beta(1, 2)):
        assert ".mean()" in check("3.1", answer).hint
    assert ".mean()" in check("0.4", lambda pd, n: marginal).hint
    assert "putting brackets" in check("3.1", marginal.mean).hint


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *[("0,24%", 0.0024), ("-1,5", -1.5), ("1,2345", 1.2345), ("1234,567", 1234.567)],
        *[("1,250", 1250), ("1,250,000.5", 1250000.5), ("1,2,3", None), ("1,2.5", None)],
    ],
)
def test_a_comma_is_a_decimal_point_unless_it_separates_thousands(text, number):
    assert as_numbers(text) == pytest.approx(number)


@pytest.mark.parametrize(
    ("answer", "reply"),
    [
        (None, "not tried yet"),
        ([..., 1], "not tried yet"),
        (0.00994, "right"),
        ("0.994%", "right"),
        ("99.4 bp", "right"),
        ("0,994%", "right"),
        ("9,940e-3", "Write a decimal point"),
        ("one percent", "Text must read like"),
        (2.5 / 250.5, "not yet"),
        (0.994, "percentage"),
        (99.4, "basis points"),
        (0.0099, "keep more digits"),
        (float("nan"), "not a finite number"),
        ([0.1, 0.2], "one number"),
        ("<b>", "you gave a str"),
    ],
)
def test_replies_fit_the_answer(answer, reply):
    assert reply in repr(check("3.1", answer))


def test_words_are_read_loosely_and_strange_ones_get_the_options():
    assert check("3.4", " Conservative ")
    assert '"triangular", "uniform"' in check("3.4", 7).hint


@pytest.mark.parametrize(
    ("number", "advice"), [("3.9", "3.1, 3.2"), ("99.1", "like"), ("x", "like")]
)
def test_an_unknown_exercise_is_an_error(number, advice):
    with pytest.raises(ValueError, match=advice):
        check(number, 1)
