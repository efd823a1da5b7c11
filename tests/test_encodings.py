"""Text files are opened with a stated encoding, since the default differs between machines."""

import ast

import pytest
from IPython.core.inputtransformer2 import TransformerManager

from tests import notebooks

# Where each function takes its encoding by position, as a method.
POSITIONS = {"open": 2, "read_text": 0, "write_text": 1}


def unstated(code):
    """The lines that leave the encoding to the locale. Ruff's rule misses paths of unknown type."""
    lines = []
    for call in (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)):
        *owner, name = ast.unparse(call.func).split(".")
        if name not in POSITIONS or owner in (["Image"], ["webbrowser"]):
            continue
        arguments = call.args[not owner :]
        named = {keyword.arg: keyword.value for keyword in call.keywords}
        mode = arguments[0] if arguments else named.get("mode", ast.Constant("r"))
        modes = [mode.body, mode.orelse] if isinstance(mode, ast.IfExp) else [mode]
        binary = name == "open" and all("b" in str(getattr(m, "value", "")) for m in modes)
        if not (binary or "encoding" in named or len(arguments) > POSITIONS[name]):
            lines.append(call.lineno)
    return lines


@pytest.mark.parametrize(
    "code", ["open('b')", "p.open('w')", "(p / q).read_text()", "p.write_text(x)"]
)
def test_the_check_sees_a_missing_encoding(code):
    assert unstated(code) == [1]
    assert unstated(code[:-1] + "," * (code[-2] != "(") + "encoding='utf-8')") == []


def test_the_library_and_the_chapters_state_every_encoding():
    codes = {path: path.read_bytes() for path in (notebooks.ROOT / "ldp_teach").rglob("*.py")}
    for path in notebooks.CHAPTERS + notebooks.EXTRAS + notebooks.SOLUTIONS:
        cells = notebooks.source(notebooks.read(path), "code")
        codes[path] = TransformerManager().transform_cell(cells)
    assert {path: lines for path, code in codes.items() if (lines := unstated(code))} == {}
