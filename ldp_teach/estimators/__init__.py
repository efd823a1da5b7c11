"""Intervals, bounds, maximum likelihood and posteriors."""

from functools import partial

from ldp_teach import _submodule

__getattr__ = partial(_submodule, __name__)
