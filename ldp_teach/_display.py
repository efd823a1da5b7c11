"""How histories, models and results show themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas

from ldp_teach import _inputs
from ldp_teach._caveats import Caveat, with_caveats


def _cell(value: float) -> str:
    """Five significant digits, with an exponent only for the very small and the very large.

    >>> _cell(9.36071e-5), _cell(123456.7), _cell(2e-12)
    ('0.000093607', '123460', '2e-12')
    """
    if 1e-8 <= abs(value) < 1e12:
        return np.format_float_positional(value, precision=5, fractional=False, trim="-")
    return f"{value:.5g}"


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, as in "1 default" or "1,200 defaults"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


class Tabular:
    """Shows in Jupyter as its one-line `repr` over its `table()`."""

    #: Reasons not to believe this result as it stands. Each was also a warning.
    caveats: tuple[Caveat, ...] = ()

    def table(self) -> pandas.DataFrame:
        """The contents as a DataFrame."""
        raise NotImplementedError

    def _footnote(self) -> str:
        return ""

    def _repr_html_(self) -> str:
        table = self.table()
        if self.caveats:  # they stand in full above it
            table = table.rename_axis(columns=None)
        caveats = "".join(f"<p><b>Caveat.</b> {escape(text)}</p>" for text in self.caveats)
        cells = table.to_html(float_format=_cell, border=0, max_rows=60)
        note = self._footnote()
        footnote = f"<p><small>{escape(note)}</small></p>" if note else ""
        # The two classes keep MathJax from reading dollar signs in a user's labels.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><code>{escape(repr(self))}</code></p>{caveats}{cells}{footnote}</div>"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Result(Tabular):
    """The base class of what an estimator or a test returns.

    A subclass is a frozen dataclass with `repr=False`. It writes `_table` and `__repr__`.
    """

    caveats: tuple[Caveat, ...] = field(default=(), kw_only=True)

    def table(self) -> pandas.DataFrame:
        """Return the result as a DataFrame, with the headline of each caveat in its corner."""
        return with_caveats(self._table(), self.caveats)

    def _table(self) -> pandas.DataFrame:
        raise NotImplementedError


def percent(value: Any, digits: int = 3) -> Any:
    """A fraction in percent, to `digits` significant digits and with no exponent (chapter 0).

    A Series, a DataFrame, a dict, an array or a list comes back as one of texts.

    >>> percent(0.0099010), percent(2.3026e-5), percent(0), percent(0.25)
    ('0.990%', '0.00230%', '0%', '25.0%')
    """
    digits = _inputs.count("digits", digits, least=1)
    if isinstance(value, pandas.Series | pandas.DataFrame):
        return value.map(lambda each: percent(each, digits))
    if isinstance(value, Mapping):
        return {key: percent(each, digits) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [percent(each, digits) for each in value]
    if np.ndim(value):
        return np.array(percent(np.asarray(value).tolist(), digits), dtype=str)
    if value is not None and pandas.isna(value):
        return "NaN"  # a table may have empty cells
    value = float(_inputs.numbers("value", value))
    if value == 0:
        return "0%"
    exponent = int(f"{100 * value:.{digits - 1}e}".partition("e")[2])
    return f"{100 * value:,.{min(max(digits - 1 - exponent, 0), 10)}f}%"
