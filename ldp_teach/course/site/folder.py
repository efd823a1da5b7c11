"""This module puts a built site into a folder. It replaces only what an earlier build wrote."""

import hashlib
import json
import os
import shutil
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

#: For each file that a build wrote, the checksums that it may have: two while it is replaced.
RECORD = ".ldp-teach-site.json"
Record = dict[str, list[str]]


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _refuse(output: Path, names: list[str], why: str) -> None:
    if names:
        shown = ", ".join(sorted(names)[:3])
        if len(names) > 3:
            shown += f" and {len(names) - 3} more"
        raise ValueError(
            f"{output} holds {shown}, {why}. Nothing was changed. Move it, or name another folder."
        )


def _in_the_way(output: Path, name: str) -> bool:
    """Say whether a link or a file stands where the path `name` needs a folder."""
    folders = [output / parent for parent in Path(name).parents[:-1]]
    return any(path.is_symlink() or path.is_file() for path in folders)


def earlier_build(output: Path) -> Record:
    """Return what an earlier build left in `output`, or raise if a new one is not safe there."""
    nearest = next(path for path in (output, *output.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ValueError(f"{nearest} is not a folder that you can write to. Name another.")
    if not (output / RECORD).exists():
        # Hidden files may stay, so that the folder can be a git checkout.
        _refuse(output, [path.name for path in output.glob("[!.]*")], "which is not from this site")
        return {}
    try:
        record = {
            name: list(sums) for name, sums in json.loads((output / RECORD).read_bytes()).items()
        }
        if any(Path(name).anchor or ".." in Path(name).parts for name in record):
            raise ValueError
    except (ValueError, AttributeError, TypeError):
        raise ValueError(f"{output / RECORD} is damaged. Name another folder.") from None

    def changed(name: str) -> bool:
        path = output / name
        if path.is_symlink() or path.is_dir() or _in_the_way(output, name):
            return True
        return path.exists() and _checksum(path) not in record[name]

    _refuse(output, list(filter(changed, record)), "changed since the site was built")
    return record


def publish(built: Path, output: Path) -> None:
    """Make `output` hold the files of `built`, and none that only an earlier build had."""
    old = earlier_build(output)
    paths = sorted(path for path in built.rglob("*") if path.is_file())
    new = {path.relative_to(built).as_posix(): [_checksum(path)] for path in paths}
    added = new.keys() - old.keys()
    taken = [name for name in added if os.path.lexists(output / name) or _in_the_way(output, name)]
    _refuse(output, taken, "which the site needs but did not write")

    output.mkdir(parents=True, exist_ok=True)
    # All is copied before anything is replaced, so that a full disk leaves the old site whole.
    with TemporaryDirectory(dir=output, prefix=".incoming-") as scratch:
        incoming, during, after = (Path(scratch, name) for name in ("site", "during", "after"))
        shutil.copytree(built, incoming, copy_function=shutil.copyfile)
        either = {name: old.get(name, []) + new.get(name, []) for name in old | new}
        during.write_text(json.dumps(either), encoding="utf-8")
        after.write_text(json.dumps(new, indent=0), encoding="utf-8")
        during.replace(output / RECORD)
        for name in new:
            (output / name).parent.mkdir(parents=True, exist_ok=True)
            (incoming / name).replace(output / name)
        for name in old.keys() - new.keys():
            (output / name).unlink(missing_ok=True)
            with suppress(OSError):  # at the first folder that is not empty
                for parent in Path(name).parents[:-1]:
                    (output / parent).rmdir()
        after.replace(output / RECORD)
