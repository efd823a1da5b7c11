"""This module runs the notebooks, a few at a time."""

import os
import sys
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from threading import Event

import nbformat
from jupyter_core.utils import ensure_event_loop
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

from ldp_teach.course.material import NEEDS_PYMC

_MOST_KERNELS = 4  # each takes a few hundred megabytes
_STARTS = 3  # a kernel's port can be taken, or the machine too busy, just as it starts
_FILMING = [
    "--ext=ldp_teach.course.book.film",
    "--IPKernelApp.reraise_ipython_extension_failures=True",
]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run(
    text: str, name: str, folder: Path, abandoned: Event | None = None, *, films: bool = True
) -> NotebookNode:
    """Run a notebook in `folder`, and return it with its outputs and its explorers' films."""

    def stop_if_abandoned(**_: object) -> None:
        if abandoned is not None and abandoned.is_set():
            raise InterruptedError

    folder.mkdir(parents=True, exist_ok=True)
    if Path(name).name == NEEDS_PYMC:
        return nbformat.reads(text, as_version=4)
    for tries_left in reversed(range(_STARTS)):
        client = NotebookClient(
            nbformat.reads(text, as_version=4),
            timeout=900,
            store_widget_state=False,
            resources={"metadata": {"path": folder}},
            extra_arguments=["--IPKernelApp.log_level=ERROR", *(_FILMING if films else [])],
            on_cell_start=stop_if_abandoned,
        )
        try:
            with suppress(CellExecutionError):
                client.execute(
                    env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "LDP_TEACH_PROGRESS": "off"}
                )
            break
        except RuntimeError as error:
            if client.code_cells_executed or not tries_left:
                raise ValueError(f"The kernel failed on {name}: {error}") from None
    # An error in showing a result, such as a frame that cannot be drawn, does not fail its cell.
    for cell in client.nb.cells:
        expected = "raises-exception" in cell.metadata.get("tags", [])
        for output in cell.get("outputs", []):
            if output.output_type == "error" and not expected:
                raise ValueError(f"{name} stopped with {output.ename}: {output.evalue}")
    return client.nb


def _run_in_thread(text: str, name: str, folder: Path, abandoned: Event) -> NotebookNode:
    try:
        return run(text, name, folder, abandoned)
    finally:
        ensure_event_loop().close()  # nbclient leaves the thread's loop open


def run_all(
    notebooks: dict[Path, str], home: Path
) -> Generator[tuple[Path, NotebookNode], None, None]:
    """Yield each notebook with its outputs, as it finishes. One that fails stops the others."""
    abandoned = Event()
    pool = ThreadPoolExecutor(min(_cores(), _MOST_KERNELS))
    try:
        jobs = {
            pool.submit(_run_in_thread, text, str(name), (home / name).parent, abandoned): name
            for name, text in notebooks.items()
        }
        for number, job in enumerate(as_completed(jobs), start=1):
            name, notebook = jobs.pop(job), job.result()
            print(f"[{number}/{len(notebooks)}] ran {name}", file=sys.stderr)
            yield name, notebook
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
