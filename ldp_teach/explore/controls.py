"""These are the few kinds of control that explorers use. All come from core ipywidgets."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import ipywidgets
from ipywidgets import Widget

from ldp_teach.priors.base import Prior, as_prior

Value = TypeVar("Value", bound=float)


def _layout(label: str) -> dict[str, object]:
    return {
        "description": label,
        "style": {"description_width": "130px"},
        "layout": ipywidgets.Layout(width="352px", max_width="98%"),
    }


def as_percent(value: float) -> str:
    """Write a fraction in percent, for a slider's readout."""
    return f"{100 * value:.6g}%"


def steps(
    label: str, values: Iterable[Value], value: Value, show: Callable[[Value], str] = str
) -> Widget:
    """Make a slider over listed values. `value` is added if it is not among them."""
    options = [(show(each), each) for each in sorted({*values, value})]
    return ipywidgets.SelectionSlider(options=options, value=value, **_layout(label))


def ladder(low: float, high: float) -> list[float]:
    """Return round numbers from `low` to `high`, about evenly spaced on a log scale.

    >>> ladder(0.5, 10)
    [0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0]
    """
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    rungs = (float(f"{digit}e{power}") for power in decades for digit in (1, 1.5, 2, 3, 5, 7))
    return [rung for rung in rungs if low <= rung <= high]


def next_rung(value: float) -> float:
    """Return the first of the `ladder`'s round numbers that is not below `value`."""
    return ladder(value, 10 * value)[0]


def two_digits(values: Iterable[float]) -> list[float]:
    """Round the positions of a slider to two significant digits."""
    return [float(f"{value:.2g}") for value in values]


def with_own_prior(prior: object, offered: Mapping[str, Prior]) -> dict[str, Any]:
    """Return the priors on offer by name, with the reader's own first if there is one."""
    return dict(offered) if prior is None else {"your own": as_prior(prior), **offered}


def pd_slider(label: str, low: float, high: float, value: float) -> Widget:
    """Make a log slider for a probability, read out in percent."""
    return steps(label, ladder(low, high), value, as_percent)


def pool_slider(label: str, low: int, high: int, value: int) -> Widget:
    """Make a log slider for a pool size or a number of draws."""
    return steps(label, map(int, ladder(low, high)), value, "{:,}".format)


def count_slider(label: str, low: int, high: int, value: int, step: int = 1) -> Widget:
    """Make an even slider for a whole number."""
    return ipywidgets.IntSlider(value, min=low, max=high, step=step, **_layout(label))


def slider(
    label: str, low: float, high: float, value: float, step: float, readout: str = ".2f"
) -> Widget:
    """Make an even slider for a real number. Use `readout=".0%"` for percent."""
    return ipywidgets.FloatSlider(
        value, min=low, max=high, step=step, readout_format=readout, **_layout(label)
    )


def choice(
    label: str, options: Mapping[str, object] | Iterable[str], value: object = None
) -> Widget:
    """Make a drop-down list. The reader sees a mapping's keys, and `draw` gets its values."""
    pairs = list(options.items()) if isinstance(options, Mapping) else [(o, o) for o in options]
    chosen = pairs[0][1] if value is None else value
    return ipywidgets.Dropdown(options=pairs, value=chosen, **_layout(label))


def picks(label: str, count: int, chosen: Iterable[int] = ()) -> Widget:
    """Make a control for choosing any of `count` things. `draw` gets their numbers, from 0.

    It takes no room, because the reader uses it through `Explorer.clickable`.
    """
    hidden = ipywidgets.Layout(display="none")
    return ipywidgets.SelectMultiple(
        options=range(count), value=tuple(chosen), description=label, layout=hidden
    )


def positions(control: Widget) -> list[tuple[str, Any]]:
    """Return the readout and value of every position of a control, its present one included.

    >>> positions(slider("Share", 0, 0.2, 0.15, 0.1, ".0%"))
    [('0%', 0.0), ('10%', 0.1), ('15%', 0.15), ('20%', 0.2)]
    """
    if hasattr(control, "options"):
        offered = control.options
        listed = offered.items() if isinstance(offered, Mapping) else offered
        return [(str(o[0]), o[1]) if isinstance(o, tuple) else (str(o), o) for o in listed]
    if isinstance(control.value, bool):
        return [("no", False), ("yes", True)]
    if not isinstance(control, ipywidgets.IntSlider | ipywidgets.FloatSlider):
        return []
    count = math.floor((control.max - control.min) / control.step + 1e-9)
    grid = (round(control.min + i * control.step, 12) + 0 for i in range(count + 1))
    others = [value for value in grid if abs(value - control.value) > 1e-9 * control.step]
    return [(format(v, control.readout_format), v) for v in sorted([*others, control.value])]


def synced_trait(control: Widget) -> str | None:
    """Return the trait in which the browser holds a control's setting, if it is a plain one."""
    if hasattr(control, "options"):
        return "index"
    return "value" if isinstance(control.value, bool | int | float) else None


def settings(control: Widget) -> list[Any]:
    """Return each of a control's `positions` as the browser holds it.

    >>> settings(choice("Kind", ["a", "b"])), settings(count_slider("Years", 2, 6, 2, step=2))
    ([0, 1], [2, 4, 6])
    """
    values = [value for _, value in positions(control)]
    return list(range(len(values))) if synced_trait(control) == "index" else values


def value_at(control: Widget, setting: Any) -> Any:
    """Return the value that `draw` gets for a setting in the browser."""
    if synced_trait(control) != "index":
        return type(control.value)(setting)  # JavaScript writes 1.0 as 1
    if setting is None:
        return None
    values = [value for _, value in positions(control)]
    return values[setting] if isinstance(setting, int) else tuple(values[i] for i in setting)
