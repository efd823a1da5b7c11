"""The final case: each person reviews a simulated bank of their own, which may have faults.

The case's notebook imports the names below.
"""

from ldp_teach.course.assignment.case.bank import SCALE
from ldp_teach.course.assignment.case.checks import counts
from ldp_teach.course.assignment.case.submission import (
    faults_received,
    mark_faults,
    mark_figure,
    open_bank,
)

__all__ = ["SCALE", "counts", "faults_received", "mark_faults", "mark_figure", "open_bank"]
