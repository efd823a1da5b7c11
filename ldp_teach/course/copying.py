"""This module copies the course to a reader's folder, and updates it without losing their work."""

import hashlib
import json
import os
import shutil
from contextlib import suppress
from datetime import date
from itertools import count
from pathlib import Path

from ldp_teach._files import write_whole
from ldp_teach.course import material

#: A copy's record: whether it has solutions, and the checksum of each file as it was copied.
RECORD = ".ldp-teach-copy.json"
_VERSION = 1
#: The checksums of every file that the releases without such a record could write.
_RELEASED = Path(__file__).with_name("released_checksums.txt")


def checksum(content: bytes) -> str:
    """Return a short text that changes whenever the content does."""
    return hashlib.sha256(content).hexdigest()[:16]


def _read_record(target: Path) -> tuple[bool, dict[str, str]]:
    """Return what the record says. Without a readable one, the files themselves decide."""
    try:
        record = json.loads((target / RECORD).read_bytes())
        return bool(record["solutions"]), dict(record["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return True, {}


def _was_copied_without_solutions(target: Path) -> bool:
    present = [path for path in material.notebooks() if os.path.lexists(target / path)]
    return bool(present) and not any(material.SOLUTIONS in path.parts for path in present)


class Copy:
    """A reader's copy of the course. With `solutions` None, a copy that has none gets none."""

    def __init__(self, target: Path, *, solutions: bool | None = None) -> None:
        if target.exists() and not target.is_dir():
            raise ValueError(f"{target} is a file; name a folder for the course.")
        had_solutions, self._copied = _read_record(target)
        if solutions is None:
            solutions = had_solutions and not _was_copied_without_solutions(target)
        self.target, self.solutions = target, solutions
        self._released = set(_RELEASED.read_text(encoding="utf-8").split())
        texts = material.files(solutions=solutions)
        # Solutions come first, so that an interrupted copy does not look like one without them.
        names = sorted(texts, key=lambda name: material.SOLUTIONS not in name.parts)
        self._fresh = {name: texts[name].encode() for name in names}

    def _on_disk(self, name: Path) -> str | None:
        path = self.target / name
        return checksum(path.read_bytes()) if path.is_file() else None

    def differing(self) -> list[Path]:
        """Return the names of the files that are not as this installation has them."""
        return sorted(n for n, fresh in self._fresh.items() if self._on_disk(n) != checksum(fresh))

    def is_outdated(self, name: Path) -> bool:
        """Say whether the course's version of a file has changed since it was copied."""
        fresh = checksum(self._fresh[name])
        if name.as_posix() in self._copied:
            return self._copied[name.as_posix()] != fresh
        return fresh not in self._released or self._on_disk(name) in self._released - {fresh}

    def is_edited(self, name: Path) -> bool:
        """Say whether the reader has changed a file, protected it, or put a link in its place."""
        path = self.target / name
        if path.is_symlink() or not path.is_file() or not os.access(path, os.W_OK):
            return True
        return self._on_disk(name) not in {self._copied.get(name.as_posix()), *self._released}

    def _write(self, name: Path, *, overwrite: bool = False) -> None:
        (self.target / name).parent.mkdir(parents=True, exist_ok=True)
        write_whole(self.target / name, self._fresh[name], overwrite=overwrite)

    def _write_record(self) -> None:
        current = self._fresh.keys() - self.differing()
        self._copied |= {name.as_posix(): checksum(self._fresh[name]) for name in sorted(current)}
        if _read_record(self.target) != (self.solutions, self._copied):
            record = {"version": _VERSION, "solutions": self.solutions, "files": self._copied}
            with suppress(OSError):  # a read-only copy is still fit to open
                content = json.dumps(record, indent=1).encode()
                write_whole(self.target / RECORD, content, overwrite=True)

    def add_missing(self) -> list[Path]:
        """Write the files that the copy lacks, and return their names."""
        missing = [name for name in self._fresh if not os.path.lexists(self.target / name)]
        for name in missing:
            self._write(name)
        self._write_record()
        return missing

    def new_backup(self) -> Path:
        """Return the name of a folder that is dated today, and that no other update has used."""
        names = (self.target / f"backup-{date.today()}-{number}" for number in count(1))
        return next(name for name in names if not os.path.lexists(name))

    def update(self, backup: Path) -> None:
        """Replace each file that differs. One that the reader edited is first put in `backup`."""
        for name in self.differing():
            if self.is_edited(name):
                _set_aside(self.target / name, backup / name)
            self._write(name, overwrite=True)
        self._write_record()


def _set_aside(path: Path, saved: Path) -> None:
    """Move a reader's notebook. At every moment it is whole in at least one of the two places."""
    saved.parent.mkdir(parents=True, exist_ok=True)
    if path.is_symlink() and path.is_file():  # once moved, a relative link would lead nowhere
        write_whole(saved, path.read_bytes())
        path.unlink()
    else:
        shutil.move(path, saved)
