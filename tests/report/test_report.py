"""The report's numbers against closed forms, and its promises about files and labels."""

import hashlib
import io
import re
import subprocess
import sys
from base64 import b64decode
from html import unescape
from types import SimpleNamespace
from xml.etree import ElementTree

import matplotlib
import pandas
import pytest
from scipy import stats

import ldp_teach as ldp
from ldp_teach import percent
from ldp_teach.cli import main
from ldp_teach.course import validation_report
from ldp_teach.report import fits

CLEAN = b"year,obligors,defaults\n2023,40,0\n2024,60,0\n"
LABELS = ["<img src=x onerror=alert(1)>", r"$\bad$ & co", "正常先"]
ROWS = [(0, 500, 0, 0.001), (1, 300, 2, 0.0002), (2, 200, 1, 0.02)]
GRADED = "grade,n,k,pd\n" + "".join(f"{LABELS[i]},{n},{k},{pd}\n" for i, n, k, pd in ROWS)


def table(report, caption):
    """A table of the page as {row: {column: text}}."""
    markup = re.search(rf'(?s)aria-label="{caption}.*?</table>', report.html)[0]
    (_, *names), *rows = (
        [unescape(cell) for cell in re.findall(r"<t[hd](?: [^>]*)?>(.*?)</t[hd]>", row)]
        for row in re.findall(r"<tr>(.*?)</tr>", markup)
    )
    return {label: dict(zip(names, cells, strict=True)) for label, *cells in rows}


@pytest.fixture(scope="module")
def graded():
    return validation_report(GRADED.encode(), rho=0, confidence=0.8)


@pytest.fixture(scope="module")
def clean():
    return validation_report(CLEAN)


def test_estimates_by_grade_and_pooled_match_the_beta_law(graded):
    shown = table(graded, "With independent")
    for label, n, k in [(LABELS[1], 300, 2), ("all grades", 1000, 3)]:
        assert shown["80% upper bound"][label] == percent(stats.beta.ppf(0.8, k + 1, n - k))
        assert shown["posterior mean, conservative"][label] == percent((k + 1) / (n + 1))
    assert shown["most prudent, 80%"][LABELS[1]] == percent(stats.beta.ppf(0.8, 4, 497))
    assert graded.table().loc["all grades", "default rate"] == 0.003


def test_the_pd_column_is_tested_by_grade(graded):
    shown = table(graded, "The one-sided")
    assert shown[LABELS[1]]["binomial"] == f"{stats.binom.sf(1, 300, 0.0002):.3f}"
    assert [row["verdict"] for row in shown.values()].count("too low") == 1
    assert f"too low: {LABELS[1]}." in " ".join(graded.findings)


def test_capital_is_floored_and_averaged_over_obligors(graded):
    shown = table(graded, "Risk weights")
    weights = ldp.risk.irb_risk_weight([0.001, 0.0005, 0.02])
    assert shown[LABELS[1]]["stated PD"] == f"{weights[1]:.1%}*"
    assert shown["all grades"]["stated PD"] == f"{weights @ [0.5, 0.3, 0.2]:.1%}"


def test_what_would_mislead_is_said_at_the_top():
    findings = " ".join(validation_report(CLEAN + b"Total,120,0", rho=0).findings)
    assert "its total of 'obligors' is 120, but the rows add up to 100" in findings
    assert "No PD was stated" in findings
    assert "below the floor of 0.05% was raised" in findings


def test_labels_stay_text_in_the_page_and_its_figures(graded):
    assert "<img src=x" not in graded.html + graded._repr_html_()
    assert list(table(graded, "Totals")) == [*LABELS, "all grades"]
    pictures = [b64decode(data) for data in re.findall('base64,([^"]+)', graded.html)]
    texts = {
        text for svg in pictures for text in ElementTree.parse(io.BytesIO(svg)).getroot().itertext()
    }
    assert set(LABELS) <= texts


def test_the_notebook_frames_the_page_and_a_browser_kernel_offers_downloads(graded, monkeypatch):
    framed = unescape(re.search('srcdoc="([^"]*)"', graded._repr_html_())[1])
    before, _, rest = graded.html.partition("<nav>")
    assert framed == before + rest.partition("</nav>")[2]
    assert "download=" not in graded._repr_html_()
    with monkeypatch.context() as patch:
        patch.setattr("ldp_teach.report.result.sys", SimpleNamespace(platform="emscripten"))
        links = dict(re.findall('download="(.*?)" href=".*?base64,(.*?)"', graded._repr_html_()))
    assert b64decode(links["report.html"]).decode() == graded.html
    sheets = pandas.read_excel(io.BytesIO(b64decode(links["report.xlsx"])), None, engine="openpyxl")
    assert len(sheets) == len(graded.tables())


@pytest.mark.browser
def test_the_saved_page_draws_its_figures_and_fetches_nothing(graded, browser, tmp_path):
    address, page, events = graded.save(tmp_path / "r.html").as_uri(), browser.new_page(), []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.set_viewport_size({"width": 400, "height": 800})
    page.goto(address)
    assert [event for event in events if not event.startswith("data:")] == [address]
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 3
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_no_default_still_gives_bounds_sensitivity_and_limits(clean):
    shown = table(clean, "Pooled estimates as ρ")["75% upper bound"]
    assert shown["ρ = 0"] == percent(1 - 0.25 ** (1 / 100))
    bounds = [float(text.rstrip("%")) for text in shown.values()]
    assert bounds == sorted(set(bounds))
    assert "a ceiling on the PD and no floor" in " ".join(clean.findings[:4])
    assert not re.search(r"\b(nan|inf|None)\b|could not be", re.sub("<[^>]*>", " ", clean.html))


def test_the_same_input_gives_the_same_page_and_is_recorded(clean):
    with matplotlib.rc_context({"lines.markersize": 30, "savefig.facecolor": "black"}):
        assert validation_report(CLEAN).html == clean.html
        assert matplotlib.rcParams["lines.markersize"] == 30
    record = {name: row["value"] for name, row in table(clean, "Input and settings").items()}
    assert record["SHA-256 of the file"] == hashlib.sha256(CLEAN).hexdigest()
    assert (record["rho"], record["ldp-teach version"]) == ("0.12", ldp.__version__)


def test_one_terrible_year_rejects_independence_and_a_high_pd_fails_two_sided():
    history = ldp.DefaultHistory([200] * 8, [0, 0, 0, 9, 0, 0, 0, 0])
    report = validation_report(history, pd=0.05, rho=0, two_sided=True)
    verdicts = {name: row["verdict"] for name, row in table(report, "Bootstrap").items()}
    assert (verdicts["binomial"], verdicts["CreditRisk+"]) == ("rejected", "not rejected")
    assert table(report, "The two-sided")["portfolio"]["verdict"] == "too high"
    assert "Year 4 alone holds 9 of the 9" in report.html


def test_a_method_that_refuses_the_data_is_reported_at_the_top(monkeypatch):
    def refuse(case):
        raise ValueError("too many defaults.")

    monkeypatch.setattr(fits, "fit", refuse)
    findings = validation_report(ldp.DefaultHistory(5, 5), rho=0).findings
    assert "The section 'Goodness of fit' could not be computed: too many defaults." in findings


def test_save_keeps_an_existing_file(clean, tmp_path):
    (path := tmp_path / "r.html").write_text("mine", encoding="utf-8")
    with pytest.raises(ValueError, match="overwrite=True"):
        clean.save(path)
    assert path.read_text(encoding="utf-8") == "mine"
    assert clean.save(path, overwrite=True).read_text(encoding="utf-8") == clean.html


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("grade,alive,k\nB,40,1\nA,60,0", encoding="utf-8")
    (tmp_path / "old.html").write_text("mine", encoding="utf-8")
    (tmp_path / "old.xlsx").write_text("mine", encoding="utf-8")
    return tmp_path


def test_the_command_passes_its_options_on(folder):
    words = "report in.csv -o old.html --force --obligors alive --rho 0 --pd B=2%,A=0.001"
    assert main([*words.split(), "--tables", "old.xlsx", "--asset-class", "mortgage"]) == 0
    options = {"obligors": "alive", "rho": 0.0, "pd": [0.001, 0.02], "asset_class": "mortgage"}
    weights = pandas.read_excel("old.xlsx", None, engine="openpyxl", header=1, index_col=0)
    (weight,) = (sheet.loc["B", "stated PD"] for name, sheet in weights.items() if "Risk" in name)
    assert weight == pytest.approx(ldp.risk.irb_risk_weight(0.02, asset_class="mortgage"))
    expected = validation_report("in.csv", **options).html
    assert (folder / "old.html").read_text(encoding="utf-8") == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("in.csv", "no pool sizes"),
        ("absent.csv", "no file absent.csv"),
        ("in.csv -o old.html", "--force"),
        ("in.csv -o in.csv --force", "is the input"),
        ("in.csv -o nowhere/r.html", "folder that exists"),
        ("in.csv --tables t.csv", "end in .xlsx"),
        ("in.csv --tables old.xlsx", "--tables, or add --force"),
        ("in.csv --tables t.xlsx -o t.xlsx", "its own file"),
        ("in.csv --initial-auc 80", "initial_auc"),
        ("in.csv --rho 12", "write 0.12"),
        ("in.csv --pd low", "write a number"),
        ("in.csv --obligors alive --pd 5", "write 0.05"),
        ("in.csv --obligors alive --pd A=0.01", "no value for the grades ['B']"),
    ],
)
def test_a_mistake_gives_one_line_and_touches_no_file(folder, capsys, words, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(["report", *words.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_command_line_loads_no_plotting_library_until_it_reports():
    code = "import sys, ldp_teach.report.command; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
