"""The examples, chapters and solutions of each release, from git history, run on today's library.

An error fails a test. A warning does not, because an old call may earn a new one.
Choose tests by their ids: `pytest -m released -k "320aabb and solution and 05"`.
"""

import re
import shutil
import subprocess

import nbformat
import pytest

from tests import notebooks
from tests.notebooks import ROOT

pytestmark = pytest.mark.released

# The released commits, newest first, with their numbers of chapters and of pages with examples.
CHAPTER_COUNTS = {"320aabb": 23, "a3bc84b": 18}
PAGE_COUNTS = {"320aabb": 15, "a3bc84b": 12}
RELEASES = list(CHAPTER_COUNTS)
FOLDERS = {"chapter": "notebooks/", "solution": "notebooks/solutions/"}


def git(*arguments):
    """What git prints. That is nothing without git or the history, as in a downloaded copy."""
    if not shutil.which("git"):
        return ""
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, check=False)
    return done.stdout.decode("utf-8")


def pages_with_examples(release):
    found = git("grep", "-l", "^```python", release, "--", "README.md", "docs")
    return [line.removeprefix(f"{release}:") for line in found.splitlines()]


def released_text(release, path):
    return git("show", f"{release}:{path}")


def later_texts(release, path):
    """The file as it is today and in each later release. Other tests run these versions."""
    texts = [released_text(later, path) for later in RELEASES[: RELEASES.index(release)]]
    if (ROOT / path).exists():
        texts.append((ROOT / path).read_text(encoding="utf-8"))
    return [text for text in texts if text]


def code_of(notebook_text):
    notebook = nbformat.reads(notebook_text, as_version=4)
    return [cell.source for cell in notebooks.code_cells(notebook)]


@pytest.mark.parametrize("release", RELEASES)
def test_the_history_holds_the_release(release):
    assert len(pages_with_examples(release)) == PAGE_COUNTS[release], "This needs a full clone."


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("release", "page"),
    [(release, page) for release in RELEASES for page in pages_with_examples(release)],
)
def test_the_examples_run(release, page, tmp_path, monkeypatch):
    examples = notebooks.examples(released_text(release, page))
    assert examples
    if examples in map(notebooks.examples, later_texts(release, page)):
        pytest.skip("a later version of the page has the same examples, and its test runs them")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples), {})


@pytest.mark.notebook
@pytest.mark.before_release
@pytest.mark.parametrize(
    ("release", "kind", "number"),
    [
        (release, kind, f"{number:02}")
        for release, count in CHAPTER_COUNTS.items()
        for kind in FOLDERS
        for number in range(count)
    ],
)
def test_the_notebook_runs_and_its_answers_are_still_right(release, kind, number, tmp_path):
    paths = git("ls-tree", "--name-only", release, FOLDERS[kind]).splitlines()
    (path,) = [path for path in paths if path.startswith(FOLDERS[kind] + number)]
    text = released_text(release, path)
    if code_of(text) in map(code_of, later_texts(release, path)):
        pytest.skip("a later version of the notebook has the same code, and its test runs it")

    notebook = notebooks.execute(nbformat.reads(text, as_version=4), tmp_path)
    asked = re.findall(r'check\(\s*"(\d+\.\d+[a-z]?)"', notebooks.source(notebook, "code"))
    status = "right" if kind == "solution" else "not tried yet"
    assert asked
    assert {(exercise, status) for exercise in asked} <= notebooks.verdicts(notebook)
