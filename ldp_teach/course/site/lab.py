"""JupyterLite, with the course's notebooks and settings."""

import json
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory

from ldp_teach.course.site.runtime import STATIC, write_runtime

PAGE = "lab/index.html"
#: The page's scripts, in order: each may use those before it.
_SCRIPTS = ("page", "storage", "saving", "backup", "keys", "notice", "phone", "reopen")
_FILE_MENU = [
    {"command": "docmanager:download", "rank": 6},  # JupyterLite has it, but puts it in no menu
    {"command": "course:download-work", "rank": 6.1},
    {"command": "course:restore-work", "rank": 6.2},
]
_SETTINGS = {
    "appName": "ldp_teach",
    "exposeAppInBrowser": True,
    "litePluginSettings": {
        "@jupyterlite/pyodide-kernel-extension:kernel": {
            "pyodideUrl": "./pyodide/start.js",
            "disablePyPIFallback": True,
            # The kernel installs whichever of these is not named. start.js loads those it needs.
            "loadPyodideOptions": {
                "packages": [
                    *("comm", "ipykernel", "ipython", "jedi", "micropip"),
                    *("piplite", "pyodide_kernel", "sqlite3", "ssl"),
                ]
            },
        }
    },
    "settingsOverrides": {
        "@jupyterlab/docmanager-extension:plugin": {
            "autosaveInterval": 5,
            "defaultViewers": {"markdown": "Markdown Preview"},
        },
        "@jupyterlab/mainmenu-extension:plugin": {
            "menus": [{"id": "jp-mainmenu-file", "items": _FILE_MENU}]
        },
    },
}


def _extension(package: str) -> Path:
    """Return the folder of the JupyterLab extension that a package installed."""
    try:
        metadata.distribution("jupyterlite-core")
        files = metadata.distribution(package).files or []
        found = (f for f in files if f.name == "package.json" and "labextensions" in f.parts)
        listed = min(found, key=lambda file: len(file.parts))
    except (metadata.PackageNotFoundError, ValueError):
        raise ValueError(
            'The site needs its optional extra. In a checkout: pip install ".[site]"'
        ) from None
    return Path(listed.locate()).resolve().parent


def insert(page: Path, markup: str, *, before: str) -> None:
    """Add to an HTML file, ahead of the first tag `before`."""
    head, tag, tail = page.read_text(encoding="utf-8").partition(before)
    if not tag:
        raise ValueError(f"{page.name} has no {before}, so the site cannot be put together.")
    page.write_text(head + markup + tag + tail, encoding="utf-8")


def build_lab(output: Path, files: dict[Path, str], pyodide: str) -> None:
    """Write JupyterLite to a new folder. `files` are the texts that it starts with."""
    kernel, widgets = _extension("jupyterlite-pyodide-kernel"), _extension("jupyterlab-widgets")
    build = {
        "apps": ["lab"],
        "output_dir": str(output.resolve()),
        "federated_extensions": [str(kernel), str(widgets), str(_extension("anywidget"))],
        "ignore_sys_prefix": True,  # any other extension here might call on another host
        "disable_addons": [f"jupyterlite-pyodide-kernel-{name}" for name in ("piplite", "pyodide")],
        "no_sourcemaps": True,
        "no_unused_shared_packages": True,
    }
    texts = {Path("files", path): text for path, text in files.items()}
    texts[Path("jupyter_lite_config.json")] = json.dumps({"LiteBuildConfig": build})
    texts[Path("jupyter-lite.json")] = json.dumps({"jupyter-config-data": _SETTINGS})
    with TemporaryDirectory() as scratch:
        project = Path(scratch, "project")
        write_runtime(Path(scratch, "pyodide"), pyodide, kernel / "static" / "pypi")
        for path, text in texts.items():
            (project / path).parent.mkdir(parents=True, exist_ok=True)
            (project / path).write_bytes(text.encode())
        command = [sys.executable, "-m", "jupyterlite_core", "build"]
        run = subprocess.run(command, cwd=project, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        if run.returncode:
            print(run.stdout.decode(errors="replace"), file=sys.stderr)
            raise ValueError("JupyterLite could not build the lab; its messages are above.")
        shutil.move(Path(scratch, "pyodide"), output / "pyodide")
    for name in _SCRIPTS:
        shutil.copy(STATIC / f"{name}.js", output / "lab")
        insert(output / PAGE, f'<script src="{name}.js"></script>', before="</body>")
