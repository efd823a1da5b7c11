"""Files as people save them give the history of the clean file, and say what was decided."""

import html
import io
from datetime import datetime

import numpy as np
import openpyxl
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ldp_teach import DefaultHistory, RatingHistory, datasets, read_history
from ldp_teach.reading.reader import read_file
from tests.reading.asking import after_answering

CLEAN = "year,obligors,defaults\n2008,1200,0\n2009,1350,12\n2010,980,3\n"
HISTORY = DefaultHistory([1200, 1350, 980], [0, 12, 3], [2008, 2009, 2010])
PANEL = RatingHistory([[3, 2], [2, 1]], [[0, 1], [0, 1]], [2008, 2009], grades=["A", "BBB"])
SEMICOLONS, TABS = CLEAN.replace(",", ";"), CLEAN.replace(",", "\t")


def read(text, **options):
    return read_history(text.encode(), **options)


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in formats:
            sheet[cell].number_format = "0.00%"
    book.save(file := io.BytesIO())
    return file.getvalue()


def thousands(text, mark):
    return text.replace("1200", f"1{mark}200").replace("1350", f"1{mark}350")


def headed(header):
    return CLEAN.replace("year,obligors,defaults", header)


def dated(form):
    rows = zip(HISTORY.years, HISTORY.obligors, HISTORY.defaults, strict=True)
    return "year;obligors;defaults\n" + "".join(
        f"{form.format(y=y, short=f'{y % 100:02}', next=f'{(y + 1) % 100:02}')};{n};{k}\n"
        for y, n, k in rows
    )


SAME = {
    "semicolons": SEMICOLONS,
    "tabs": TABS,
    "bars": CLEAN.replace(",", " | "),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n \n,,\n"),
    "all quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in the data alone": CLEAN.replace("0\n", "0,\n"),
    "offset": ",,,\n," + CLEAN.replace("\n", "\n,"),
    "quoted thousands": CLEAN.replace("1200", '"1,200"').replace("1350", '"1,350"'),
    "thousands commas": thousands(TABS, ","),
    "thousands points": thousands(SEMICOLONS, "."),
    "thousands points between tabs": thousands(TABS, "."),
    "thousands spaces": thousands(SEMICOLONS, "\u202f"),
    "thousands apostrophes": thousands(SEMICOLONS, "’"),
    "decimal commas": "year;obligors;defaults\n2008;1.200,0;0,0\n2009;1.350,0;12,0\n2010;980,0;3,0",
    "three decimals": HISTORY.to_frame().astype(float).to_csv(float_format="%.3f"),
    "exponents": CLEAN.replace("1200", "1.2E+03"),
    "footnote marks": CLEAN.replace("1350", "1350²").replace("2010", "2010*"),
    "a dash for none": CLEAN.replace(",0\n", ", - \n"),
    "titles": "Defaults by year, all regions\nYear,2011\n\n" + CLEAN,
    "a title with other separators": "Defaults, by year, 2008-2010\n" + SEMICOLONS,
    "a hint for Excel": "sep=;\n" + SEMICOLONS,
    "units": headed("year,obligors,defaults\n,count,count"),
    "a repeated header": CLEAN.replace("2010", "year,obligors,defaults\n2010"),
    "Total": CLEAN + "Total,3530,15\n",
    "All": CLEAN + "All,3530,15\nAverage,1176.7,5\n",
    "an unlabelled total": CLEAN + ",3530,15\n",
    "a total under a span of years": CLEAN + "2008-2010,3530,15\n",
    "a source with numbers": CLEAN + "Source: our books, 2011, 17\n",
    "footnotes": CLEAN + "\nSource: our books, 2011, table 3, page 9\n1 Provisional\n",
    "a remark of two lines": headed("year,obligors,defaults,remark") + ',,,"one\ntwo"\n',
    "reversed": "defaults,obligors,year\n3,980,2010\n0,1200,2008\n12,1350,2009",
    "rates": "year,pool size,default rate\n2008,1200,0\n2009,1350,0.00889\n2010,980,0.00306",
    "percent signs": "year;issuers;default rate\n2008;1200;0\n2009;1350;0,89 %\n2010;980;0,31 %",
    "percent headers": "year,issuers,Defaults (%)\n2008,1200,0\n2009,1350,0.89\n2010,980,0.31",
    "percent units": "year,issuers,DR\n,,%\n2008,1200,0\n2009,1350,0.89\n2010,980,0.31",
    "basis points": "year,issuers,DR (bp)\n2008,1200,0\n2009,1350,89\n2010,980,31",
}
HEADERS = [
    " YEAR , Obligors ,DEFAULTS ",
    "Cohort,Pool size,Number of defaults",
    "Fiscal Year,No. of issuers at start of year,Observed defaults",
    "t,n,k",
    "ReportingDate,NumObligors,default_count",
    "Jahr,Schuldner,Ausfälle",
    "year,# borrowers,defaulted",
]
YEARS = ["{y}.0", "FY{y}", "FY {short}", "{y}-12-31", "31.12.{y}", "12/31/{short}", "Dec-{short}"]
YEARS += ["{y}/{next}", "{y}1231", "1 January {y}", "{y}-01-01 00:00:00", "{y}Q4", "31DEC{y}"]


@pytest.mark.parametrize(
    "text",
    [*SAME.values(), *map(headed, HEADERS), *map(dated, YEARS)],
    ids=[*SAME, *HEADERS, *YEARS],
)
def test_a_variant_gives_the_history_of_the_clean_file(text):
    assert read(text) == HISTORY


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    text = "grade\tobligors\tdefaults\nTrès sûr\t5\t0\nRisqué €\t4\t1\n"
    assert read_history(text.encode(encoding)).grades == ("Très sûr", "Risqué €")


@pytest.mark.parametrize(("label", "encoding"), [("Высокий", "cp1251"), ("正常先", "cp932")])
def test_another_code_page_is_asked_for_only_if_it_garbles_a_grade(label, encoding):
    data = f"grade,obligors,defaults\n{label},5,0\n".encode(encoding)
    assert after_answering(data, {"encoding": encoding}, "garbled").grades == (label,)
    assert read_history(f"{label}\n{CLEAN}".encode(encoding)) == HISTORY


def test_every_kind_of_source(tmp_path):
    (path := tmp_path / "named.XLS").write_text(CLEAN, encoding="utf-8")
    frame, data = HISTORY.to_frame(), CLEAN.encode()
    sources = [path, str(path), memoryview(data), io.BytesIO(data), io.StringIO(CLEAN), frame]
    sources += [frame.set_index("year"), frame.astype("Int64"), frame.astype("category")]
    sources += [frame.assign(year=pandas.to_datetime(frame["year"].astype(str)))]
    sources += [pandas.read_csv(io.StringIO("A title,,\n" + CLEAN))]
    assert [read_history(source) for source in sources] == [HISTORY] * len(sources)
    assert frame.equals(HISTORY.to_frame())


def test_a_workbook_with_a_cover_sheet_titles_dates_and_percent_cells():
    rows = [["Low-default book"], [], [None, "Date", "Issuers", "Default rate (%)"]]
    for year, n, k in HISTORY.to_frame().to_numpy().tolist():
        rows.append([None, datetime(year, 12, 31), n, k / n])
    history = read_history(workbook(["D4", "D5", "D6"], Cover=[["Read me"]], Data=rows))
    assert history == HISTORY
    assert "Sheets not used: 'Cover'." in history.notes


def test_several_plausible_sheets_need_a_choice():
    header = ["year", "obligors", "defaults"]
    data = workbook(Old=[header, [2008, 5, 0]], New=[header, [2008, 6, 1]])
    with pytest.raises(ValueError, match=r"(?s)'Old', 'New'.*sheet='Old'.*sheet='New'"):
        read_history(data)
    assert read_history(data, sheet="new") == DefaultHistory(6, 1, 2008)


def test_a_workbook_longer_than_the_search_for_its_header():
    rows = [["year", "default"]] + [[2008 + i % 2, i == 299] for i in range(300)]
    assert read_history(workbook(Loans=rows)) == DefaultHistory([150, 150], [0, 1], [2008, 2009])


def test_columns_named_outright_beat_the_usual_names():
    text = "when,year,alive,gone,defaults\n2008,1,1200,0,9\n2009,1,1350,12,9\n2010,1,980,3,9"
    history = read(text, year="When", obligors="alive", defaults="gone")
    assert history == HISTORY
    assert history.notes == ("Columns not used: 'year', 'defaults'.",)


LOANS = "1,2008,BBB,{1}\n2,2008,A,{0}\n3,2008,A,{0}\n4,2008,A,{0}\n5,2008,BBB,{0}\n"
LOANS += "2,2009,A,{0}\n3,2009,a,{0}\n4,2009,BBB,{1}\n"


@pytest.mark.parametrize(
    "text",
    [
        "Obligor ID,Year,Rating,Default flag\n" + LOANS.format(0, 1),
        "customer,cohort,grade,defaults\n" + LOANS.format("0.0", "1.0") + "Total,,,2",
        "id,year,rating,default\n" + LOANS.format("0.00E+00", "1.00E+00"),
        "id,year,rating,default,loans\n" + LOANS.format("0,3", "1,2"),
        "whatever,year,rating,is_default\n" + LOANS.format("FALSE", "TRUE"),
        "year,grade,n,k\n2008,BBB,2,1\n,A,3,0\n2008 Total,,5,1\n2009,A,2,0\n,BBB,1,1\n,Total,3,1",
        "grade,year,n,k\nA,2008,3,0\n,2009,2,0\nBBB,2008,2,1\n,2009,1,1\nGrand Total,,8,2",
    ],
)
def test_loan_level_files_and_pivot_tables(text):
    assert read(text) == PANEL


@pytest.mark.parametrize(
    "scale",
    [
        "AAA AA+ AA AA- A BBB- BB B CCC/C NR",
        "Aaa Aa1 Aa3 A2 Baa1 Ba B3 Caa-C",
        "AAA-A BBB CCC-C",
        "1 2+ 2 2- 3 10",
        "R1 R2 R11",
        "IG SG",
    ],
)
def test_known_scales_are_put_best_first_with_their_counts(scale):
    grades = scale.split()
    rows = [f"{grade},100,{i}" for i, grade in enumerate(grades)]
    history = read("rating,obligors,defaults\n" + "\n".join(rows[1::2] + rows[::2]))
    assert history == RatingHistory([100] * len(grades), range(len(grades)), grades=grades)
    assert ", ".join(grades) in " ".join(history.notes)


def test_other_labels_keep_the_order_of_the_file_unless_told_otherwise():
    text = "year,grade,obligors,defaults\n2008,Strong,9,0\n2008,NA,3,0\n2008,Weak,4,1"
    assert "the file's rows, best first: Strong, NA, Weak" in read(text).notes[0]
    assert read(text, order=["strong", "Good", "Weak", "NA"]).obligors.tolist() == [[9, 0, 4, 3]]


@pytest.mark.doubtful
@pytest.mark.parametrize(
    ("text", "note"),
    [
        (SAME["titles"], "Not used: the text or table at A1."),
        (SAME["Total"], "totals or averages: row 5 ('Total 3530 15')"),
        (SAME["footnotes"], "row 7 ('1 Provisional')"),
        (SAME["a dash for none"], "read as 0"),
        (SAME["thousands points between tabs"], "marking thousands"),
        (CLEAN + "Total,3530,16", "total of 'defaults' is 16, but the rows add up to 15"),
        (CLEAN.replace("2010", "2012"), "unobserved: 2010, 2011"),
        (dated("{y}/{next}"), "under its first year"),
        ("year,n,k\n39813,5,0", "Excel's day numbers"),
        ("year,n,DR\n2008,90000,0.02%", "may be off by 4"),
        ("grade,n,k\nA,0,0\nB,5,0", "Empty grades were left out: A"),
    ],
)
def test_what_was_set_aside_or_decided_shows_on_the_result(text, note):
    history = read(text)
    assert note in " ".join(history.notes)
    assert "note" in repr(history)
    assert html.escape(note) in history._repr_html_()
    assert history.between().notes == history.notes


def test_average_is_a_grade_if_it_has_a_whole_number_of_obligors():
    text = "grade,n,k\nStrong,9,0\nAverage,{}\nWeak,4,1"
    assert read(text.format("7,0")).grades == ("Strong", "Average", "Weak")
    assert read(text.format("6.5,0.5")).grades == ("Strong", "Weak")


def test_a_clean_file_has_no_notes():
    assert read(CLEAN).notes == read(SAME["blank rows"]).notes == datasets.sp_by_grade().notes == ()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [(("pd", 0.01, 0.03), 0.025), (("PD (%)", 1, 3), 0.025), (("pd", "1bp", "3bp"), 0.00025)],
)
def test_stated_pds_are_averaged_over_obligor_years(cells, expected):
    text = "year,grade,n,k,{0}\n2008,B,100,0,{1}\n2009,B,300,1,{2}\n2009,A,7,0,{1}".format(*cells)
    np.testing.assert_allclose(read_file(text.encode()).pds, [0.4 * expected, expected])


@pytest.mark.doubtful
@given(
    st.lists(st.tuples(st.integers(1, 10**7), st.floats(0, 1)), min_size=1, max_size=6),
    st.sampled_from([("\t", ","), (";", "."), (",", " "), (";", "'"), (",", "")]),
)
def test_any_counts_survive_the_separators_of_their_locale(rows, marks):
    n, k = [n for n, _ in rows], [int(n * share) for n, share in rows]
    lines = [["Year", "Obligors", "Defaults"]]
    for year, counts in enumerate(zip(n, k, strict=True), 2001):
        lines.append([str(year), *(f"{count:,}".replace(",", marks[1]) for count in counts)])
    text = "\n".join(map(marks[0].join, lines))
    assert read(text, cumulative=False) == DefaultHistory(n, k, range(2001, 2001 + len(n)))


@pytest.mark.parametrize(
    "header",
    [
        "Stichtag,Anzahl Kunden,Anzahl Ausfälle",
        "SNAPSHOT_DT,Insurers,Defaults",
        "Row Labels,Count of Customer ID,Sum of Default flag",
        ",Obligors,Defaults",
        "Year,Number of obligors at the end of previous year,Of which defaulted in the year",
        "Year,Obligors,Of which number of obligors which defaulted in the year",
    ],
)
def test_headers_of_pivot_tables_warehouses_and_disclosures(header):
    assert read(CLEAN.replace("year,obligors,defaults", header)) == HISTORY


def test_an_unnamed_column_is_the_year_only_if_it_holds_years():
    history = read(",grade,obligors,defaults\n0,A,100,0\n1,B,100,1")
    assert len(history) == 1
    assert read(CLEAN.replace("year", "")) == HISTORY


def test_year_and_grade_may_be_merged_down_a_header_of_two_rows():
    top = [["Year", "Rating", "Number of"], [None, None, "Obligors", "Defaults"]]
    rows = [[2008, "A", 3, 0], [2008, "BBB", 2, 1], [2009, "A", 2, 0], [2009, "BBB", 1, 1]]
    assert read_history(workbook(Data=top + rows)) == PANEL


@pytest.mark.doubtful
@pytest.mark.parametrize("word", ["Subtotal", "Total"])
def test_a_total_under_a_merged_year_is_not_taken_for_the_grand_total(word):
    text = f"year,grade,obligors,defaults\n2008,A,3,0\n,BBB,2,1\n,{word},5,1\n"
    history = read(text + f"2009,A,2,0\n,BBB,1,1\n,{word},3,1\nTotal,,9,2")
    assert history == PANEL
    checks = [note for note in history.notes if note.startswith("Check row")]
    assert len(checks) == 1
    assert "row 8: its total of 'obligors' is 9, but the rows add up to 8." in checks[0]


def test_a_grade_of_obligors_already_in_default_is_left_out():
    history = read("year,grade,obligors,defaults\n2008,A,90,1\n2008,D,4,4")
    assert history == RatingHistory([90], [1], [2008], grades=["A"])
    assert history.reconciliation.iloc[-1].tolist() == [1, 4]


def test_numbered_grades_with_descriptions_are_put_in_order():
    history = read("grade,obligors,defaults\n10 - Watch,9,1\n1. Strong,9,0\n2 (Good),9,0")
    assert history.grades == ("1. Strong", "2 (Good)", "10 - Watch")


def test_bracketed_footnote_marks_are_not_part_of_a_header_or_a_count():
    text = "Year,Pool size [1],Defaults (2)\n2007,100,0\n2008 (a),120 [c],2 (b)\n(a) revised\n"
    assert read_history(text.encode()) == DefaultHistory([100, 120], [0, 2], [2007, 2008])
    with pytest.raises(ValueError, match=r"120 \(m\)"):
        read_history(text.replace("[c]", "(m)").encode())


def test_an_obligor_that_recurs_shows_a_tiny_file_to_be_loan_level():
    text = b"id,year,rating,default\n1,2007,Baa,N\n2,2007,Aaa,N\n1,2008,Baa,Y\n2,2008,Aaa,N\n"
    assert read_history(text)["Baa"] == DefaultHistory([1, 1], [0, 1], [2007, 2008])


@pytest.mark.parametrize("late", ["Łódź", "a name that is far longer than any near the top "])
def test_identifiers_far_down_a_file_stay_apart(late):
    rows = [f"C{i},2020,0" for i in range(500)] + [f"{late}{i % 2},2020,{i // 2}" for i in range(3)]
    history = read_history("\n".join(["obligor_id,year,default", *rows]).encode())
    assert (history.obligor_years, history.total_defaults) == (502, 1)
