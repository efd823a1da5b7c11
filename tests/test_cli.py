import json
import os
import re
import subprocess
import sys

import pytest

import ldp_teach as ldp
from ldp_teach import cli
from ldp_teach.course import material
from tests.notebooks import CHAPTERS, EXTRAS, ROOT, SOLUTIONS


@pytest.fixture
def launched(monkeypatch, tmp_path):
    """The arguments that JupyterLab would be started with, for a reader whose home is tmp_path."""
    calls = []
    monkeypatch.setattr(sys, "argv", ["ldp-teach"])
    monkeypatch.setattr("runpy.run_module", lambda *_, **__: calls.append(sys.argv[1:]))
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    return calls


def python(*words, cwd, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    return subprocess.run([sys.executable, *words], cwd=cwd, env=environment, capture_output=True)


def test_copy_writes_the_whole_course(tmp_path):
    assert cli.main(["copy", str(tmp_path / "new" / "course")]) == 0
    for path in CHAPTERS + EXTRAS + SOLUTIONS:
        copied = tmp_path / "new" / "course" / path.relative_to(ROOT / "notebooks")
        assert copied.read_text(encoding="utf-8") == path.read_text(encoding="utf-8")


def test_a_second_copy_keeps_edits_and_restores_what_is_missing(tmp_path, capsys):
    cli.main(["copy", str(tmp_path)])
    edited, lost = tmp_path / CHAPTERS[0].name, tmp_path / CHAPTERS[1].name
    edited.write_bytes(b"my notes")
    lost.unlink()
    assert cli.main(["copy", str(tmp_path)]) == 0
    assert edited.read_bytes() == b"my notes"
    assert lost.exists()
    said = capsys.readouterr().out
    assert f"Kept your own version of {edited.name}." in said
    assert "--update" not in said


def test_copy_without_solutions_loses_only_the_sentence_that_links_to_them(tmp_path):
    cli.main(["copy", str(tmp_path), "--no-solutions"])
    copies = {tmp_path / p.relative_to(ROOT / "notebooks"): p for p in CHAPTERS + EXTRAS}
    assert set(tmp_path.rglob("*.ipynb")) == set(copies)
    for pair in copies.items():
        cut, whole = (
            "".join("".join(cell["source"]) for cell in json.loads(p.read_bytes())["cells"])
            for p in pair
        )
        assert "solutions/" not in cut
        assert len(whole) - len(cut) <= 170 * whole.count("solutions/")


def test_a_file_in_the_way_is_one_line_and_a_failure(tmp_path, capsys):
    (tmp_path / "taken").write_bytes(b"mine")
    for words in (["copy"], ["book", "-o"]):
        assert cli.main([*words, str(tmp_path / "taken")]) == 1
        assert capsys.readouterr().err.count("\n") == 1
    assert cli.main(["book", "-o", str(tmp_path)]) == 1
    assert (tmp_path / "taken").read_bytes() == b"mine"


def test_in_a_checkout_the_lab_serves_its_notebooks(launched, monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT / "docs")
    assert cli.main(["--port", "8899", "--no-browser"]) == 0
    assert {f"--ServerApp.root_dir={ROOT / 'notebooks'}", "--port=8899"} <= set(launched[0])
    assert not list(tmp_path.iterdir())


def test_elsewhere_the_course_is_copied_home_first(launched, monkeypatch, tmp_path):
    monkeypatch.setattr(material, "checkout", lambda: None)
    assert cli.main([]) == 0
    home = tmp_path / "ldp-teach-course"
    assert f"--ServerApp.root_dir={home}" in launched[0]
    assert (home / material.FIRST_CHAPTER).exists()


def test_a_mistyped_option_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="2"):
        cli.main(["copy", str(tmp_path), "--solutionless"])
    assert not list(tmp_path.iterdir())


def test_the_lab_gets_the_options_and_gives_the_status(tmp_path):
    stand_in = "import sys; print(*sys.argv[1:]); sys.exit(7)"
    (tmp_path / "jupyterlab.py").write_text(stand_in, encoding="utf-8")
    done = python("-m", "ldp_teach", "--dir", "my course", "--port", "8899", cwd=tmp_path)
    last = done.stdout.decode().splitlines()[-1]
    assert done.returncode == 7
    assert f"root_dir={tmp_path / 'my course'} " in last
    assert f"/lab/tree/{material.FIRST_CHAPTER} --port=8899" in last


_CTRL_C = "signal.raise_signal(signal.SIGINT)"
_MOMENTS = {
    "plain": _CTRL_C,
    "where KeyboardInterrupt is caught": f"try: {_CTRL_C}\nexcept KeyboardInterrupt: pass",
    "where it becomes another error": f"try: {_CTRL_C}\nexcept BaseException: raise ImportError",
    "where errors are ignored": f"class A:\n    def __del__(self): {_CTRL_C}\nA()",
}


@pytest.mark.parametrize("moment", _MOMENTS)
@pytest.mark.parametrize(
    ("words", "module"), [("report a.csv", "pandas"), ("--dir .", "jupyterlab")]
)
def test_ctrl_c_gives_one_line(moment, words, module, tmp_path):
    stand_in = f"import signal\n{_MOMENTS[moment]}\nprint('carried on')"
    (tmp_path / f"{module}.py").write_text(stand_in, encoding="utf-8")
    done = python("-m", "ldp_teach", *words.split(), cwd=tmp_path)
    assert (done.returncode, done.stderr.splitlines()) == (130, [b"ldp-teach: interrupted."])
    assert b"carried on" not in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "console",
    [
        {"PYTHONIOENCODING": "cp1252"},
        {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"},
    ],
    ids=["Windows", "ASCII"],
)
def test_no_command_needs_a_console_that_can_show_its_words(console, tmp_path):
    (tmp_path / "Łódź.csv").write_bytes(b"year,obligors,defaults\n2024,100,0")
    commands = ["copy Łódź", "report Łódź.csv -o Łódź.html --rho 0", "report Ł.csv", "report -h"]
    code = "import sys; from ldp_teach.cli import main\n"
    code += "for words in sys.argv[1:]: print('status', main(words.split()))"
    done = python("-c", code, *commands, cwd=tmp_path, **console)
    assert done.returncode == 0, done.stderr
    assert re.findall(rb"status (\d)", done.stdout) == [b"0", b"0", b"1"]
    assert b"There is no file" in done.stderr
    assert (tmp_path / "Łódź" / CHAPTERS[3].name).read_text("utf-8") == CHAPTERS[3].read_text(
        "utf-8"
    )
    assert "ρ" in (tmp_path / "Łódź.html").read_text("utf-8")


def loaded_by(code, folder):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    done = python("-c", f"{listing}\n{code}", cwd=folder)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.decode().splitlines()[-1].split())


@pytest.mark.parametrize("words", ["--help", "--version", "copy ."])
def test_the_quick_commands_load_neither_numpy_nor_pandas(words, tmp_path):
    loaded = loaded_by(f"from ldp_teach.cli import main; main({words.split()})", tmp_path)
    assert "ldp_teach.course.material" in loaded
    assert not loaded & {"numpy", "pandas"}


def test_the_library_loads_nothing_that_only_pictures_and_books_need(tmp_path):
    loaded = loaded_by("from ldp_teach import *", tmp_path)
    assert "ldp_teach.risk" in loaded
    assert not loaded & {"matplotlib", "seaborn", "ipywidgets", "IPython", "PIL"}
    assert not loaded & {"sphinx", "nbformat", "jupyterlab", "openpyxl", "emcee"}


def test_the_package_lists_its_names_and_gives_the_objects_themselves():
    assert {"posterior", "priors", "datasets", "__version__"} <= set(dir(ldp))
    assert ldp.max_to_sum is sys.modules["ldp_teach.sampling.max_to_sum"].max_to_sum
    assert ldp.risk is sys.modules["ldp_teach.risk"]
    assert ldp.datasets is sys.modules["ldp_teach.data.datasets"]
    with pytest.raises(AttributeError, match="no attribute 'posterier'"):
        ldp.posterier  # noqa: B018
