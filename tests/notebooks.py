"""Finding, running and reading the course's notebooks."""

import os
import re
from copy import deepcopy
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
CHAPTERS = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))
EXTRAS = sorted((ROOT / "notebooks" / "extras").glob("[0-9]*.ipynb"))
SOLUTIONS = [
    path
    for folder in ("solutions", "solutions/extras")
    for path in sorted((ROOT / "notebooks" / folder).glob("[0-9]*.ipynb"))
]

_STRICT = "import warnings as _warnings; _warnings.simplefilter('error')"
_CAVEATS_SHOWN = (
    "import ldp_teach; _warnings.simplefilter('default', ldp_teach.DoubtfulResultWarning)"
)
_RELAXED = "_warnings.simplefilter('ignore')"  # the kernel's own shutdown warns
_NUMBER = r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?%?"
_LABEL = r"(?i)\b(exercise|table|figure|section|equation|python)s?\s+[\d.]+((,| and|-) ?[\d.]+)*"


def read(path):
    return nbformat.read(path, as_version=4)


def name(path):
    """A notebook's name in a test's identifier, such as solutions-extras-07_copulas."""
    return "-".join(path.relative_to(ROOT / "notebooks").with_suffix("").parts)


def number(path):
    """The number of the chapter that a notebook is, extends or solves."""
    return int(path.name[:2])


def extras_of(chapter):
    return [path for path in EXTRAS if number(path) == number(chapter)]


def solution_of(path):
    return ROOT / "notebooks" / "solutions" / path.relative_to(ROOT / "notebooks")


def exercises(path):
    """The numbers of the exercises that a notebook's cells check."""
    return set(re.findall(r'\bcheck\(\s*"(\d+\.\d+[a-z]?)"', source(read(path), "code")))


def kernel_environment():
    """Kernels import the checkout under test, draw inline, and leave saved progress alone."""
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    return environment | {
        "PYTHONPATH": str(ROOT),
        "OPENBLAS_NUM_THREADS": "1",
        "LDP_TEACH_PROGRESS": "off",
    }


def teaches_a_warning(cell):
    return "teaches-warning" in cell.metadata.get("tags", [])


def _strict(cells):
    """The cells, with warnings as errors, except for caveats in the cells that teach them."""
    new_cell = nbformat.v4.new_code_cell
    strict = [new_cell(_STRICT)]
    for cell in cells:
        if teaches_a_warning(cell):
            strict += [new_cell(_CAVEATS_SHOWN), cell, new_cell(_STRICT)]
        else:
            strict.append(cell)
    return [*strict, new_cell(_RELAXED)]


def run(path, *, finally_run=""):
    """Execute a notebook with warnings as errors, and then the code `finally_run`."""
    notebook = read(path)
    notebook.cells = [*_strict(notebook.cells), nbformat.v4.new_code_cell(finally_run)]
    return execute(notebook, path.parent)


def run_twice(path):
    """Execute a notebook as `run` does, and then its cells again, from the last to the first.

    Returns the notebook with the outputs of the first pass, and the source of each cell that
    showed something else in the second.
    """
    notebook = read(path)
    cells = code_cells(notebook)
    again = deepcopy(cells)
    for cell in again:
        cell.id += "-again"
    first_pass = _strict(notebook.cells)
    notebook.cells = first_pass + again[::-1]
    execute(notebook, path.parent)
    notebook.cells = first_pass
    changed = [
        first.source
        for first, second in zip(cells, again, strict=True)
        if _shown(first) != _shown(second) and "timed" not in first.metadata.get("tags", [])
    ]
    return notebook, changed


def _shown(cell):
    """A cell's text and pictures. Widgets get new identifiers, and timings vary."""
    streams = "".join(o.text for o in cell.outputs if o.get("name") == "stdout")
    data = [o.data for o in cell.outputs if "data" in o]
    pictures = [each["image/png"] for each in data if "image/png" in each]
    texts = [re.sub(r"0x\w+", "", each.get("text/plain", "")) for each in data]
    return streams, [text for text in texts if text and "it/s]" not in text], pictures


def execute(notebook, folder):
    place = {"metadata": {"path": str(folder)}}
    client = NotebookClient(notebook, timeout=600, resources=place, store_widget_state=False)
    return client.execute(env=kernel_environment())


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def source(notebook, kind):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == kind)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def printed(notebook):
    """All that the cells show as text, tables and the explorers' sentences included."""
    texts = []
    for output in outputs(notebook):
        data = output.get("data", {})
        html = re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", data.get("text/html", ""))
        texts += [output.get("text", ""), data.get("text/plain", ""), html]
    return "\n".join(texts)


def verdicts(notebook):
    """The pairs (exercise, status) that an executed notebook's checks printed."""
    pattern = r"Exercise (\d+\.\d+[a-z]?): (right|not tried yet|not yet)\."
    return set(re.findall(pattern, printed(notebook)))


def examples(markdown):
    """The Python examples of a page."""
    return re.findall(r"(?ms)^```python\n(.*?)^```", markdown)


def _numbers(text):
    return set(re.findall(_NUMBER, text.replace("−", "-")))


def unsupported_numbers(notebook):
    """Numbers in the prose of an executed notebook that nothing backs up.

    A computed number stands alone in bold, and a cell must print it exactly so. Any other number
    with a decimal point must be printed too, or be an input in the code, or be listed in the
    notebook's metadata (`ldp_teach.quoted`) as a figure quoted from elsewhere.
    """
    prose = re.split(r"## References", source(notebook, "markdown"))[0]
    prose = re.sub(r"(?s)## Exercises.*?(?=## Going further|$)", " ", prose)
    prose = re.sub(r"(?s)\$\$.*?\$\$|\$.*?\$|`.*?`|\]\(.*?\)", " ", re.sub(_LABEL, " ", prose))
    shown = _numbers(printed(notebook))
    bold = set(re.findall(rf"\*\*({_NUMBER})(?: bp)?\*\*", prose.replace("−", "-")))
    inputs = {n for n in _numbers(source(notebook, "code")) if not set(n) & set(",%")}
    inputs |= {f"{100 * float(number):.10g}%" for number in inputs} | {"2.5%", "97.5%"}
    quoted = set(notebook.metadata.get("ldp_teach", {}).get("quoted", []))
    decimals = {number for number in _numbers(prose) if "." in number}
    return sorted((bold - shown) | (decimals - shown - inputs - quoted))
