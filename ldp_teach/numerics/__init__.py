"""Grids, the filter, quadrature and changes of scale: arrays in, arrays out."""

from functools import partial

from ldp_teach import _submodule

__getattr__ = partial(_submodule, __name__)
