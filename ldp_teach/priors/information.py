"""The information of CreditRisk+ on a grid, for the explorer `cutting_the_sum`."""

from collections.abc import Mapping

from ldp_teach._types import FloatArray
from ldp_teach.data.history import DefaultHistory
from ldp_teach.models.creditrisk_plus import CreditRiskPlus
from ldp_teach.numerics.information import LogInformation


def entries(
    model: CreditRiskPlus, pools: DefaultHistory, values: Mapping[str, FloatArray], cut: int | None
) -> LogInformation:
    """Return the information at `values`, summed over the counts up to `cut` if that is given."""
    if cut is None:
        return model._information(pools, **values)
    return model._truncated_information(pools, cut, **values)
