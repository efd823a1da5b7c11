"""The browser's Python: Pyodide, the kernel and the course's packages under one lock file."""

import gzip
import hashlib
import io
import json
import re
import zipfile
from importlib import metadata
from pathlib import Path

from ldp_teach._version import __version__
from ldp_teach.course.site import release

STATIC = Path(__file__).parent / "static"
_LIBRARY = Path(__file__).parents[2]
#: These run as pure Python, so the copies that are installed here serve in the browser too.
_PURE = (
    *("anywidget", "chardet", "comm", "emcee", "et_xmlfile", "ipywidgets", "jinja2", "markupsafe"),
    *("openpyxl", "psygnal", "seaborn", "tqdm", "typing_extensions", "xlrd"),
)
#: What such a package has for this computer alone, or for JupyterLab and not for the kernel.
_LOCAL = re.compile(
    r"""(^|/)(__pycache__|\.\.|direct_url\.json|INSTALLER|RECORD|REQUESTED|(lab|nb)extension)(/|$)
    | \.(so|pyd)$  # compiled copies of modules that are there in Python too
    """,
    re.VERBOSE,
)
#: JupyterLite's own wheels.
_KERNEL = ("ipykernel", "piplite", "pyodide_kernel")
#: What no chapter opens, and the first load does without.
_UNUSED = re.compile(
    r"""scipy/misc/\w+\.dat | matplotlib/mpl-data/sample_data/  # sample pictures and signals
    | .*\.(a|c|h|pxd|pxi|pyi|pyx)$  # for compilers and type checkers
    | .*/DejaVu(Serif-|SansMono-\w*Oblique)  # styles of fonts that the theme does not use
    | pygments/lexers/(?!(__init__|_mapping|python|special)\.py)  # for other languages
    """,
    re.VERBOSE,
)


def _zipped(members: dict[str, bytes]) -> bytes:
    """Make a zip archive with no dates in it, so that the same files give the same archive."""
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in sorted(members.items()):
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _slimmed(content: bytes) -> bytes:
    """Remove an archive's unused files, and compress it: OpenBLAS comes uncompressed."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [part for part in archive.infolist() if not part.is_dir()]
        kept = [part for part in parts if not _UNUSED.match(part.filename)]
        if kept == parts and any(part.compress_type for part in parts):
            return content
        return _zipped({part.filename: archive.read(part) for part in kept})


def _wheel(name: str, version: str, members: dict[str, bytes]) -> tuple[str, bytes]:
    about = f"{name}-{version}.dist-info"
    least = {
        f"{about}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n",
        f"{about}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    members = {path: text.encode() for path, text in least.items()} | members
    return f"{name}-{version}-py3-none-any.whl", _zipped(members)


def installed_wheel(name: str) -> tuple[str, bytes]:
    """Make a wheel of an installed package, with its licence. Return its name and content."""
    package = metadata.distribution(name)
    paths = [path for path in package.files or () if not _LOCAL.search(path.as_posix())]
    if not any(path.parts[0] in (name, f"{name}.py") for path in paths):
        raise ValueError(f"{name} does not list its files. Install it again with pip.")
    return _wheel(name, package.version, {path.as_posix(): path.read_binary() for path in paths})


def library_wheel() -> tuple[str, bytes]:
    """Make a wheel of the library that is running, less what only a command needs."""
    skipped = ("course/notebooks/", "course/docs/", "course/site/")
    members = {}
    for path in _LIBRARY.rglob("*"):
        name = path.relative_to(_LIBRARY).as_posix()
        hidden = any(part.startswith((".", "__pycache__")) for part in name.split("/"))
        if path.is_file() and not hidden and not name.startswith(skipped):
            members[f"ldp_teach/{name}"] = path.read_bytes()
    return _wheel("ldp_teach", __version__, members)


def _entry(file_name: str, depends: list[str]) -> dict[str, object]:
    name, version = file_name.split("-")[:2]
    return {
        "name": release.canonical(name),
        "version": version,
        "file_name": file_name,
        "install_dir": "site",
        "package_type": "package",
        "imports": [name],
        "depends": depends,
    }


def write_runtime(folder: Path, source: str, kernel_wheels: Path) -> None:
    """Fill `folder` with all that the kernel loads. `source` is where Pyodide comes from."""
    files, lock = release.fetch(source)
    packages = lock["packages"]
    for package in packages.values():
        files[package["file_name"]] = _slimmed(files[package["file_name"]])
    # Only PDF and PostScript need it. It loads when a cell imports it.
    packages["matplotlib"]["depends"].remove("fonttools")

    wheels = dict(map(installed_wheel, _PURE))
    for name in _KERNEL:
        path = next(kernel_wheels.glob(f"{name}-*.whl"))
        wheels[path.name] = path.read_bytes()
    library, content = library_wheel()
    wheels[library] = content
    everything = [release.canonical(name) for name in (*release.PACKAGES, *_PURE, *_KERNEL)]
    for file_name in wheels:
        entry = _entry(file_name, everything if file_name == library else [])
        packages[entry["name"]] = entry
    files |= wheels
    for package in packages.values():
        package["sha256"] = hashlib.sha256(files[package["file_name"]]).hexdigest()

    # Not every server compresses. The ending is not .gz, which some servers take as an order to.
    files[f"{release.WASM}.packed"] = gzip.compress(files[release.WASM], mtime=0)
    first = [packages[n]["file_name"] for n in release.with_dependencies(["ldp-teach"], packages)]
    size = sum(len(files[name]) for name in [*first, f"{release.WASM}.packed", "python_stdlib.zip"])
    start = (STATIC / "start.js").read_text(encoding="utf-8")
    files["start.js"] = f"const TOTAL_BYTES = {size};\n{start}".encode()
    files[release.LOCK] = json.dumps(lock).encode()
    folder.mkdir(parents=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
