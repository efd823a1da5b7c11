"""What the report must say, and must not say, where a plain reading would mislead."""

import pytest
from scipy import stats

import ldp_teach as ldp
from ldp_teach._caveats import Caveat, warn
from ldp_teach.cli import main
from ldp_teach.course import validation_report
from ldp_teach.estimators import comparison
from ldp_teach.report import capital, estimates
from tests.report.test_report import table


def said(report):
    return " ".join(report.findings)


def test_no_default_is_not_held_against_a_pd():
    report = validation_report(ldp.DefaultHistory(6, 0), pd=0.0003, rho=0)
    row = table(report, "The one-sided")["portfolio"]
    assert (row["Jeffreys"], row["verdict"]) == ("0.049", "no default")
    assert "without defaults cannot show that a PD is too low" in said(report)
    assert "Jeffreys test alone" not in report.html


def test_a_bad_last_year_is_named_although_the_total_passes():
    history = ldp.DefaultHistory([1000] * 10, [0] * 9 + [9], range(2015, 2025))
    report = validation_report(history, pd=0.001)
    assert table(report, "The one-sided")["portfolio"]["verdict"] == "not rejected"
    assert "for year 2024 is too low" in said(report)
    assert "a bad economy could explain" in said(report)
    assert "9 observed, 1.00 expected" in said(report)
    tail = ldp.Vasicek(0.001, 0.12).count_distribution(1000)[9:].sum()
    assert f"adjusted p-value is {10 * tail:.3f}" in said(report)


def test_a_grades_bad_year_cannot_hide_in_a_larger_grade():
    panel = ldp.RatingHistory([[1000, 9000]] * 2, [[0, 200], [7, 190]], grades="AB")
    report = validation_report(panel, pd=[0.002, 0.022], rho=0)
    assert stats.binom.sf(6, 1000, 0.002) < 0.05 / 4 < 0.05 < stats.binom.sf(6, 2000, 0.002)
    assert "In grade A, the PD for year 2 is too low." in said(report)
    assert "Single years fail" in said(report)
    assert "For the whole pool" not in said(report)


def test_a_healthy_report_flags_nothing_and_says_how_weak_its_fit_tests_are():
    history = ldp.DefaultHistory([1000] * 10, [1, 0, 1, 0, 4, 1, 0, 1, 1, 1])
    assert 0.005 < stats.binom.sf(3, 1000, 0.001) < 0.05  # alone, year 5 would fail
    report = validation_report(history, pd=0.001)
    assert "†" not in report.html
    assert "Single years" not in report.html
    assert "no proof of independence" in said(report)


def test_means_that_lean_on_a_limit_are_marked_with_and_without_correlation():
    report = validation_report(ldp.DefaultHistory([100, 100], [25, 29]))
    rows = table(report, "Without correlation")
    marked = {name: [text[-1] == "†" for text in row.values()] for name, row in rows.items()}
    capped = ["posterior mean, uniform (0, 0.1)", "posterior mean, triangular (0, 0.05, 0.1)"]
    assert {name: row for name, row in marked.items() if any(row)} == {
        x: [True] * 2 for x in capped
    }
    assert table(report, "The posterior mean as")["portfolio"]["uniform (0, 0.1)"][-1] == "†"
    assert "lean on their prior's limit" in said(report)
    assert "over the 2 priors" in said(report)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        (comparison, "maximum_likelihood"),
        (comparison, "upper_bound"),
        (comparison, "posterior"),
        (estimates, "most_prudent"),
        (estimates, "posterior_mean"),
        (capital, "risk_weights"),
    ],
)
def test_no_doubt_is_lost(monkeypatch, module, name):
    real, calls = getattr(module, name), []

    def doubting(*arguments, **options):
        if not calls:
            warn(Caveat("test", "A doubt."))
        calls.append(name)
        return real(*arguments, **options)

    monkeypatch.setattr(module, name, doubting)
    panel = ldp.RatingHistory([500], [1], grades=["A"])
    assert "A doubt." in said(validation_report(panel, rho=0))


def test_a_bound_below_the_long_run_average_is_pointed_out():
    history = ldp.DefaultHistory([100, 150, 200, 300, 450, 700, 1000, 1500], [2, 1] + [0] * 6)
    report = validation_report(history)
    assert table(report, "Totals")["portfolio"]["mean of the yearly rates"] == "0.333%"
    assert "upper bound of 0.180%" in said(report)
    assert "The bound is below the mean of the yearly rates" in said(report)


def test_sovereigns_have_no_floor(tmp_path):
    (source := tmp_path / "in.csv").write_text("year,n,k\n2024,5000,1", encoding="utf-8")
    page = tmp_path / "r.html"
    assert main(["report", str(source), "-o", str(page), "--rho", "0", "--sovereign"]) == 0
    report = validation_report(source, rho=0.0, sovereign=True)
    assert page.read_text(encoding="utf-8") == report.html
    weight = table(report, "Risk weights")["portfolio"]["default rate"]
    assert weight == f"{ldp.risk.irb_risk_weight(0.0002):.1%}"


def test_an_alpha_that_the_bootstrap_cannot_reach_gives_no_verdict():
    report = validation_report(ldp.DefaultHistory([200] * 4, [0, 0, 30, 0]), rho=0, alpha=0.001)
    assert "no model could be rejected" in said(report)


@pytest.mark.parametrize(("last", "fails"), [("0.001", True), ("0.04", False)])
def test_each_year_is_tested_against_its_own_pd_in_the_file(last, fails):
    rows = [
        "year,obligors,defaults,pd",
        "2020,500,1,0.002",
        "2021,500,0,0.002",
        f"2022,500,20,{last}",
    ]
    findings = " ".join(validation_report("\n".join(rows).encode()).findings)
    assert ("Single years" in findings and "2022" in findings) == fails
