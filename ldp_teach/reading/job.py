"""One attempt to read a file: its options, and the record of what it did."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ldp_teach._caveats import Caveat
from ldp_teach.data.counts import Reconciliation
from ldp_teach.reading.options import Options
from ldp_teach.reading.questions import AmbiguousFile, ask

#: The options that only some files can use, and what such a file has.
_NEEDS = {
    "order": "a column of grades",
    "default_grade": "a column of grades",
    "withdrawn_grade": "a column of grades",
    "default_value": "a column of default flags",
    "snapshots": "dates, or numbered months or quarters",
    "periods_per_year": "periods that are numbered, such as 1, 2, 3",
    "cumulative": "counts of defaults, or flags of default",
    "cohort_date": "rows with an obligor and a date",
    "since": "dated ratings. To choose years, use history.between(first, last)",
    "until": "dated ratings or default dates. To choose years, use history.between(first, last)",
    "withdrawn": "rows that follow obligors from grade to grade",
    "absent": "dated ratings",
    "leavers": "dated ratings",
    "ties": "a column that names the obligors",
    "loose_names": "a column that names the obligors",
    "sheet": "sheets, as only a workbook has",
    "hidden_rows": "sheets, as only a workbook has",
    "dayfirst": "dates",
    "rate_unit": "a column of default rates",
    "pd_unit": "a column of stated PDs, which only the report reads",
}


@dataclass
class Job:
    """What the stages share. `wants` may hold "moves" and "pds", which not every caller needs."""

    options: Options
    wants: frozenset[str] = frozenset()
    notes: list[str] = field(default_factory=list)
    #: What a refusal should add, since it may be the cause.
    advice: list[str] = field(default_factory=list)
    #: Unread sheets with dates and grades. They are offered if this one gives no history.
    other_sheets: list[str] = field(default_factory=list)
    #: How many rows the table has, and how many defaults they mark.
    rows: int = 0
    defaults: int = 0
    _used: set[str] = field(default_factory=set)
    _rows_aside: Counter[str] = field(default_factory=Counter)
    _defaults_aside: Counter[str] = field(default_factory=Counter)

    def note(self, text: str) -> None:
        """Record a decision for the user to read."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """Record that the data look poor, although they were read rightly."""
        self.note(Caveat("file", text))

    def uses(self, *names: str) -> None:
        """Record that these options apply to this file."""
        self._used.update(names)

    def set_aside(self, reason: str, rows: int = 0, defaults: int = 0) -> None:
        """Record why some rows were not used, or why some defaults were not counted."""
        if rows or defaults:
            self._rows_aside[reason] += int(rows)
            self._defaults_aside[reason] += int(defaults)

    @contextmanager
    def advising(self) -> Iterator[None]:
        """Add the `advice` to any refusal."""
        try:
            yield
        except ValueError as error:
            if isinstance(error, AmbiguousFile) or not self.advice:
                raise
            raise ValueError(" ".join([str(error), *self.advice])) from None

    def check_options_were_used(self) -> None:
        """Refuse an option that had nothing to apply to."""
        for name, need in _NEEDS.items():
            if getattr(self.options, name) is not None and name not in self._used:
                raise ValueError(f"The {name} option does not apply to this file. It needs {need}.")

    def reconcile(self, counted: int) -> Reconciliation:
        """Return the account of the rows and the defaults. It must explain every default."""
        if unexplained := self.defaults - counted - self._defaults_aside.total():
            raise ask(
                f"The file marks {self.defaults:,} defaults, and the counts differ from that by "
                f"{abs(unexplained):,} for no known reason. Should the rows be read in another "
                "way?",
                {"Each row is an obligor's state on its date": {"cohort_date": "01-01"}},
            )
        reasons = [(why, rows, self._defaults_aside[why]) for why, rows in self._rows_aside.items()]
        used = self.rows - self._rows_aside.total()
        return (("in the file", self.rows, self.defaults), ("used", used, counted), *reasons)
