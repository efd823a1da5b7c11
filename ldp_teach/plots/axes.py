"""Small helpers for axes that show probabilities."""

import math

from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, NullFormatter


def _format_ticks(axis: Axis, factor: float, unit: str) -> None:
    def text(value: float, _: int | None) -> str:
        return f"{value * factor:,.8f}".rstrip("0").rstrip(".") + unit

    axis.set_major_formatter(FuncFormatter(text))
    axis.set_minor_formatter(NullFormatter())


def in_percent(*axes: Axis) -> None:
    """Label fractions as percentages, as in `in_percent(ax.xaxis)`. Set any log scale first.

    Most figures use it, from chapter 1 on.

    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> in_percent(ax.xaxis)
    >>> ax.xaxis.get_major_formatter()(0.005)
    '0.5%'
    """
    for axis in axes:
        _format_ticks(axis, 100, "%")


def in_basis_points(*axes: Axis) -> None:
    """Label fractions in hundredths of a percent, as `in_percent` does in percent (chapter 5).

    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> in_basis_points(ax.yaxis)
    >>> ax.yaxis.get_major_formatter()(0.005)
    '50 bp'
    """
    for axis in axes:
        _format_ticks(axis, 10_000, " bp")


def round_up(value: float) -> float:
    """Round up to one of 1, 2, 5, 10, 20, ..., which makes an axis limit that seldom moves.

    >>> round_up(0.013), round_up(5), round_up(5.1)
    (0.02, 5.0, 10.0)
    """
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= value * (1 - 1e-12))


def literal(label: object) -> str:
    r"""Escape a user's label, so that Matplotlib draws it as typed and not as mathematics.

    >>> print(literal("$5m to $10m"))
    \$5m to \$10m
    """
    return str(label).replace("$", r"\$")
