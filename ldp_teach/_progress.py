"""A progress bar that leaves nothing behind in a saved notebook."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, ParamSpec, TypeVar

Step = TypeVar("Step")
Arguments = ParamSpec("Arguments")

#: The seconds after which a job shows a bar. That leaves a step time to end within two seconds.
PATIENCE = 1.5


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


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")  # used if it is running, and never loaded
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def progress_bar(*steps: Any, **options: Any) -> Any:
    """tqdm, with its arguments. In a notebook the bar is text, and goes when it is done."""
    from tqdm import tqdm

    if _in_notebook():
        output = _CellOutput(sys.modules["IPython"].display.display)
        options |= {"file": output, "leave": False, "ncols": 90}
    return tqdm(*steps, **options)


@contextmanager
def counting(
    function: Callable[Arguments, Step], what: str, total: int | None = None
) -> Iterator[Callable[Arguments, Step]]:
    """Give a copy of `function` that counts its calls on a bar, once the job proves slow.

    This serves a search, whose number of steps is unknown. The bar appears in a notebook or a
    terminal, and never in a file or a pipe.
    """
    due, calls, bar = time.monotonic() + PATIENCE, 0, None

    def counted(*arguments: Arguments.args, **options: Arguments.kwargs) -> Step:
        nonlocal calls, bar
        if bar is None and time.monotonic() >= due:
            hidden = False if _in_notebook() else None  # None leaves tqdm to look for a terminal
            bar = progress_bar(desc=what, total=total, initial=calls, leave=False, disable=hidden)
            closing.callback(bar.close)
        result = function(*arguments, **options)
        calls += 1
        if bar is not None:
            bar.update()
        return result

    with ExitStack() as closing:
        yield counted


def progress(steps: Sequence[Step], what: str, *, long: bool | None = None) -> Iterable[Step]:
    """Return `steps`, with a progress bar once they prove slow.

    A caller that knows whether the job is `long` gets the bar at once, or never.
    """
    if long is not None:
        return progress_bar(steps, desc=what, leave=False) if long else steps

    def timed() -> Iterator[Step]:
        with counting(steps.__getitem__, what, len(steps)) as step:
            yield from map(step, range(len(steps)))

    return timed()
