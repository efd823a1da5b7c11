"""The hours of study that the teaching guide gives: `python -m tests.benchmarks.hours`."""

import re

from tests import notebooks, slides

WORDS_A_MINUTE, LINES_A_MINUTE = 50, 2
EXPLORER_MINUTES, EXERCISE_MINUTES, FUNCTION_MINUTES = 10, 10, 25
ROUTES = {
    "A weekend": range(4),
    "A second weekend": [4, 5],
    "A new validator": [*range(6), 15, 17],
    "A whole rating system": range(20, 24),
    "A term": range(19),
}


def minutes(cell):
    if cell.cell_type == "code":
        lines = 0 if slides.is_folded(cell) else len(re.findall(r"(?m)^ *\S", cell.source))
        return lines / LINES_A_MINUTE + EXPLORER_MINUTES * slides.is_explorer(cell)
    text = re.sub(r"(?s)\$\$.*?\$\$|\$.*?\$", "formula", cell.source)
    words = sum(bool(re.search(r"\w", word)) for word in re.sub(r"<.*?>", " ", text).split())
    kinds = re.findall(r"\*\*Exercise [\d.]+ \((.*?)\)", cell.source)
    work = (FUNCTION_MINUTES if "function" in kind else EXERCISE_MINUTES for kind in kinds)
    return words / WORDS_A_MINUTE + sum(work)


def hours(path):
    """A notebook's time up to "Going further" or its references, to the nearest half hour."""
    total = 0
    for cell in notebooks.read(path).cells:
        if cell.source.startswith(("## Going further", "## References")):
            break
        total += minutes(cell)
    return round(total / 30) / 2


if __name__ == "__main__":
    for path in notebooks.CHAPTERS + notebooks.EXTRAS:
        print(f"{hours(path):5g}  {'extra ' * (path in notebooks.EXTRAS)}{path.stem}")
    for route, numbers in ROUTES.items():
        print(f"{sum(hours(notebooks.CHAPTERS[n]) for n in numbers):5g}  {route}")
