"""The report's ranked findings, joint estimate, stability, workbook and printed form."""

import io
import re
import sys

import openpyxl
import pytest
from scipy import stats

import ldp_teach as ldp
from ldp_teach import validation
from ldp_teach.course import validation_report
from ldp_teach.report import scale
from ldp_teach.report.case import Settings, open_case
from tests.report.test_report import table

GRADES = ["=1+1", "#N/A", "007"]
MOVES = b"from,A,B,C,D\nA,880,20,99,1\nB,50,880,60,10\nC,5,45,400,50"
PANEL = ldp.RatingHistory(
    [[900, 500, 200]] * 2, [[0, 1, 3], [0, 12, 5]], [2023, 2024], grades=GRADES
)
STATED = {
    2023: dict(zip(GRADES, [0.0003, 0.001, 0.02], strict=True)),
    2024: dict(zip(GRADES, [0.0003, 0.002, 0.02], strict=True)),
}


@pytest.fixture(scope="module")
def review():
    return validation_report(PANEL, pd=STATED, rho=0.02, initial_auc=0.97)


def test_failures_come_first_and_name_the_year(review):
    findings = review.tables()["Findings"]
    order = ["check", "fails", "doubt", "result", "background"]
    assert list(findings["rank"]) == sorted(findings["rank"], key=order.index)
    failures = " ".join(findings.loc[findings["rank"] == "fails", "finding"])
    assert "In grade #N/A, the PD for year 2024 is too low" in failures
    assert "has fallen from its initial 0.97" in failures
    top = review.html.partition("<nav>")[0]
    assert top.count("<li>") == (findings["rank"] != "background").sum()
    assert "Stated PD against the joint estimate" in top


def test_each_year_is_tested_against_its_own_pd(review):
    yearly = review.tables()["By year: #N/A"]
    assert yearly["binomial"].tolist() == pytest.approx(
        stats.binom.sf([0, 11], 500, [0.001, 0.002])
    )
    assert table(review, "The joint")["#N/A"]["stated PD"] == "0.200%"  # the latest


def test_the_joint_estimate_is_ordered_and_agrees_with_the_pool(review):
    joint = review.tables()["The joint estimate"]
    assert joint.loc[GRADES, "estimate"].is_monotonic_increasing
    pooled = ldp.posterior(ldp.Vasicek(rho=0.02, theta=0.3), PANEL.pooled(), ldp.priors.Pareto(2))
    assert joint.loc["all grades", "estimate"] == pytest.approx(pooled["pd"].mean(), rel=0.1)
    assert joint.loc["007", "long-run average"] == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("rows", "options", "reason"),
    [
        ("A,500,1", {}, "only one"),
        ("Banks,500,1\nShips,500,2", {}, "not known"),
        ("Banks,500,1\nShips,500,2", {"order": ["Banks", "Ships"]}, "^$"),
        ("A,500,1\nB,500,0\nC,100,3", {}, "^$"),
        ("A,500,0\nB,500,30\nC,500,2", {}, "B defaults clearly more often than C"),
    ],
)
def test_no_joint_estimate_where_the_order_is_unknown_or_refuted(rows, options, reason):
    case = open_case(f"grade,n,k\n{rows}".encode(), None, Settings(), options)
    assert re.search(reason, scale.why_not_joint(case))


def test_a_file_of_moves_is_tested_for_stability_and_a_terminal_sees_progress(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    report = validation_report(MOVES, rho=0)
    assert "Writing the report" in terminal.getvalue()
    (row,) = report.tables()["Moves by year"].to_dict("records")
    assert row["bandwidth of downgrades"] == pytest.approx((20 + 2 * 99 + 60) / (2 * 119 + 60))
    assert "many tests leaves A to C." in " ".join(report.findings)
    auc = report.tables()["Area under the ROC curve"].loc["all years", "AUC"]
    assert auc == pytest.approx(validation.auc(ldp.read_history(MOVES)).value)


def test_the_workbook_keeps_labels_as_text_and_numbers_as_numbers(review, tmp_path):
    book = openpyxl.load_workbook(path := review.save_tables(tmp_path / "t.xlsx"))
    assert len(book.sheetnames) == review.html.count("<table") + 1
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value is not None} == {"s", "n"}
    rows = list(book["2 Totals"].values)[2:]
    assert [row[0] for row in rows] == [*GRADES, "all grades"]
    assert rows[1][1:4] == (1000, 13, 0.013)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="overwrite=True"):
        review.save_tables(path)
    assert path.read_bytes() == before


@pytest.mark.slow
def test_a_simulated_page_is_the_same_again(review):
    assert validation_report(PANEL, pd=STATED, rho=0.02, initial_auc=0.97).html == review.html


@pytest.mark.browser
def test_nothing_is_wider_than_an_a4_page(review, browser, tmp_path):
    page = browser.new_page(viewport={"width": 680, "height": 990})  # A4 less its margins
    page.emulate_media(media="print")
    page.goto(review.save(tmp_path / "r.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
