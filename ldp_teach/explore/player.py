"""The player as a widget. The browser asks for each frame that it wants, and the kernel answers.

So a drag has one request under way at a time, and Play can ask ahead without moving a control.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import anywidget
import traitlets

from ldp_teach.explore.canvas import packed
from ldp_teach.explore.shapes import Shape

#: Each control's setting by name, as the browser holds it. See `controls.settings`.
State: TypeAlias = dict[str, Any]


class Frame(NamedTuple):
    """`content` is what the player shows. It names its `background`, which many frames share."""

    content: dict[str, Any]
    background: list[Shape]


def _static(*names: str) -> str:
    folder = Path(__file__).with_name("static")
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


#: The player itself, which the book uses too.
SCRIPT, STYLE = _static("painter.js", "handles.js", "player.js"), _static("player.css")


class Player(anywidget.AnyWidget):
    """The picture, the Play button and the sentence."""

    _esm = SCRIPT + _static("widget.js")
    _css = STYLE
    #: The description, the controls and Play. A change makes the browser forget its frames.
    about = traitlets.Dict().tag(sync=True)
    #: The first frame comes with the widget, because the kernel may be busy with later cells.
    opening = traitlets.Bytes().tag(sync=True)

    def __init__(self, frame_at: Callable[[State, int], Frame]) -> None:
        super().__init__()
        self._frame_at = frame_at
        self.on_msg(self._answer)

    def _answer(self, _: object, request: dict[str, Any], __: object) -> None:
        content, background = self._frame_at(request["state"], request["width"])
        known = content.get("background") in request["backgrounds"]
        reply = {"frame": content, "background": None if known else background}
        self.send({"id": request["id"]}, [packed(reply)])
