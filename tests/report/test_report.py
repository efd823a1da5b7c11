"""The page, its files and its labels: what is promised whatever the data."""

import hashlib
import io
import re
import sys
from base64 import b64decode
from html import unescape
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from scipy import stats

import ldp_teach as ldp
from ldp_teach._caveats import Caveat, warn
from ldp_teach.course import validation_report
from ldp_teach.estimators import comparison
from ldp_teach.report import context, proposal, scale
from ldp_teach.report.case import open_case
from ldp_teach.report.inputs import NamedFile

CLEAN = b"year,obligors,defaults\n2023,40,0\n2024,60,0\n"
LABELS = ["<img src=x onerror=alert(1)>", r"$\bad$ & co", "=1+1", "正常先"]
PANEL = ldp.RatingHistory([500, 300, 200, 100], [0, 0, 1, 3], [2024], grades=LABELS)


@pytest.fixture(scope="module")
def graded():
    return validation_report(PANEL, pd=[0.001, 0.002, 0.004, 0.02], rho=0, title="<b>Ours</b>")


@pytest.fixture(scope="module")
def clean():
    return validation_report(NamedFile("book.csv", CLEAN))


def test_the_page_opens_with_its_three_answers(graded):
    assert list(graded.answers) == [
        "Are the stated PDs too low in 2024?",
        "What scale do we propose?",
        "What does that cost?",
    ]
    top = unescape(graded.html.partition("<h2")[0])
    assert all(answer in top for answer in graded.answers.values())


def test_labels_stay_text_in_the_page_its_figure_and_its_workbook(graded, tmp_path):
    assert not re.search("<img src=x|<b>Ours", graded.html + graded._repr_html_())
    svg = re.search("(?s)<svg.*</svg>", graded.html)[0]
    assert set(LABELS) <= set(ElementTree.fromstring(svg).itertext())
    book = openpyxl.load_workbook(graded.save_tables(tmp_path / "t.xlsx"))
    assert len(book.sheetnames) == graded.html.count("<table") + 1
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value is not None} == {"s", "n"}
    rows = list(book["2 The review year"].values)[2:]
    assert [row[0] for row in rows] == [*LABELS, "all grades"]
    assert rows[3][1:5] == ("green", 100, 3, 2.0)


def test_the_notebook_frames_the_page_and_a_browser_kernel_offers_downloads(graded, monkeypatch):
    assert unescape(re.search('srcdoc="([^"]*)"', graded._repr_html_())[1]) == graded.html
    assert "download=" not in graded._repr_html_()
    monkeypatch.setattr("ldp_teach.report.result.sys", SimpleNamespace(platform="emscripten"))
    links = dict(re.findall('download="(.*?)" href=".*?base64,(.*?)"', graded._repr_html_()))
    assert b64decode(links["report.html"]).decode() == graded.html
    book = openpyxl.load_workbook(io.BytesIO(b64decode(links["report.xlsx"])))
    assert len(book.sheetnames) == len(graded.tables())


def test_an_upload_and_a_path_give_the_same_page_with_the_name_and_checksum(clean, tmp_path):
    (path := tmp_path / "book.csv").write_bytes(CLEAN)
    assert validation_report(path).html == clean.html
    record = clean.tables()["Record"]["value"]
    assert record["SHA-256 of data"] == hashlib.sha256(CLEAN).hexdigest()
    assert (record["data"], record["ldp-teach version"]) == ("book.csv", ldp.__version__)


def test_a_simulated_page_is_the_same_again(graded):
    again = validation_report(PANEL, pd=[0.001, 0.002, 0.004, 0.02], rho=0, title="<b>Ours</b>")
    assert again.html == graded.html


def test_the_chart_puts_each_pd_on_its_log_scale(graded):
    texts = list(ElementTree.fromstring(re.search("(?s)<svg.*</svg>", graded.html)[0]).iter("text"))
    ticks = {each.text: float(each.get("x")) for each in texts}
    stated = [float(each.get("x")) for each in texts if each.text == "◇"]
    decades = (np.array(stated) - ticks["0.1%"]) / (ticks["1%"] - ticks["0.1%"])
    assert 0.001 * 10**decades == pytest.approx([0.001, 0.002, 0.004, 0.02], rel=0.005)


def test_no_default_gives_a_scale_and_no_test_of_fit(clean):
    assert "The data have no default" in clean.findings[0]
    assert "Goodness of fit" not in clean.tables()
    bound = clean.tables()["Other estimators"].loc["75% upper bound", "independent"]
    assert bound == pytest.approx(stats.beta.ppf(0.75, 1, 100))
    assert not re.search(r"\b(nan|inf|None)\b|could not be", re.sub("<[^>]*>", " ", clean.html))


def test_one_terrible_year_rejects_independence():
    history = ldp.DefaultHistory([200] * 8, [1, 0, 0, 29, 0, 0, 1, 0])
    section = context.fit(open_case(history, rho=0))
    assert "do not fit the assumed ρ of 0" in section.findings[0].text


def test_means_that_lean_on_a_priors_limit_are_marked():
    table = context.other_estimators(open_case(ldp.DefaultHistory([100] * 2, [25, 29]))).tables[0]
    marked = [name for name, *cells in table.rows if all(cell.endswith("†") for cell in cells)]
    assert marked == [f"posterior mean, {x}" for x in comparison.PRIORS if "0.1)" in x]


def test_a_caveat_about_the_file_is_on_the_first_page():
    report = validation_report(CLEAN + b"Total,120,0", rho=0)
    assert "120" in report.findings[0]
    assert report.findings[0] in unescape(
        report.html.partition("2. What scale do we propose?</h2")[0]
    )


@pytest.mark.parametrize(
    ("module", "name"),
    [(comparison, "upper_bound"), (proposal, "posterior"), (scale, "irb_risk_weight")],
)
def test_no_doubt_is_lost(monkeypatch, module, name):
    real, calls = getattr(module, name), []

    def doubting(*arguments, **options):
        if not calls:
            warn(Caveat("test", "A doubt."))
        calls.append(name)
        return real(*arguments, **options)

    monkeypatch.setattr(module, name, doubting)
    assert "A doubt." in validation_report(ldp.DefaultHistory(500, 1), rho=0).findings


def test_a_method_that_refuses_is_a_finding_and_a_terminal_sees_progress(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    report = validation_report(ldp.DefaultHistory([200] * 5, [0, 0, 30, 0, 0]), rho=0, alpha=0.001)
    assert "'Goodness of fit' could not be computed. No model" in " ".join(report.findings)
    assert "Writing the report" in terminal.getvalue()


@pytest.mark.parametrize(("method", "name"), [("save", "r.html"), ("save_tables", "t.xlsx")])
def test_saving_keeps_an_existing_file(clean, tmp_path, method, name):
    (path := tmp_path / name).write_bytes(b"mine")
    with pytest.raises(ValueError, match="overwrite=True"):
        getattr(clean, method)(path)
    assert path.read_bytes() == b"mine"
    assert len(getattr(clean, method)(path, overwrite=True).read_bytes()) > 1000


def bank_of_21_grades():
    """Moves of three years between 21 named grades, and their master scale."""
    kinds = "Exceptional Excellent Strong Satisfactory Acceptable Vulnerable Substandard"
    names = [f"{kind} {part}" for kind in kinds.split() for part in ("upper", "middle", "lower")]
    pds, rng = np.geomspace(0.0003, 0.2, 21), np.random.default_rng(5)
    data, master = ["year,rating,closing rating,obligors"], ["Grade,PD,EAD,LGD,Maturity"]
    for g, (name, pd) in enumerate(zip(names, pds, strict=True)):
        master.append(f"{name},{pd:.4%},{rng.integers(10**8, 10**10)},45%,2.5")
        for year in (2023, 2024, 2025):
            defaults = rng.poisson(1400 * pd * (4 if g % 5 == 0 else 1))
            ends = {names[g - 1]: 150, name: 1100, names[(g + 1) % 21]: 150, "Default": defaults}
            data += [f"{year},{name},{end},{n}" for end, n in ends.items()]
    return "\n".join(data).encode(), "\n".join(master).encode()


BROKEN_WORDS = """() => [...document.querySelectorAll('table:not(.words) th')].flatMap(cell =>
    [...(cell.firstChild?.nodeValue ?? '').matchAll(/\\w+/g)].filter(word => {
        const range = new Range();
        range.setStart(cell.firstChild, word.index);
        range.setEnd(cell.firstChild, word.index + word[0].length);
        return range.getClientRects().length > 1;
    }).map(word => word[0]))"""


@pytest.mark.browser
def test_21_named_grades_fit_four_a4_pages_and_a_phone(browser, tmp_path):
    data, master = bank_of_21_grades()
    report = validation_report(data, master_scale=master, margin_a=0.1)
    address, page, requests = report.save(tmp_path / "r.html").as_uri(), browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    assert requests == [address]
    assert "Moves" in report.tables()
    for media, width in (("screen", 390), ("print", 680)):  # A4 less its margins
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(BROKEN_WORDS) == []
    last_light = "document.querySelector('table').getBoundingClientRect().bottom"
    assert page.evaluate(last_light) < 1009  # the height of the first page
    page.add_style_tag(content=".appendix, .appendix ~ * { display: none }")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) <= 4
