"""Markov chain Monte Carlo and its diagnostics.

Start with `metropolis.py`, which holds the algorithm of chapter 6. `posterior.py` applies it to a
model of one pool, and `graded.py` samples a model of several grades (chapter 12).
"""

from functools import partial

from ldp_teach import _submodule
from ldp_teach.sampling.graded import sample_graded

__all__ = ["sample_graded"]
__getattr__ = partial(_submodule, __name__)
