"""A reader uses the site in Chromium. It is served under a sub-path, and may ask no other host."""

import io

import openpyxl
import pandas
import pytest
from playwright.sync_api import expect

from ldp_teach.course import validation_report
from tests.browser import PATIENCE
from tests.notebooks import CHAPTERS, read
from tests.site.printed import numbers, text_of
from tests.site.visit import Visit, hosting
from tests.uploading import download, report_page, upload

pytestmark = [pytest.mark.browser, pytest.mark.slow]

BOOK = pandas.DataFrame({"year": [2020, 2021], "obligors": [1500, 50], "defaults": [0, 2]})


@pytest.fixture
def host(site, request):
    with hosting(site, getattr(request, "param", None)) as running:
        yield running


@pytest.fixture
def visit(host, browser):
    visiting = Visit(browser, host)
    expect.set_options(timeout=PATIENCE)
    yield visiting
    expect.set_options(timeout=None)
    visiting.close()
    assert host.outside == []


def test_from_the_front_page_to_an_edit_that_survives_a_reload(visit, host):
    page = visit.page
    page.goto(host.address)
    assert "kept in that browser’s storage only" in page.locator("article").inner_text()
    page.locator("article").get_by_role("link", name="0. Start here", exact=True).click()
    page.wait_for_url(f"**/{CHAPTERS[0].stem}.html")
    page.get_by_role("link", name="Run in your browser").click()
    assert "Loading Python" in visit.notice("downloading")
    assert "File, then Download" in visit.notice("ready")
    visit.run_all()
    explorer = visit.explorers().first
    with visit.picture_changes(explorer):
        explorer.locator(".noUi-handle").last.press("ArrowLeft")  # the obligors seen
    expect(visit.run_cell('check("0.1", 0.24)')).to_contain_text("percentage")
    mine = 'check("0.1", 3 / 1250)'
    expect(visit.run_cell(mine)).to_contain_text("Exercise 0.1: right.")
    assert visit.faults() == []

    page.wait_for_function("!jupyterapp.shell.currentWidget.context.model.dirty")  # autosave
    page.reload()
    visit.notice("ready")
    with page.expect_download() as saving:
        page.get_by_role("menuitem", name="File").click()
        page.get_by_role("menuitem", name="Download", exact=True).click()
    assert saving.value.suggested_filename == CHAPTERS[0].name
    assert "3 / 1250" in saving.value.path().read_text(encoding="utf-8")
    visit.run_all()  # with the bytecode that the first Python kept
    assert visit.explorers().count() == 1
    assert visit.faults() == []

    page.wait_for_function("!jupyterapp.shell.currentWidget.context.model.dirty")
    page.locator(".jp-Notebook a[href*='glossary.md']").first.click()
    glossary = page.locator(".jp-MarkdownViewer")
    expect(glossary.get_by_role("heading", name="Asset correlation")).to_be_attached()
    expect(glossary.locator("mjx-container").first).to_be_attached()

    fresh = page.evaluate(
        """async (name) => {
            await jupyterapp.serviceManager.contents.delete(name);
            const file = await jupyterapp.serviceManager.contents.get(name, { content: true });
            return file.content.cells.length;
        }""",
        CHAPTERS[0].name,
    )
    assert fresh == len(read(CHAPTERS[0]).cells)


@pytest.mark.parametrize("host", ["intranet.test"], indirect=True)
def test_a_file_goes_in_and_its_report_comes_out(visit, tmp_path):
    visit.open(CHAPTERS[17].name)
    assert not visit.page.evaluate("isSecureContext")
    visit.notice("ready")
    visit.run_all()
    explorer = visit.explorers().filter(has=visit.page.locator(".ldp-form")).first

    def choose(name, write):
        write(str(tmp_path / name), index=False)  # given a Path, pandas would write xlsx
        upload(explorer, tmp_path / name)

    for name, write in ("book.parquet", BOOK.to_parquet), ("book.ods", BOOK.to_excel):
        choose(name, write)
        expect(explorer).to_contain_text(f"{name} could not be read. Python in the browser cannot")
        expect(explorer).to_contain_text("Save the table as .xlsx or CSV.")
    with visit.picture_changes(explorer):
        choose("book.xlsx", BOOK.to_excel)
    expect(explorer).to_contain_text("book.xlsx: 2 defaults in 1,550 obligor-years")

    explorer.get_by_text("Settings", exact=True).click()
    explorer.get_by_label("One PD to test").fill("0.1%")
    explorer.get_by_label("One PD to test").press("Enter")
    expect(explorer).to_contain_text("The PDs to test come from the settings")
    page, (_, tables) = report_page(explorer), download(explorer, "Download its tables")
    assert "book.xlsx" in page
    native = validation_report(tmp_path / "book.xlsx", pd=0.001)
    words = text_of([{"data": {"text/html": page}}])
    assert set(numbers(" ".join(native.findings))) <= set(numbers(words))
    assert len(openpyxl.load_workbook(io.BytesIO(tables)).sheetnames) >= len(native.tables())
    assert visit.faults() == []


def test_a_file_that_the_server_lacks_is_named(visit, host, site):
    host.withheld = (next(site.glob("pyodide/scipy-*.whl")).name,)
    visit.open(CHAPTERS[0].name)
    assert f"{host.withheld[0]} is missing" in visit.notice("failed")


def test_a_request_to_another_host_would_be_heard(visit, host, site):
    with hosting(site) as other:
        visit.page.goto(host.address)
        visit.page.evaluate(
            """(address) => new Promise((done) => {
                const code = `fetch("${address}").catch(() => {}).then(() => postMessage(0))`;
                new Worker(URL.createObjectURL(new Blob([code]))).onmessage = () => done();
            })""",
            other.address,
        )
    assert (host.outside, other.sent) == ([other.address], [])
    host.outside.clear()
