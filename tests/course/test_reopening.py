"""Opening things in a real JupyterLab: a saved notebook, and the glossary."""

import nbformat
import pytest
from playwright.sync_api import expect

from ldp_teach.course.copying import Copy
from tests.browser import LabPage, jupyterlab

pytestmark = [pytest.mark.browser, pytest.mark.slow]

CELLS = [
    "from ldp_teach import explore\nexplore.inverting_the_test()",
    "display(explore.a_bad_year())\nprint('after')",
    "from ldp_teach._progress import progress\nfrom ldp_teach.sampling.running import collect\n"
    "sum(progress(collect(range(99), draws=10, warmup=0, progress=True), 'Adding', long=True))",
]
# Each picture that a reader can see, as its height over its width.
SHAPES = """all => all.map(e => e.getBoundingClientRect()).filter(box => box.height > 50)
    .map(box => box.height / box.width)"""


def write(cells, path):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)


def seen(tab):
    """The shapes of the pictures, the number of live sliders, and the outputs' visible text."""
    tab.page.wait_for_timeout(3000)  # the widget manager looks for a model for two seconds
    shapes = tab.page.locator(".jp-OutputArea :is(img, [role=img])").evaluate_all(SHAPES)
    sliders = tab.page.locator(".noUi-handle:visible").count()
    return shapes, sliders, "".join(tab.page.locator(".jp-OutputArea").all_inner_texts())


def test_each_explorer_shows_one_picture_awake_or_asleep(browser, tmp_path):
    write(list(map(nbformat.v4.new_code_cell, CELLS)), tmp_path / "a.ipynb")

    def check_awake():
        shapes, sliders, text = seen(tab)
        assert (len(shapes), tab.faults()) == (2, [])
        assert sliders > 0
        assert "asleep" not in text
        return shapes

    def check_asleep():
        shapes, sliders, text = seen(tab)
        assert shapes == pytest.approx(awake, rel=0.01)
        assert (sliders, text.count("To wake it"), text.count("is this bad")) == (0, 2, 1)
        assert "after" in text
        assert not [w for w in ("widget", "Sampling", "Adding", "base64") if w in text]

    with jupyterlab(["-m", "jupyterlab"], tmp_path) as lab:
        tab = LabPage(browser, lab, "a.ipynb", height=1700)
        tab.run_all()
        awake = check_awake()
        tab.command("docmanager:save")
        tab.page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        check_asleep()
        tab.close()
        assert (tmp_path / "a.ipynb").stat().st_size < 300_000

        stranger = nbformat.read(tmp_path / "a.ipynb", 4)
        stranger.cells[0].source += "\n"  # so that its signature no longer holds
        nbformat.write(stranger, tmp_path / "b.ipynb")
        for name, trusted in (("a.ipynb", True), ("b.ipynb", False)):
            tab = LabPage(browser, lab, name, height=1700)
            cell = "jupyterapp.shell.currentWidget.content.model.cells.get(0)"
            assert tab.page.evaluate(f"{cell}.trusted") == trusted
            check_asleep()
            tab.run_all()
            check_awake()
            tab.close()


def test_a_link_opens_the_glossary_at_its_entry(browser, tmp_path):
    Copy(tmp_path).add_missing()
    terms = ["Posterior predictive", "Kendall's tau", "CreditRisk+"]
    links = " ".join(f"[{term}](glossary.md#{term.replace(' ', '-')})" for term in terms)
    write([nbformat.v4.new_markdown_cell(links)], tmp_path / "a.ipynb")
    with jupyterlab(["-m", "jupyterlab"], tmp_path) as lab:
        tab = LabPage(browser, lab, "a.ipynb")
        for term in terms:
            tab.command("docmanager:open", path="a.ipynb")
            tab.page.locator(".jp-Notebook").get_by_role("link", name=term).click()
            entry = tab.page.get_by_role("heading", name=f"{term}¶", exact=True)
            expect(entry).to_be_in_viewport(timeout=60_000)
        tab.close()
