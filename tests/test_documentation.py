"""The README's and the manual's examples run, and the reference is complete."""

import inspect
import re
import subprocess
import sys
from urllib.parse import urlparse

import pytest

from ldp_teach.course.book.reference import PUBLIC_MODULES, public_objects
from tests import notebooks
from tests.notebooks import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC = {f"{m}.{n}": thing for m in PUBLIC_MODULES for n, thing in public_objects(m).items()}


def examples(page):
    return notebooks.examples(page.read_text(encoding="utf-8"))


def test_the_readme_example_prints_what_it_says(capsys):
    (code,) = examples(ROOT / "README.md")
    exec(code, {})
    claimed = re.findall(r"# (\d\S*)$", code, flags=re.MULTILINE)
    assert len(claimed) == 2
    assert capsys.readouterr().out.split() == claimed


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=pytest.mark.slow if page.stem == "sampler" else ())
        for page in PAGES[1:]
        if examples(page)
    ],
)
def test_the_manuals_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(examples(page)), names)
    assert len(names) > 1


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_links_lead_somewhere(page):
    links = map(urlparse, re.findall(r"\]\(([^)\s]+)\)", page.read_text(encoding="utf-8")))
    assert [x.path for x in links if not x.scheme and not (page.parent / x.path).exists()] == []


def test_every_public_name_points_to_its_chapter_and_has_an_example():
    lacking = []
    for name, thing in PUBLIC.items():
        words = inspect.getdoc(thing) or ""
        if not re.search(r"(?i)chapters?\s+\d", words):
            lacking.append(f"{name}: chapter")
        if ">>>" not in words and not (inspect.isclass(thing) and issubclass(thing, Exception)):
            lacking.append(f"{name}: example")
    assert not lacking, "; ".join(lacking)


def test_each_path_that_the_source_tells_a_reader_to_type_works_in_a_fresh_python():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "ldp_teach").rglob("*.py"))
    paths = set(re.findall(r"`(ldp\.[\w.]+)\?\?`", source))
    assert paths
    program = "\n".join(["import ldp_teach as ldp", *sorted(paths)])
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)
