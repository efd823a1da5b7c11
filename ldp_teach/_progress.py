"""A progress bar that leaves nothing behind in a saved notebook."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

Step = TypeVar("Step")


class _CellOutput:
    """A file whose last line is shown under the running cell.

    tqdm's own notebook bar is a widget, for which a reopened notebook shows an error.
    """

    encoding = "utf-8"

    def __init__(self, display: Any) -> None:
        self._handle = display({}, raw=True, display_id=True)

    def write(self, text: str) -> None:
        if text.strip("\r\n"):  # tqdm ends by writing spaces over its line
            self._handle.update({"text/plain": text.strip()} if text.strip() else {}, raw=True)

    def flush(self) -> None:
        """Every line is shown at once."""


def progress_bar(*steps: Any, **options: Any) -> Any:
    """tqdm, with its arguments. In a notebook the bar is text, and goes when it is done."""
    from tqdm import tqdm

    ipython = sys.modules.get("IPython")  # used if it is running, and never loaded
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        options |= {"file": _CellOutput(ipython.display.display), "leave": False, "ncols": 90}
    return tqdm(*steps, **options)


def progress(steps: Sequence[Step], what: str, *, long: bool) -> Iterable[Step]:
    """Return `steps`, with a progress bar if the job is `long`.

    Callers judge that from the size of the job, not from the clock, so that a short job is
    silent on a slow machine too.
    """
    return progress_bar(steps, desc=what, leave=False) if long else steps
