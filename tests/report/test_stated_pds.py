"""The report tests the PDs that were meant, against grades in the order that was meant."""

import numpy as np
import pandas
import pytest

import ldp_teach as ldp
from ldp_teach import risk, validation
from ldp_teach.course import validation_report
from ldp_teach.report import backtests, ranking, scale
from ldp_teach.report.case import Settings, open_case
from ldp_teach.report.markup import Rank, tables_in
from tests.reading.test_one_bank_many_files import ACTIONS, OWN_NAMES, PDS, TRUTH

YEARS = range(2020, 2025)
PANEL = ldp.RatingHistory([[500, 300, 50]] * 5, [[0, 2, 4]] * 5, YEARS, grades=["A", "BB", "B"])
RENAMED = ACTIONS.replace({"rating": OWN_NAMES}).sample(frac=1, random_state=2)
OWN_PDS = {OWN_NAMES[grade]: pd for grade, pd in PDS.items()}
BY_YEAR = pandas.DataFrame(OWN_PDS, TRUTH.years)


def case(source, pd=None, **reading):
    return open_case(source, pd, Settings(rho=0.02), reading)


@pytest.mark.parametrize("pd", [OWN_PDS, BY_YEAR, BY_YEAR.T, None, "ours"], ids=type)
def test_the_stated_pds_order_a_banks_own_grades(pd):
    column = {"ours" if pd is not None else "PD": RENAMED["rating"].map(OWN_PDS)}
    rows = RENAMED.assign(**column) if pd is None or isinstance(pd, str) else RENAMED
    opened = case(rows, pd, until=2023)
    assert opened.grades == opened.moves.grades == tuple(OWN_PDS)
    assert opened.stated == pytest.approx(list(PDS.values()))
    auc = tables_in(ranking.power(opened).blocks)["Area under the ROC curve"]["AUC"]
    assert auc["all years"] == pytest.approx(validation.auc(TRUTH.history()).value)


def test_grades_in_no_known_order_are_asked_about():
    with pytest.raises(ldp.AmbiguousFile, match="order of the grades"):
        case(RENAMED, until=2023)


def test_one_pd_a_year_is_for_the_whole_pool_as_one_number_is():
    pds = dict.fromkeys(YEARS, 0.007) | {2024: 0.008}
    section = backtests.stated_pds(case(PANEL, pds))
    assert min(finding.rank for finding in section.findings) == Rank.RESULT
    (row,) = tables_in(section.blocks)["The one-sided p-values"].to_dict("records")
    assert row["expected defaults"] == pytest.approx(850 * (4 * 0.007 + 0.008))


@pytest.mark.parametrize("in_file", [False, True])
def test_capital_and_the_chart_take_the_latest_pds(in_file):
    pds = pandas.DataFrame([[5e-4, 0.005, 0.08]] * 4 + [[5e-4, 0.001, 0.016]], YEARS, PANEL.grades)
    if in_file:
        report = validation_report(PANEL.to_frame().assign(PD=pds.to_numpy().ravel()), rho=0)
    else:
        report = validation_report(PANEL, pd=pds, rho=0)
    weight = np.average(risk.irb_risk_weight(pds.loc[2024].to_numpy()), weights=[500, 300, 50])
    assert report.tables()["Risk weights"].loc["all grades", "stated PD"] == pytest.approx(weight)
    assert "below the estimate's 90% interval for: BB, B" in " ".join(report.findings)
    assert "these are the latest" in report.html


def test_a_grade_that_has_emptied_keeps_its_last_pd():
    file = b"year,grade,n,k,PD\n2020,A,9,0,1%\n2021,A,9,0,2%\n2022,B,9,1,5%"
    assert case(file).stated == pytest.approx([0.02, 0.05])


def test_the_last_five_years_are_calendar_years():
    history = ldp.DefaultHistory(
        [100] * 6, [9, 9, 9, 1, 0, 2], [2008, 2009, 2010, 2022, 2023, 2024]
    )
    frame = tables_in(scale.every_grade(case(history)).blocks)["Each pool alone"]
    assert frame.loc["portfolio", "mean of the last five years"] == pytest.approx(0.01)


@pytest.mark.parametrize(("given", "floor"), [({}, 0.001), ({"floor": 0.0005}, 0.0005)])
def test_revolving_retail_has_its_own_floor(given, floor):
    report = validation_report(ldp.DefaultHistory(900, 0), rho=0, asset_class="revolving", **given)
    weight = risk.irb_risk_weight(floor, asset_class="revolving")
    assert report.tables()["Risk weights"].iloc[0]["default rate"] == pytest.approx(weight)
    assert "Sovereigns" not in " ".join(report.findings)


def test_a_slight_rise_from_even_grades_is_no_finding_of_concentration():
    panel = ldp.RatingHistory([[160] * 5, [161, 160, 160, 160, 159]], [[0] * 5] * 2, grades="12345")
    with pytest.warns(ldp.DoubtfulResultWarning, match="rose by only 1e-05"):
        assert not ranking.stability(case(panel)).findings
