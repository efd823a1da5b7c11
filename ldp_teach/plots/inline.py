"""How a notebook shows figures: in the course's theme, at double resolution, with alt text."""

import io
from base64 import b64encode
from html import escape

import matplotlib
from matplotlib.figure import Figure

from ldp_teach.plots.theme import settings


def _alt_text(figure: Figure) -> str:
    """Describe a figure in words, by each plot's title, axes and legend."""
    parts = [figure.get_suptitle()]
    legends = list(figure.legends)
    for ax in figure.axes:
        parts.append(ax.get_title("left") or ax.get_title())
        parts.append(" against ".join(filter(None, [ax.get_ylabel(), ax.get_xlabel()])))
        if legend := ax.get_legend():
            legends.append(legend)
    for legend in legends:
        parts.append("Shown: " + "; ".join(text.get_text() for text in legend.get_texts()))
    distinct = dict.fromkeys(part for part in parts if part)
    return ". ".join(["Figure", *distinct]) + "."


def _mime_bundle(figure: Figure) -> tuple[dict[str, str], dict[str, dict[str, int]]]:
    """JupyterLab gives a bare PNG no alt text, so the picture also goes out as HTML."""
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=2 * figure.dpi, bbox_inches="tight")
    png, alt = file.getvalue(), _alt_text(figure)
    width = int.from_bytes(png[16:20]) // 2  # these bytes of a PNG hold its width
    encoded = b64encode(png).decode()
    image = f'<img alt="{escape(alt)}" width="{width}" src="data:image/png;base64,{encoded}">'
    data = {"text/html": image, "image/png": encoded, "text/plain": alt}
    return data, {"image/png": {"width": width}}


def use_theme() -> None:
    """Give every later figure the course's theme. Each chapter calls it first (chapter 0).

    >>> with matplotlib.rc_context():
    ...     use_theme()
    ...     matplotlib.rcParams["legend.frameon"]
    False
    """
    from IPython import get_ipython
    from matplotlib_inline.backend_inline import set_matplotlib_formats

    shell = get_ipython()
    if shell is not None and hasattr(shell, "kernel"):
        shell.run_line_magic("matplotlib", "inline")
        set_matplotlib_formats()  # none: `_mime_bundle` makes them all
        shell.display_formatter.mimebundle_formatter.for_type(Figure, _mime_bundle)
    matplotlib.rcParams.update(settings())
