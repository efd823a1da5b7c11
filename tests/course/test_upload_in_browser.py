"""A reader goes from a file to its downloaded report, in a real JupyterLab."""

import hashlib

import pytest
from playwright.sync_api import expect

from tests.browser import PATIENCE, LabPage, jupyterlab, write_notebook
from tests.uploading import download, report_page, upload

pytestmark = pytest.mark.browser

WITH_PDS = "Year,Obligors,Defaults,PD\n2023,1000,1,0.1%\n2024,1000,9,0.1%\n"


@pytest.fixture(scope="module")
def tab(browser, tmp_path_factory):
    """The server is a plain one, with Jupyter's own limit of 10 MiB on a message."""
    folder = tmp_path_factory.mktemp("upload")
    code = "from ldp_teach import explore\nexplore.upload_and_explore()"
    write_notebook(folder / "upload.ipynb", code)
    with jupyterlab(["-m", "jupyterlab"], folder) as lab:
        opened = LabPage(browser, lab, "upload.ipynb", height=1400)
        opened.run_all()
        yield opened
        faults = opened.faults()
        opened.close()
    assert faults == []


def choose(tab, path, text, *box):
    path.write_text(text, encoding="utf-8")
    upload(tab.explorers().first, path, *box)


def says(tab, words):
    expect(tab.page.locator(".ldp-form")).to_contain_text(words, timeout=PATIENCE)


def test_a_pd_column_is_tested_and_a_second_file_replaces_the_first(tab, tmp_path):
    explorer = tab.explorers().first
    choose(tab, tmp_path / "first.csv", WITH_PDS)
    says(tab, "first.csv: 10 defaults in 2,000 obligor-years")
    page = report_page(explorer)
    assert "red in 2024, with 9 defaults against 1.0" in page
    assert hashlib.sha256((tmp_path / "first.csv").read_bytes()).hexdigest() in page
    assert download(explorer, "Download its tables")[0] == "first-tables.xlsx"

    with tab.picture_changes(explorer):
        choose(tab, tmp_path / "bad.csv", WITH_PDS.replace("2024,1000", "2024,"))
    says(tab, "bad.csv could not be read. In row 3, column 'Obligors' is empty")
    assert explorer.get_by_role("link").count() == 0

    choose(tab, tmp_path / "second.csv", WITH_PDS.replace(",9,", ",0,"))
    says(tab, "second.csv: 1 default in 2,000 obligor-years")
    tab.run_all()
    says(tab, "second.csv: 1 default in 2,000 obligor-years")
    page = report_page(explorer)
    assert "second.csv" in page
    assert "first.csv" not in page
    assert "red in 2024" not in page


def test_a_file_of_12_mb_arrives(tab, tmp_path):
    rows = (f"2024,{i:0110},{int(i < 300)},0.1%\n" for i in range(100_000))
    choose(tab, tmp_path / "large.csv", "Year,Obligor ID,Default flag,PD\n" + "".join(rows))
    assert (tmp_path / "large.csv").stat().st_size > 12e6
    says(tab, "large.csv: 300 defaults in 100,000 obligor-years")
    assert "red in 2024, with 300 defaults against 100" in report_page(tab.explorers().first)


def test_dated_ratings_with_a_question_and_a_master_scale(tab, tmp_path):
    explorer, grades = tab.explorers().first, ["Elm", "Fir", "Oak"]
    rows = [f"{i},2023-01-01,{grades[i % 3]}\n" for i in range(300)]
    rows += [f"{3 * i},2024-0{i + 1}-15,Default\n" for i in range(6)]
    rows += ["1,2023-05-10,Oak\n", "2,2024-12-31,Fir\n"]
    choose(tab, tmp_path / "ratings.csv", "Obligor,Date,Rating\n" + "".join(rows))
    explorer.get_by_role("listbox").select_option(label="Oak")
    explorer.get_by_role("button", name="Move up").click()
    expect(explorer.get_by_role("listbox")).to_have_text("ElmOakFir", timeout=PATIENCE)
    explorer.get_by_role("button", name="Use this answer").click()
    says(tab, "best first: Elm, Oak, Fir")

    scale = "Grade,PD\nOak,0.1%\nElm,0.5%\nFir,1%\n"
    choose(tab, tmp_path / "scale.csv", scale, "Master scale (optional)")
    says(tab, "best first: Oak, Elm, Fir")
    says(tab, "ratings.csv: 6 defaults in 600 obligor-years")
    assert "Elm is red in 2024, with 6 defaults against 0.5" in report_page(explorer)
