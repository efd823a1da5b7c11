"""Pyodide's files, from its makers or from a copy, each checked against a recorded checksum."""

import hashlib
import json
from collections.abc import Iterable
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.request import urlopen

VERSION = "0.27.7"
#: Where Pyodide's makers publish each release, file by file.
ADDRESS = f"https://cdn.jsdelivr.net/pyodide/v{VERSION}/full/"
LOCK = "pyodide-lock.json"
WASM = "pyodide.asm.wasm"
#: SHA-256. The lock file in turn holds the checksum of every package.
CHECKSUMS = {
    LOCK: "9c45b916001a750f4102fc287494f3eab215909c7535c626a20db80fd6333e2c",
    "pyodide.js": "b4cb23a53aba19c221659b9fb40a2f18281d685691dc06647fb0afd0681baf98",
    "pyodide.asm.js": "6b4c90de5b7172873f04f21884d0e9d2274e305fe32116558fe3e4fbe3618d51",
    WASM: "a50dd1843f805a0b7c45b61037ee0d7b26dfe85efe0e18ef95a34ad24e401f5f",
    "python_stdlib.zip": "16611534726e5d8ac2bd8f926410b2dcb8d6f49aa24913463533b457a2115c16",
}
PACKAGES = ("ipython", "matplotlib", "micropip", "pandas", "scipy")
_LARGEST = 50_000_000  # bytes; no file of the release comes near


def canonical(name: str) -> str:
    """Return a package's name as the lock file spells it."""
    return name.lower().replace("_", "-")


def _checked(source: str, name: str, checksum: str) -> bytes:
    try:
        if source.lower().startswith(("http://", "https://")):
            file = urlopen(f"{source.rstrip('/')}/{name}", timeout=60)
        else:
            file = (Path(source).expanduser() / name).open("rb")
        with file:
            content: bytes = file.read(_LARGEST)
    except (OSError, HTTPException) as error:
        if hasattr(error, "close"):  # an HTTP error is an open response too
            error.close()
        raise ValueError(
            f"Could not get {name} from {source}: {error}. Give --pyodide a folder or an address "
            f"that holds the files of Pyodide {VERSION}."
        ) from None
    if hashlib.sha256(content).hexdigest() != checksum:
        raise ValueError(
            f"{name} from {source} has the wrong checksum. It is damaged, has been altered, or "
            f"is not from Pyodide {VERSION}."
        )
    return content


def with_dependencies(names: Iterable[str], packages: dict[str, Any]) -> set[str]:
    """Return the named packages of a lock file, and all that they need."""
    found: set[str] = set()
    pending = list(names)
    while pending:
        if (name := canonical(pending.pop())) not in found:
            found.add(name)
            pending += packages[name]["depends"]
    return found


def fetch(source: str) -> tuple[dict[str, bytes], dict[str, Any]]:
    """Return the files that the course needs, by name, and the lock file cut down to them."""
    files = {name: _checked(source, name, checksum) for name, checksum in CHECKSUMS.items()}
    lock = json.loads(files.pop(LOCK))
    needed = sorted(with_dependencies(PACKAGES, lock["packages"]))
    lock["packages"] = {name: lock["packages"][name] for name in needed}
    for package in lock["packages"].values():
        files[package["file_name"]] = _checked(source, package["file_name"], package["sha256"])
    return files, lock
