"""This module finds the chapters, their extras and their solutions."""

import json
import re
from pathlib import Path

FIRST_CHAPTER = "00_start_here.ipynb"
#: The pages that lie beside the chapters. Their marking schemes lie among the solutions.
PAGES = ("glossary.md", "formulas.md", "midterm_project.md", "exam_questions.md")
#: The folder of optional notebooks. Each name starts with the number of the chapter it extends.
EXTRAS = "extras"
#: This extra needs an optional package, so the book shows it without running it.
NEEDS_PYMC = "06_the_same_model_in_pymc.ipynb"
#: The folder of worked answers. It mirrors the top folder, so it has its own folder of extras.
SOLUTIONS = "solutions"
#: The course's parts, and the numbers of their chapters.
PARTS = {
    "I. Foundations": range(6),
    "II. More unknowns": range(6, 11),
    "III. Whole portfolios": range(11, 15),
    "IV. Validation": range(15, 18),
    "V. Checking the model and the sampler": range(18, 20),
    "VI. The whole rating system": range(20, 24),
}
_PACKAGED = Path(__file__).parent
_SOLUTION_LINK = re.compile(r"[^.\n]*(?:\n[^.\n]*)??\[[^\]]*\]\((?:\.\./)?solutions/[^)]*\)[^.]*\.")


def checkout() -> Path | None:
    """Return the source checkout that we are run in or installed from, if there is one."""
    for root in (Path.cwd(), *Path.cwd().parents, _PACKAGED.parents[1]):
        if (root / "notebooks" / FIRST_CHAPTER).is_file() and (root / "ldp_teach").is_dir():
            return root
    return None


def folder(name: str) -> Path:
    """Return the folder "notebooks" or "docs" that came with this installation."""
    packaged = _PACKAGED / name
    return packaged if packaged.is_dir() else _PACKAGED.parents[1] / name


def notebooks(*, solutions: bool = True) -> dict[Path, str]:
    """Return each notebook's text by its path. Without solutions, links to them go too."""
    home = folder("notebooks")
    places = [".", EXTRAS, *([SOLUTIONS, f"{SOLUTIONS}/{EXTRAS}"] if solutions else [])]
    paths = [path for place in places for path in sorted((home / place).glob("[0-9]*.ipynb"))]
    texts = {path.relative_to(home): path.read_text(encoding="utf-8") for path in paths}
    return (
        texts
        if solutions
        else {path: _without_solution_links(text) for path, text in texts.items()}
    )


def pages(*, solutions: bool = True) -> dict[Path, str]:
    """Return each page's text by its path. The marking schemes count as solutions."""
    home = folder("notebooks")
    schemes = sorted((home / SOLUTIONS).glob("*.md")) if solutions else []
    paths = [*(home / name for name in PAGES), *schemes]
    return {path.relative_to(home): path.read_text(encoding="utf-8") for path in paths}


def files(*, solutions: bool = True) -> dict[Path, str]:
    """Return all that a reader's copy holds: the notebooks and the pages."""
    return notebooks(solutions=solutions) | pages(solutions=solutions)


def _without_solution_links(text: str) -> str:
    notebook = json.loads(text)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = _SOLUTION_LINK.sub("", "".join(cell["source"]))
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
