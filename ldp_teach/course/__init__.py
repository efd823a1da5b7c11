"""What surrounds the chapters: exercise checks, copying the course, and the book."""

from ldp_teach.course.checking import check, progress
from ldp_teach.course.reviews import first_review, second_review
from ldp_teach.course.submission import submission_file
from ldp_teach.report.result import validation_report

__all__ = [
    "check",
    "first_review",
    "progress",
    "second_review",
    "submission_file",
    "validation_report",
]
