"""What a saved notebook shows of an explorer whose kernel has gone.

Jupyter saves a widget as a bare reference, and a trusted notebook shows an error for it, though
the same output holds a picture. So each explorer is followed by a second output, a note. Its style
sheet hides the note while the widget is alive, and otherwise shows the picture in the widget's
place. An untrusted notebook loses style sheets and widgets alike, and is left with the first
output's own picture and the note. No script is needed, and there is one picture in every case.
"""

import zlib
from html import escape

from ldp_teach.explore.canvas import WIDTH

WIDGET = "application/vnd.jupyter.widget-view+json"
NOTE_METADATA = {"ldp_teach": "asleep"}
_HOW_TO_WAKE = "This explorer is asleep. To wake it, choose Run > Run All Cells."


def note(widget_class: str, picture: str, description: str, sentence: str) -> str:
    """Return HTML to follow the widget with this CSS class. `picture` is a PNG in base 64."""
    alive = f".{widget_class}:not(.jupyter-widgets-disconnected)"
    output = ".jp-OutputArea-child:not(:has(.jp-RenderedImage))"  # not shown as its own picture
    mine, still = f"{widget_class}-asleep", f"ldp-still-{zlib.crc32(picture.encode()):x}"
    return (
        f"<style>body:has({alive}) .{mine},"
        f"{output}:not(:has({alive})):has(+ * .{mine}) {{display:none}}"
        f".{still} {{display:none}}"
        f"{output} + * .{still} {{display:block;width:{WIDTH}px;max-width:100%;"
        f"content:url(data:image/png;base64,{picture})}}</style>"
        f'<div class="{mine} tex2jax_ignore mathjax_ignore" style="max-width:{WIDTH}px">'
        f'<div class="{still}" role="img" aria-label="{escape(description)}"></div>'
        f"<p>{escape(sentence)}<br><em>{escape(_HOW_TO_WAKE)}</em></p></div>"
    )
