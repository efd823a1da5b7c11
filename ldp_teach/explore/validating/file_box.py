"""A widget that fetches one file, from the reader's browser or from a path."""

from collections.abc import Callable
from pathlib import Path
from typing import TypedDict

import anywidget
import traitlets

from ldp_teach.reading import files
from ldp_teach.report.inputs import NamedFile

_STATIC = Path(__file__).parents[1] / "static"


class _Message(TypedDict, total=False):
    do: str
    id: float
    name: str
    size: int
    path: str


class FileBox(anywidget.AnyWidget):
    """`value` is the file. While a chosen file is missing, `problem` says why."""

    _esm = (_STATIC / "file_box.js").read_text(encoding="utf-8")
    _css = (_STATIC / "file_box.css").read_text(encoding="utf-8")
    description = traitlets.Unicode().tag(sync=True)
    status = traitlets.Unicode().tag(sync=True)

    def __init__(self, description: str, changed: Callable[[], None]) -> None:
        super().__init__(description=description)
        self.value: NamedFile | None = None
        self.problem, self._changed = "", changed
        self._arriving: _Message = {}
        self._received = bytearray()
        self.on_msg(self._answer)

    def hold(self, file: NamedFile | None, problem: str = "") -> None:
        """Put a file, or none, in the place of the earlier one."""
        self.value, self.problem = file, problem
        self._arriving, self._received = {}, bytearray()
        self.status = f"{file.name} ({len(file.content):,} bytes)" if file else problem
        self._changed()

    def _open(self, text: str) -> None:
        path = Path(text.strip().strip('"'))  # Windows copies a path with quotes around it
        try:
            file = NamedFile(path.name, files.content(path))
        except (OSError, ValueError) as error:
            reason = f"{error.strerror}." if isinstance(error, OSError) else error
            self.hold(None, f"{path} could not be opened. {reason}")
        else:
            self.hold(file)

    def _begin(self, message: _Message) -> None:
        try:
            files.check_size(message["size"])
        except ValueError as error:
            self.hold(None, f"{message['name']} was not sent. {error}")
        else:
            self.hold(None, f"{message['name']} has not arrived yet.")
            self._arriving = message

    def _answer(self, _: object, message: _Message, pieces: list[memoryview]) -> None:
        """Act on a message from the browser, and ask for the file's next piece."""
        if message["do"] == "open":
            self._open(message["path"])
        elif message["do"] == "remove":
            self.hold(None)
        elif message["do"] == "begin":
            self._begin(message)
        awaited = self._arriving.get("id") == message["id"]
        if awaited:
            self._received += b"".join(pieces)
        more = awaited and len(self._received) < self._arriving["size"]
        self.send({"id": message["id"], "next": len(self._received) if more else None})
        if awaited and not more:
            self.hold(NamedFile(self._arriving["name"], bytes(self._received)))
