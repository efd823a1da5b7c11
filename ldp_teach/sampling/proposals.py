"""Ways to propose a new value for one coordinate. Chapter 6 derives them.

A proposal takes every chain's current value x, a step size and a generator. It returns the
proposed values x' and the log of the Hastings term q(x | x') / q(x' | x).
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import xlogy

from ldp_teach import _inputs
from ldp_teach._types import FloatArray

Proposed = tuple[FloatArray, FloatArray | float]
Proposal = Callable[[FloatArray, float, np.random.Generator], Proposed]
ProposalChoice = str | Proposal | Mapping[str, str | Proposal]

_HUMP = 0.95  # the distance of each hump from x, in steps


def normal(x: FloatArray, step: float, rng: np.random.Generator) -> Proposed:
    """Add a normal step. It is symmetric, so the Hastings term is 1 and its log is 0."""
    return x + step * rng.standard_normal(len(x)), 0.0


def two_humped(x: FloatArray, step: float, rng: np.random.Generator) -> Proposed:
    """Go about one step to the left or to the right (Yang and Rodríguez, 2013).

    This is symmetric too, and it wastes no evaluation on a move too small to matter.
    """
    side, noise = rng.standard_normal((2, len(x)))
    return x + step * (np.copysign(_HUMP, side) + np.sqrt(1 - _HUMP**2) * noise), 0.0


def beta(x: FloatArray, step: float, rng: np.random.Generator) -> Proposed:
    """Draw from Beta(1 / (1 - x), 2), whose mode is x, for a value in (0, 1) (Zoutendijk, 2018)."""

    def log_q(to: FloatArray, given: FloatArray) -> FloatArray:
        a = 1 / (1 - given)
        return np.log(a * (a + 1)) + xlogy(a - 1, to) + np.log1p(-to)

    x_new = rng.beta(1 / (1 - x), 2)
    x_new = np.where((x_new > 0) & (x_new < 1), x_new, x)  # rounding can land on an end
    return x_new, log_q(x, given=x_new) - log_q(x_new, given=x)


def exponential(x: FloatArray, step: float, rng: np.random.Generator) -> Proposed:
    """Draw from the exponential with mean x, for a positive value (Zoutendijk, 2018)."""
    m = rng.standard_exponential(len(x))
    x_new = x * m
    # q(x | x') / q(x' | x) = exp(m - 1 / m) / m, where m = x' / x
    return np.where(x_new > 0, x_new, x), m - 1 / m - np.log(m)


BY_NAME: dict[str, Proposal] = {
    "normal": normal,
    "two-humped": two_humped,
    "beta": beta,
    "exponential": exponential,
}
#: The symmetric proposals, which may run along any axis, and the acceptance rate that suits each.
TARGET_RATE: dict[Proposal, float] = {normal: 0.44, two_humped: 0.3}
#: The other proposals stay between 0 and this limit.
_UPPER_LIMIT: dict[Proposal, float] = {beta: 1.0, exponential: np.inf}


def choose_proposals(
    choice: ProposalChoice, names: tuple[str, ...], start: FloatArray
) -> list[Proposal]:
    """Return a proposal for each parameter, and check that it can leave the `start`."""
    by_name = choice if isinstance(choice, Mapping) else dict.fromkeys(names, choice)
    for name in by_name:
        _inputs.one_of("A key of proposal", name, names)
    proposals = []
    for name, x in zip(names, start.T, strict=True):
        given = by_name.get(name, "normal")
        proposal = given if callable(given) else BY_NAME[_inputs.one_of("proposal", given, BY_NAME)]
        if proposal in _UPPER_LIMIT:
            limit = _UPPER_LIMIT[proposal]
            rule = f"the {given} proposal needs it strictly between 0 and {limit:g}"
            _inputs.require(f"The start of {name}", x, (x > 0) & (x < limit), rule)
        proposals.append(proposal)
    return proposals
