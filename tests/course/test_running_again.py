"""Running any cell again, at any point, leaves the later results as they were.

That holds if no cell overwrites a name that another reads, which the source shows, and if no cell
changes an object that another made, such as a random generator, which a second run shows.
The second run of each chapter is in test_chapters.py, where it shares the kernel of the first.
"""

import ast
from collections import defaultdict

import nbformat
import pytest

from tests import notebooks
from tests.notebooks import CHAPTERS, EXTRAS, SOLUTIONS

_SCOPES = ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp


def events(node):
    """("read" or "bind", name) for each global name, in the order of execution."""
    if isinstance(node, ast.Name):
        return [("read" if isinstance(node.ctx, ast.Load) else "bind", node.id)]
    if isinstance(node, ast.arg):
        return [("bind", node.arg)]
    if isinstance(node, ast.alias):
        return [("import", (node.asname or node.name).partition(".")[0])]
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Assign | ast.NamedExpr):
        children = [node.value, *children[:-1]]
    if isinstance(node, ast.For):
        children[:2] = node.iter, node.target
    found = [event for child in children for event in events(child)]
    if isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
        found.insert(0, ("read", node.target.id))
    if isinstance(node, _SCOPES):
        local = {name for kind, name in found if kind != "read"}
        found = [event for event in found if event[1] not in local]
    return [*found, ("bind", node.name)] if isinstance(node, ast.FunctionDef) else found


def overwritten(sources):
    """The names that one cell takes from another, and that more than one cell sets."""
    setters, shared, inside = defaultdict(set), set(), defaultdict(set)
    for i, source in enumerate(sources):
        tree, own = ast.parse(source), set()
        for kind, name in events(tree):
            if kind != "read":
                own.add(name)
                setters[name].add(i if kind == "bind" else "import")
            elif name not in own:
                shared.add(name)
        for node in tree.body:
            if isinstance(node, ast.FunctionDef):
                inside[node.name] |= {name for _, name in events(node)}
    for _ in inside:  # a function that other cells call reads its globals from there
        shared |= {name for function in shared for name in inside.get(function, ())}
    return sorted(name for name in shared if len(setters[name]) > 1)


@pytest.mark.parametrize("path", CHAPTERS + EXTRAS + SOLUTIONS, ids=notebooks.name)
def test_no_cell_overwrites_what_another_reads(path):
    cells = notebooks.read(path).cells
    assert overwritten([cell.source for cell in cells if cell.cell_type == "code"]) == []


@pytest.mark.parametrize(
    ("sources", "names"),
    [
        (["for theta in (0, 1): f(theta)", "theta = 0.6", "f(theta)"], ["theta"]),
        (["n = 1", "n += 1"], ["n"]),
        (["n = 1\ndef f(): return n", "n = 2", "f()"], ["n"]),
        (["x = 1\nf(x)", "x = 2\nf(x)", "[x for x in y]", "def g(x): return x", "g(1)"], []),
    ],
)
def test_an_overwritten_name_is_caught(sources, names):
    assert overwritten(sources) == names


@pytest.mark.notebook
def test_a_shared_generator_is_caught(tmp_path):
    sources = "import random\nrng = random.Random(1)", "rng.random()", "random.Random(1).random()"
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    nbformat.write(notebook, tmp_path / "toy.ipynb")
    first_pass, changed = notebooks.run_twice(tmp_path / "toy.ipynb")
    assert changed == ["rng.random()"]
    assert len(notebooks.outputs(first_pass)) == 2
