"""Expected loss, and the Basel IRB formula. Chapters 1, 4 and 22.

Basel Committee (2006), paragraphs 272 and 328-330, and chapter CRE31 of the Basel Framework. The
scaling factor of 1.06, which the 2017 reforms removed, is left out.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ldp_teach import _inputs
from ldp_teach._labels import elementwise
from ldp_teach._types import Floats, plain
from ldp_teach.models.one_factor import conditional_pd

#: Below this PD the maturity adjustment nears its pole at 2.93e-6, and is held constant.
LOWEST_ADJUSTED_PD = 1e-5
RETAIL = ("mortgage", "revolving", "other retail")
#: For each asset class, the correlation of the safest and of the riskiest, and the decay rate.
_CORRELATIONS = {
    "corporate": (0.24, 0.12, 50),
    "large financial": (0.24, 0.12, 50),
    "mortgage": (0.15, 0.15, 35),
    "revolving": (0.04, 0.04, 35),
    "other retail": (0.16, 0.03, 35),
}
ASSET_CLASSES = tuple(_CORRELATIONS)
#: The least LGD that a bank may estimate for itself (CRE32.16 and CRE32.58). The floors for
#: companies and for other retail are those of unsecured claims. Sovereigns have none.
LGD_FLOORS = {
    "corporate": 0.25,
    "large financial": 0.25,
    "mortgage": 0.05,
    "revolving": 0.50,
    "other retail": 0.30,
}


@elementwise
def expected_loss(pd: ArrayLike, lgd: ArrayLike, exposure: ArrayLike = 1.0) -> Floats:
    """Return PD x loss given default x exposure at default (chapter 1).

    >>> expected_loss(0.01, lgd=0.5, exposure=1000)
    5.0
    """
    loss_rate = _inputs.fractions("pd", pd) * _inputs.fractions("lgd", lgd)
    return plain(loss_rate * _inputs.positives("exposure", exposure, zero=True))


def foundation_lgd(borrower: str, *, senior: bool = True) -> float:
    """Return the LGD that the foundation approach prescribes for an unsecured claim (chapter 22).

    Basel II set 45% for every senior claim, and that is the default of `irb_capital`. The 2017
    reforms cut it to 40% for a "corporate" that is no financial firm, which takes a ninth off its
    capital. A "financial" firm or a "sovereign" stays at 45%, and a subordinated claim at 75%.
    Retail has no foundation approach: the bank estimates its own LGD.

    >>> round(irb_risk_weight(0.01, lgd=foundation_lgd("corporate")), 4)
    0.8206
    """
    senior_lgd = {"corporate": 0.40, "financial": 0.45, "sovereign": 0.45}
    lgd = senior_lgd[_inputs.one_of("borrower", borrower, senior_lgd)]
    return lgd if senior else 0.75


def default_lgd(asset_class: str = "corporate") -> float:
    """Return the LGD that is used if you give none: 45%, or the class's floor if that is higher.

    >>> default_lgd("mortgage"), default_lgd("revolving")
    (0.45, 0.5)
    """
    return max(0.45, LGD_FLOORS[_inputs.one_of("asset_class", asset_class, ASSET_CLASSES)])


@elementwise
def irb_correlation(
    pd: ArrayLike, *, asset_class: str = "corporate", sales: ArrayLike | None = None
) -> Floats:
    """Return the prescribed asset correlation (chapters 1 and 22). By `asset_class`, it is

        corporate         0.24 for the safest, down to 0.12; sovereigns and other banks too;
        large financial   1.25 times that, for large or unregulated financial firms;
        mortgage          0.15;
        revolving         0.04, for qualifying revolving retail;
        other retail      0.16 for the safest, down to 0.03.

    `sales` are a firm's yearly sales in millions of euros. Below 50 they lower its correlation,
    by up to 0.04 at 5 or less.

    >>> round(irb_correlation(0.01), 4), round(irb_correlation(0.01, sales=5), 4)
    (0.1928, 0.1528)
    """
    p = _inputs.fractions("pd", pd)
    _inputs.one_of("asset_class", asset_class, ASSET_CLASSES)
    safest, riskiest, decay = _CORRELATIONS[asset_class]
    # rho = 0.12 w + 0.24 (1 - w), with w = (1 - e^(-50 p)) / (1 - e^(-50)), for a corporate
    weight = np.expm1(-decay * p) / np.expm1(-decay)
    rho = riskiest * weight + safest * (1 - weight)
    if sales is not None:
        if asset_class != "corporate":
            raise ValueError(
                f"sales adjust only the corporate class, not {asset_class!r}. Leave them out."
            )
        millions = _inputs.positives("sales", sales, zero=True)
        _inputs.require("sales", millions, millions < 1e6, "give them in millions of euros")
        rho = rho - 0.04 * (50 - np.clip(millions, 5, 50)) / 45
    return plain(1.25 * rho if asset_class == "large financial" else rho)


@elementwise
def maturity_adjustment(pd: ArrayLike, maturity: ArrayLike) -> Floats:
    """Return (1 + (M - 2.5) b) / (1 - 1.5 b), where b = (0.11852 - 0.05478 log pd)^2.

    It is a regression fit that allows for downgrades before maturity M (chapter 1). Its
    denominator passes through 0 at a PD of 0.03 basis points, which would make capital rise
    without bound as the PD falls and then turn negative. So b stops growing at
    `LOWEST_ADJUSTED_PD`. That is this library's choice; the regulation's floor is far above it.

    Most loans count as at least 1 year. A repo has 0.5, and some short claims have less (CRE32.44
    and CRE32.51-53). With a tiny PD the formula can then turn negative, and 0 is returned.

    >>> round(maturity_adjustment(0.01, maturity=2.5), 4)
    1.2598
    """
    years = _inputs.numbers("maturity", maturity)
    rule = "give it in years, above 0 and up to 5; longer loans count as 5"
    _inputs.require("maturity", years, (years > 0) & (years <= 5), rule)
    p = np.maximum(_inputs.fractions("pd", pd), LOWEST_ADJUSTED_PD)
    b = (0.11852 - 0.05478 * np.log(p)) ** 2
    return plain(np.maximum(1 + (years - 2.5) * b, 0) / (1 - 1.5 * b))


@elementwise
def irb_capital(
    pd: ArrayLike,
    lgd: ArrayLike | None = None,
    maturity: ArrayLike = 2.5,
    *,
    floor: float = 0.0,
    asset_class: str = "corporate",
    sales: ArrayLike | None = None,
    rho: ArrayLike | None = None,
) -> Floats:
    """Return the capital per unit of exposure: a 1-in-1,000 year's loss, less the expected loss.

        K = lgd (G(ndtri(0.001)) - pd) x maturity adjustment,

    where G is the conditional PD at `irb_correlation`. `floor` is the least PD allowed: 0.0003
    in Basel II, 0.0005 after the 2017 reforms, and none by default. Chapters 1 and 4.

    `asset_class` and `sales` choose the correlation, unless `rho` states one. The retail classes
    have no maturity adjustment. Unless you give `lgd`, it is 45%, or the floor of 50% for
    revolving retail. For the 40% LGD, see `foundation_lgd`. Chapter 22.

    >>> round(irb_capital(0.01), 4)
    0.0739
    """
    p = np.maximum(_inputs.fractions("pd", pd), _inputs.fraction("floor", floor))
    if rho is not None and sales is not None:
        raise ValueError("rho replaces the correlation that sales would adjust. Give one of them.")
    prescribed = irb_correlation(p, asset_class=asset_class, sales=sales)
    # K = lgd (G(y) - pd) x maturity adjustment, at the factor y of a 1-in-1,000 year
    stressed = conditional_pd(p, prescribed if rho is None else rho, ndtri(0.001))
    lgd = default_lgd(asset_class) if lgd is None else lgd
    unexpected = _inputs.fractions("lgd", lgd) * np.maximum(stressed - p, 0)
    if asset_class in RETAIL:
        # Maturity plays no part, but an array of maturities still gives an array.
        return plain(unexpected * np.ones_like(_inputs.positives("maturity", maturity)))
    return plain(unexpected * maturity_adjustment(p, maturity))


@elementwise
def irb_risk_weight(
    pd: ArrayLike,
    lgd: ArrayLike | None = None,
    maturity: ArrayLike = 2.5,
    *,
    floor: float = 0.0,
    asset_class: str = "corporate",
    sales: ArrayLike | None = None,
    rho: ArrayLike | None = None,
) -> Floats:
    """Return 12.5 times `irb_capital`, so that capital is 8% of risk-weighted assets (chapter 1).

    >>> round(irb_risk_weight(0.01, lgd=0.45, maturity=2.5), 4)
    0.9232
    >>> round(irb_risk_weight(0.01, lgd=0.45, asset_class="mortgage"), 4)
    0.564
    """
    return 12.5 * irb_capital(
        pd, lgd, maturity, floor=floor, asset_class=asset_class, sales=sales, rho=rho
    )
