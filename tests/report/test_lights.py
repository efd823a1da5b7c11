"""The traffic lights, and the PDs that they test."""

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ldp_teach as ldp
from ldp_teach.report import lights
from ldp_teach.report.case import open_case
from ldp_teach.report.markup import Rank
from tests.reading.test_one_bank_many_files import ACTIONS, OWN_NAMES, PDS, TRUTH

STATED = {"A": 0.001, "BB": 0.0034, "B": 0.02}
PANEL = ldp.RatingHistory(
    [[900, 1000, 200]] * 3, [[0, 2, 3], [1, 4, 5], [0, 13, 4]], [2023, 2024, 2025], grades=[*STATED]
)


def review(source, **options):
    section = lights.review(open_case(source, **options))
    return section.tables[0].values, section


def test_the_answer_names_the_failing_grade_and_year_with_its_counts():
    frame, section = review(PANEL, pd=STATED)
    assert section.answer.rank == Rank.FAILS
    assert "Grade BB is red in 2025, with 13 defaults against 3.4 expected." in section.answer.text
    row = frame.loc["BB"]
    assert row["Jeffreys p-value"] == pytest.approx(stats.beta.cdf(0.0034, 13.5, 987.5))
    tail = ldp.Vasicek(0.0034, 0.12).count_distribution(1000)[13:].sum()
    assert row["correlated p-value"] == pytest.approx(tail, rel=1e-3)
    assert row[lights.ECONOMY] == "no"
    assert review(PANEL, pd=STATED, rho=0.2)[0].loc["BB", lights.ECONOMY] == "yes"


def test_a_year_gets_the_same_verdict_whatever_other_years_the_file_has():
    for year in (2024, 2025):
        alone, _ = review(PANEL.between(year, year), pd=STATED)
        assert review(PANEL, pd=STATED, review_year=year)[0].equals(alone)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 3000), st.integers(0, 12), st.floats(1e-5, 0.05))
def test_the_light_follows_the_jeffreys_test_but_no_default_is_green(n, k, pd):
    frame, _ = review(ldp.DefaultHistory(n + k, k), pd=pd, rho=0)
    p = stats.beta.cdf(pd, k + 0.5, n + 0.5) if k else 1
    assert frame["light"].item() == ("red" if p < 0.01 else "amber" if p < 0.05 else "green")


def test_no_default_is_green_although_its_p_value_is_small():
    frame, _ = review(ldp.DefaultHistory(6, 0), pd=0.0003)
    assert frame["Jeffreys p-value"].item() < 0.05
    assert frame["light"].item() == "green"


@pytest.mark.parametrize(
    ("limits", "light"), [({}, "amber"), ({"red": 0.03}, "red"), ({"alpha": 0.01}, "green")]
)
def test_the_limits_of_the_lights_are_settings(limits, light):
    assert review(ldp.DefaultHistory(1000, 4), pd=0.0013, **limits)[0]["light"].item() == light


@pytest.mark.parametrize(("name", "rho"), [("independent", 0), ("correlated", 0.12)])
def test_the_lights_that_chance_gives_match_a_simulation(name, rho):
    rng, n, pds = np.random.default_rng(3), PANEL.obligors[-1], np.array([*STATED.values()])
    factor = rng.normal(size=(100_000, 1))

    def defaults(pd):
        return rng.binomial(
            n, stats.norm.cdf((stats.norm.ppf(pd) - rho**0.5 * factor) / (1 - rho) ** 0.5)
        )

    facts, k = review(PANEL, pd=STATED, rho=rho)[1].facts, defaults(pds)
    lit = (k > 0) & (stats.beta.cdf(pds, k + 0.5, n - k + 0.5) < 0.05)
    assert facts[name] == pytest.approx(lit.sum(axis=1).mean(), rel=0.03)
    total = defaults(2 * pds).sum(axis=1)
    green = stats.beta.cdf(n @ pds / n.sum(), total + 0.5, n.sum() - total + 0.5) >= 0.05
    assert facts["missed"] == pytest.approx(green.mean(), rel=0.03)


def test_two_sided_also_finds_a_pd_that_is_too_high():
    frame, section = review(ldp.DefaultHistory(200, 1), pd=0.05, rho=0, two_sided=True)
    assert frame[lights.TOO_HIGH].item() == pytest.approx(stats.binom.cdf(1, 200, 0.05))
    assert "too high" in section.findings[0].text


def test_an_earlier_failure_cannot_hide_in_a_larger_grade_or_in_the_total():
    panel = ldp.RatingHistory([[1000, 9000]] * 3, [[9, 190], [0, 200], [0, 195]], grades="AB")
    (finding,) = lights.earlier_years(open_case(panel, pd=[0.002, 0.022], rho=0)).findings
    assert "grade A in year 1 (9 defaults against 2.0 expected)" in finding.text


def test_a_pd_that_is_a_little_too_low_every_year_fails_over_all_years():
    case = open_case(ldp.DefaultHistory([1000] * 12, [4] * 12), pd=0.002, rho=0)
    assert lights.review(case).answer.rank == Rank.RESULT
    (finding,) = lights.earlier_years(case).findings
    assert finding.rank == Rank.FAILS
    assert "48 defaults against 24.0 expected" in finding.text


def test_each_year_is_tested_against_its_own_pd():
    file = b"year,obligors,defaults,pd\n2020,500,1,0.2%\n2021,500,0,0.4%\n2022,500,20,4%"
    yearly = lights.earlier_years(open_case(file)).tables[0].values
    assert yearly["expected"].tolist() == pytest.approx([1, 2])
    assert review(file)[0]["expected"].item() == pytest.approx(20)


def test_one_pd_a_year_is_for_the_whole_pool_as_one_number_is():
    frame, _ = review(PANEL, pd={2023: 0.007, 2024: 0.007, 2025: 0.008})
    assert frame["expected"].dropna().to_dict() == pytest.approx({"all grades": 2100 * 0.008})


def test_a_grade_that_has_emptied_keeps_its_last_pd():
    file = b"year,grade,n,k,PD\n2020,A,9,0,1%\n2021,A,9,0,2%\n2022,B,9,1,5%"
    assert open_case(file).stated.tolist() == pytest.approx([0.02, 0.05])


def test_a_pd_column_that_the_master_scale_replaces_is_not_dropped_in_silence():
    file, master = b"grade,n,k,PD\nA,900,9,0.1%\nB,90,1,2%", {"A": 0.01, "B": 0.02}
    assert "'PD' was not tested" in review(file, master_scale=master)[1].findings[0].text
    frame, section = review(file, master_scale=master, pd="PD")
    assert (frame.loc["A", "light"], section.findings) == ("red", [])


OWN_PDS = {OWN_NAMES[grade]: pd for grade, pd in PDS.items()}
BY_YEAR = pandas.DataFrame(OWN_PDS, TRUTH.years)


@pytest.mark.parametrize("pd", [OWN_PDS, BY_YEAR, BY_YEAR.T, None, "ours"], ids=type)
def test_the_stated_pds_order_a_banks_own_grades(pd):
    rows = ACTIONS.replace({"rating": OWN_NAMES}).sample(frac=1, random_state=2)
    if pd is None or isinstance(pd, str):
        rows = rows.assign(**{pd or "PD": rows["rating"].map(OWN_PDS)})
    case = open_case(rows, pd=pd, until=2023)
    assert tuple(case.grades) == case.data.moves.grades == tuple(OWN_PDS)
    assert case.stated.tolist() == pytest.approx(list(PDS.values()))
