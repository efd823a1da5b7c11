"""Every file that the package writes is written whole or not at all."""

import errno
import os
import secrets
from pathlib import Path


def write_whole(path: Path, content: bytes, *, overwrite: bool = False, mode: int = 0o666) -> None:
    """Write `content` to a temporary file beside `path`, and then rename that file to `path`.

    If the write fails, what was at `path` is unchanged and no other file is left. A path that
    exists raises FileExistsError, unless `overwrite` is true. `mode` gives the permissions of a new
    file. A file that is replaced keeps its own.
    """
    if not overwrite and os.path.lexists(path):
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        path.write_bytes(content)  # a pipe takes the bytes; a folder or a read-only file raises
        return
    target = Path(os.path.realpath(path))  # a link stays a link
    # The ending is kept, because the browser's storage chooses a file's format by it.
    part = target.with_name(f".part-{secrets.token_hex(8)}{target.suffix}")
    try:
        with open(part, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if target.exists():
                part.chmod(target.stat().st_mode)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        part.replace(target)
    except OSError as error:  # the message names the user's file, and not the temporary one
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if os.path.lexists(part):
            part.unlink()
