"""This module keeps a reader's attempts at the exercises, in one file in the course folder."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import date
from itertools import count
from pathlib import Path

from ldp_teach._files import write_whole
from ldp_teach.course.material import EXTRAS, FIRST_CHAPTER, SOLUTIONS

FILE = "ldp-teach-progress.json"
RIGHT, NOT_YET, NOT_TRIED = "right", "not yet", "not tried yet"
_VERSION = 1
_PATIENCE = 3  # seconds. Saving is much quicker, so a lock held for longer is a dead kernel's.
_FOR_NOW = "New results last only until the kernel stops."


@dataclass(frozen=True)
class Attempts:
    """One exercise's latest status, its tries up to the first pass, and two dates."""

    status: str = NOT_TRIED
    tries: int = 0
    first_tried: str = ""
    first_passed: str = ""


@dataclass(frozen=True)
class _Event:
    """One verdict. `is_try` is false if the cell stopped before an answer could be marked."""

    exercise: str
    status: str
    day: str
    is_try: bool


class _DamagedError(ValueError):
    """The file does not hold progress in any version of the format."""


_unsaved: list[_Event] = []  # this kernel's verdicts that are not in the file


def course_folder(start: Path) -> Path | None:
    """Return the top of the course folder that `start` is in, if it is in one."""
    for folder in (start, *start.parents):
        # The folders of solutions and of backups can hold a chapter 0 too.
        is_inner = folder.name == SOLUTIONS or folder.match("backup-????-??-??-*")
        if (folder / FILE).exists() or (not is_inner and (folder / FIRST_CHAPTER).exists()):
            return folder
    return None


def is_switched_off() -> bool:
    """Say whether a program, such as the book's builder, is running the notebooks."""
    return os.environ.get("LDP_TEACH_PROGRESS") == "off"


def _parse(content: bytes) -> dict[str, Attempts]:
    try:
        whole = json.loads(content)
        is_newer = whole["version"] > _VERSION
        saved = {} if is_newer else {n: Attempts(**x) for n, x in whole["exercises"].items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise _DamagedError("it is damaged") from None
    if is_newer:
        raise ValueError("a newer version of ldp-teach wrote it")
    for each in saved.values():
        types = [type(value) for value in asdict(each).values()]
        if types != [str, int, str, str] or each.status not in (RIGHT, NOT_YET):
            raise _DamagedError("it is damaged")
    return saved


def _read(folder: Path) -> dict[str, Attempts]:
    return _parse((folder / FILE).read_bytes()) if (folder / FILE).exists() else {}


def _with_unsaved(saved: dict[str, Attempts]) -> dict[str, Attempts]:
    result = dict(saved)
    for event in _unsaved:
        old = result.get(event.exercise, Attempts())
        if event.is_try:
            result[event.exercise] = Attempts(
                event.status,
                old.tries + (0 if old.first_passed else 1),
                old.first_tried or event.day,
                old.first_passed or (event.day if event.status == RIGHT else ""),
            )
        elif old.status == RIGHT:
            result[event.exercise] = replace(old, status=event.status)
    return result


def _reason(error: OSError | ValueError) -> str:
    return str(error.strerror if isinstance(error, OSError) else error).lower()


def load(folder: Path | None) -> tuple[dict[str, Attempts], str]:
    """Return the attempts by exercise, and a note if some of them cannot be read or saved."""
    if folder is None:
        note = f"This notebook is not in a course folder, so progress is not saved. {_FOR_NOW}"
        return _with_unsaved({}), "" if is_switched_off() else note
    try:
        saved = _read(folder)
    except (OSError, ValueError) as error:
        return _with_unsaved({}), f"{folder / FILE} cannot be read: {_reason(error)}."
    note = f"Progress could not be saved in {folder}. {_FOR_NOW}"
    return _with_unsaved(saved), note if _unsaved else ""


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Let one kernel at a time change the file, so that none undoes another's change."""
    lock, deadline = folder / f".{FILE}.lock", time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        try:
            lock.touch(exist_ok=False)
            break
        except FileExistsError:
            time.sleep(0.01)
    try:
        yield
    finally:
        lock.unlink(missing_ok=True)


def _save(folder: Path) -> str:
    """Add the unsaved verdicts to the file. Returns a note if a damaged file was set aside."""
    note = ""
    with _locked(folder):
        try:
            saved = _read(folder)
        except _DamagedError:
            names = (folder / f"ldp-teach-progress-damaged-{n}.json" for n in count(1))
            aside = next(name for name in names if not os.path.lexists(name))
            (folder / FILE).rename(aside)
            saved = {}
            note = (
                f"Your progress file was damaged. It is kept as {aside.name}, and a new one has "
                "been started. Run your chapters again to record your earlier passes."
            )
        if (changed := _with_unsaved(saved)) != saved:
            exercises = {number: asdict(each) for number, each in changed.items()}
            content = json.dumps({"version": _VERSION, "exercises": exercises}, indent=1)
            write_whole(folder / FILE, content.encode(), overwrite=True)
        _unsaved.clear()
    return note


def record(exercise: str, status: str, *, is_try: bool = True) -> str:
    """Keep a verdict, unless it is a worked solution's. Returns a note for the reader, or ""."""
    here = Path.cwd()
    if here.name == SOLUTIONS or here.match(f"{SOLUTIONS}/{EXTRAS}"):
        return ""
    _unsaved.append(_Event(exercise, status, date.today().isoformat(), is_try))
    if is_switched_off() or (folder := course_folder(here)) is None:
        return ""
    try:
        return _save(folder)
    except (OSError, ValueError) as error:
        return f"Progress cannot be saved in {folder / FILE}: {_reason(error)}. {_FOR_NOW}"
