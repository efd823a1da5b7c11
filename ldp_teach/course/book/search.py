"""A Sphinx extension that writes the index for `static/searchtools.js`: each section's text."""

import json
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx

_NOT_PROSE = (nodes.section, nodes.title, nodes.raw, nodes.math_block, nodes.comment, nodes.image)


def _words(node: nodes.Node) -> str:
    """Return the prose and code of a section, without its subsections and its cells' outputs."""
    if not isinstance(node, nodes.Element):
        return node.astext()
    if node.get("nb_element") == "cell_code_output":
        return ""
    parts = [_words(child) for child in node.children if not isinstance(child, _NOT_PROSE)]
    return ("" if isinstance(node, nodes.TextElement) else " ").join(parts)


def _write_index(app: Sphinx, error: Exception | None) -> None:
    if error is not None:
        return
    pages = []
    for name in sorted(app.env.found_docs):
        sections = [
            [section["ids"][0], section[0].astext(), " ".join(_words(section).split())]
            for section in app.env.get_doctree(name).findall(nodes.section)
        ]
        teaches = name.startswith("notebooks/") and "/solutions/" not in name
        if sections:
            weight = 1 if teaches else 0.6
            pages.append({"address": f"{name}.html", "weight": weight, "sections": sections})
    script = f"Search.setIndex({json.dumps(pages)});\n"
    Path(app.outdir, "searchindex.js").write_text(script, encoding="utf-8")


def setup(app: Sphinx) -> None:
    """Replace Sphinx's own index when the build ends."""
    app.connect("build-finished", _write_index)
