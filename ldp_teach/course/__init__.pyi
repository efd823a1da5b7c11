# The public names. Type checkers read this file, and `__init__.py` imports each name on first use.

from ldp_teach.course.checking import check as check
from ldp_teach.course.overview import progress as progress
from ldp_teach.course.reviews import first_review as first_review
from ldp_teach.course.reviews import second_review as second_review
from ldp_teach.course.submission import submission_file as submission_file
from ldp_teach.report.result import validation_report as validation_report
