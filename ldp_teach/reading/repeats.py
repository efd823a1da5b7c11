"""An obligor is flagged two years running. Is it still in default, or did it default again?"""

import numpy as np

from ldp_teach._caveats import Caveat
from ldp_teach._types import IntArray
from ldp_teach.reading import dates
from ldp_teach.reading.cells import quoted
from ldp_teach.reading.options import Options
from ldp_teach.reading.tally import Tally
from ldp_teach.reading.vocabulary import says


def _followed(tally: Tally, who: IntArray) -> int:
    """How many flagged obligor-years have a row in the next year."""
    keys = who * (tally.when.max() + 2) + tally.when
    return int(np.isin(np.unique(keys[tally.k > 0]) + 1, keys).sum())


def flags_last(tally: Tally, who: IntArray, again: int, options: Options, notes: list[str]) -> bool:
    """Whether the flags that come `again` a year later are the same defaults."""
    if not again or "flag" not in tally.rows.data:
        return False
    if options.cumulative is not None:
        return options.cumulative
    name = tally.rows.data["flag"].name
    lasting = _seem_to_last(name, tally, who, again, notes)
    if lasting and dates.close_years(tally.rows.data["year"], options.dayfirst):
        notes.append(
            Caveat(
                "file",
                f"Check column {quoted(name)}: its flags last, and the rows are of years' ends. "
                "If a flag gives the state on that day, its row's grade was set with hindsight: "
                "set the cohort_date option to '01-01'. If it tells of the year to come, set the "
                "cumulative option to True.",
            )
        )
    return lasting


def _seem_to_last(name: str, tally: Tally, who: IntArray, again: int, notes: list[str]) -> bool:
    if says("state_flag", name) or says("event_flag", name):
        return says("state_flag", name)
    # Most defaults outlast a year, and few cured obligors default again at once.
    followed = _followed(tally, who)
    lasting = followed < 10 or again > followed / 5
    if again < 2 or again < followed / 2:
        notes.append(
            Caveat(
                "file",
                f"Check column {quoted(name)}: {again:,} of its flags follow one in the year "
                f"before, and were read as {'the same default' if lasting else 'new defaults'}. "
                "Give the cumulative option: True if a flag lasts until a cure, or False if each "
                "is a new default.",
            )
        )
    return lasting
