"""The IRB formula outside the plain corporate class."""

import math
from statistics import NormalDist

import pytest

from ldp_teach import risk


def by_hand(pd, rho, lgd=0.45):
    normal = NormalDist()
    probit = (normal.inv_cdf(pd) + math.sqrt(rho) * normal.inv_cdf(0.999)) / math.sqrt(1 - rho)
    return 12.5 * lgd * (normal.cdf(probit) - pd)


@pytest.mark.parametrize("pd", [0.0003, 0.01, 0.2])
def test_each_class_against_the_formula_written_out(pd):
    firm, retail = ((1 - math.exp(-a * pd)) / (1 - math.exp(-a)) for a in (50, 35))
    corporate = 0.24 - 0.12 * firm
    cases = [
        ({"asset_class": "mortgage", "maturity": 25}, 0.15),
        ({"asset_class": "revolving", "maturity": 3}, 0.04),
        ({"asset_class": "other retail", "maturity": 3}, 0.16 - 0.13 * retail),
        ({"asset_class": "large financial"}, 1.25 * corporate),
        ({"sales": 2}, corporate - 0.04),
        ({"sales": 27.5}, corporate - 0.02),
        ({"sales": 80}, corporate),
        ({"rho": 0.3}, 0.3),
    ]
    for options, rho in cases:
        weight = risk.irb_risk_weight(pd, **{"maturity": 1, "lgd": 0.45} | options)
        assert weight == pytest.approx(by_hand(pd, rho), rel=1e-9)


def test_sales_are_matched_by_label():
    weights = risk.irb_risk_weight({"a": 0.01, "b": 0.01}, sales={"b": 5, "a": 50})
    assert weights.to_dict() == pytest.approx({"a": 0.9232, "b": 0.7240}, rel=2e-4)


def test_the_reformed_lgd_takes_a_ninth_off_a_corporate_and_nothing_off_a_bank():
    ratios = [
        risk.irb_capital(0.01, risk.foundation_lgd(borrower)) / risk.irb_capital(0.01)
        for borrower in ("corporate", "financial")
    ]
    assert ratios == pytest.approx([8 / 9, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"asset_class": "retail"}, "other retail"),
        ({"asset_class": "mortgage", "sales": 10}, "only the corporate"),
        ({"sales": 2e7}, "millions"),
        ({"sales": 10, "rho": 0.1}, "one of them"),
        ({"rho": 1.2}, "rho"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        risk.irb_risk_weight(0.01, **options)


def test_a_repo_has_a_maturity_of_half_a_year_and_capital_is_never_negative():
    assert risk.irb_risk_weight(0.001, lgd=0.45, maturity=0.5) == pytest.approx(0.150, rel=3e-3)
    assert risk.irb_capital(1e-5, maturity=1 / 365) == 0


def test_revolving_retail_takes_its_lgd_floor_by_default():
    weight = risk.irb_risk_weight(0.01, asset_class="revolving")
    assert weight == pytest.approx(0.1722 * 50 / 45, rel=1e-3)
