"""A file that is wrong or ambiguous is refused, with the place and the fix."""

import io
import re
import zipfile

import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ldp_teach import AmbiguousFile, read_history
from ldp_teach.reading import files
from ldp_teach.reading.job import Job
from ldp_teach.reading.options import Options
from tests.reading.asking import after_answering

TOP = "year,obligors,defaults\n2008,100,0\n"
RATES = "year,obligors,default rate\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOP + "\n2008,90,1", "row 2 and row 4 have the same 'year' (2008); keep one"),
        ("Title\n" + TOP + "2009,,1", "row 4, column 'obligors' is empty; write a whole number"),
        (TOP + "2009,,", "row 3, column 'obligors' is empty"),
        (TOP + "2009,90", "row 3, column 'defaults' is empty"),
        (TOP + "2009,90,-", "row 3, column 'defaults' holds '-'"),
        (TOP + "2009,90,-1", "holds '-1'"),
        (TOP + "2009,90,1.5", "holds '1.5'"),
        (TOP + "2009,90,1%", "holds '1%'"),
        (TOP + "2009,90,91", "row 3, column 'defaults' holds '91'; defaults cannot exceed the 90"),
        (TOP + "2009,1e30,0", "the limit is"),
        (TOP + ",90,1", "row 3, column 'year' is empty"),
        (TOP + "2OO9,90,1", "row 3, column 'year' holds '2OO9'"),
        (TOP + "2009,5,0\n201,90,1", "holds '201'; that is over 50 years"),
        (TOP + "20009,90,1", "holds '20009'"),
        (TOP + "2009-2012,90,1", "write one year"),
        ("year,n,k\n98,5,0\n99,5,0\n00,5,0", "four digits"),
        ("year,n,k\n08/12/31,5,0\n09/12/30,5,0", "four digits"),
        (TOP + "2009,1,000,3", "more cells in row 3 than the header's 3"),
        ("year,obligors,defaults,\n2009,1,000,3,", "more cells in row 2"),
        (TOP + "\n" * 200 + "2009,1,000,3", "more cells in row 203"),
        (TOP + '2009,"90,1', "Row 3 opens a quotation mark"),
        ('year,n,k,remark\n2008,9,0,"\n2009,9,1,"\n2010,9,0,', "Row 2 opens a quotation mark"),
        ("year,obligors,defaults\n2008,125.000,0", "thousands or decimals"),
        (TOP + "2009,133.333,0", "thousands or decimals"),
        ("year;obligors;defaults\n2008;1,200;0\n2009;1.300;0", "one style of separator"),
        ("year,obligors,defaults\n,thousands,\n2008,12,1", "Write the full numbers"),
        ("year,obligors (000s),defaults\n2008,12,1\n2009,13,0", "counts in thousands"),
        (
            "grade,n,k\nA,400,0\nB,300,1\n\nfrom,A,B,D\nA,90,5,1\nB,5,80,2",
            "The tables at A1, A5 all hold data",
        ),
        (TOP + "2008,100,0", "row 2 and row 3, every cell is the same. If one is a copy, delete"),
        ("P1,2020-01-01,A\nP1,2021-01-01,D", "put one above the data"),
        ("Banks,400,1\nFunds,300,0", "put one above the data"),
        ("year,default rate\n2008,0.01", "give the obligors option"),
        (RATES + "2008,100,1.50%", "no whole number of defaults among 100"),
        (RATES + "2008,100,1%\n2009,100,0.02", "other rows give a unit"),
        ("year,n,k,grade,rating\n2008,5,0,1,A", "'grade', 'rating' could each be"),
        ("year,n,k,n,k\n2008,5,0,6,1", "'n', 'n [4]' could each be"),
        ("year,grade,n,k\n2008,A,5,0\n2008,B,5,0\n,C,5,0", "row 4, column 'year' is empty"),
        ("grade,n,k\nA,5,0\nB,,", "row 3, column 'n' is empty"),
        ("obligors,defaults\n5,0\n6,0", "no year to tell them apart"),
        ("id,year,default\n7,2008,0\n8,2008,", "row 3, column 'default' is empty"),
        ("id,year,default\n7,2008,0\n8,2008,2", "holds '2'"),
        ("id,year,default\n,2008,0\n,2008,1\n7,2008,0", "row 2, column 'id' is empty"),
        ("year,unit,default,non-default\n2008,a,1,9\n2008,b,0,10", "where={'unit': 'a'}"),
        (TOP + "2009 to date,n/a,1", "row 3, column 'year'"),
        ("2008,100,0\n2009,100,1", "a row of headers"),
        ("year,obligors,defaults\n", "No data"),
        (" \n", "empty"),
        ("%PDF-1.7", "a PDF"),
        ("PK\x03\x04 cut short", "damaged workbook"),
    ],
)
def test_a_refusal_says_where_and_why(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read_history(text.encode())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"obligors": "size"}, "no column has that name"),
        ({"sheet": "Data"}, "only a workbook has"),
        ({"encoding": "klingon"}, "give one such as"),
        ({"snapshots": "first"}, "does not apply"),
        ({"until": 2008}, "does not apply"),
        ({"withdrawn": "drop"}, "does not apply"),
        ({"order": ["A"]}, "does not apply"),
        ({"decimal": ";"}, "choose one of"),
    ],
)
def test_a_bad_option(options, message):
    with pytest.raises(ValueError, match=message):
        read_history(TOP.encode(), **options)


def test_the_decimal_option_settles_an_ambiguous_count():
    data = b"year,obligors,defaults\n2008,125.000,0"
    assert [read_history(data, decimal=mark).obligor_years for mark in ".,"] == [125, 125_000]


def test_a_dataframe_is_faulted_by_its_index_and_its_numbers_have_no_thousands():
    frame = pandas.DataFrame({"year": [1, 2], "n": [900, 1.234], "k": 0}, index=["a", "b"])
    with pytest.raises(ValueError, match="row at index b, column 'n'"):
        read_history(frame)


def test_a_file_past_the_limit_is_refused_whatever_its_form(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 1000)
    (path := tmp_path / "big.csv").write_bytes(data := TOP.encode() + b"\n" * 1000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", data)
    for source in (path, data, io.BytesIO(data), packed.getvalue()):
        with pytest.raises(ValueError, match="more than the limit"):
            read_history(source)


CELLS = ["", "2008", "2009", "0", "1", "1,000", "Total", '"', "A", "5%", "x: y", "-", "²", "."]
HEADERS = ["year,n,k", "grade,n,DR", "id,year,grade,default", "n,k", "year,grade,n,k,"]


@pytest.mark.doubtful
@settings(max_examples=250)
@given(st.sampled_from(HEADERS), st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=4))
def test_a_jumble_gives_a_history_or_a_message_of_our_own(header, rows):
    text = "\n".join([header, *map(",".join, rows)])
    try:
        outcome = repr(read_history(text.encode()))
    except ValueError as error:
        outcome = str(error)
    assert re.search(r"History\(|[Rr]ow|[Cc]olumn|No (data|obligor)|option", outcome)


def test_a_repeated_row_points_to_the_column_that_may_explain_it():
    text = b"year,segment,grade,obligors,defaults\n2020,Banks,A,9,0\n2020,Insurers,A,5,1"
    with pytest.raises(ValueError, match=r"(?s)'Banks', 'Insurers'.*where=\{'segment': 'Banks'"):
        read_history(text)


FLAGS = "id,year,grade,default\n1,2020,A,0\n2,2020,B,1\n"
MATRIX = "from,A,B,D\nA,90,5,1\nB,5,80,2"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TOP + "2009,90,3\n2010,90,1", {"cumulative": True}, "the defaults fall"),
        (MATRIX, {"cumulative": True}, "moves over several years"),
        (TOP, {"where": "Banks"}, "write it as"),
        (TOP, {"where": {"year": 1999}}, "where asks for '1999'"),
        (TOP, {"exclude": {"year": 2008}}, "leaves no row"),
        (TOP, {"end_date": "year"}, "end_date option does not apply"),
        (TOP, {"leavers": {"year": 2008}}, "leavers option does not apply"),
        (FLAGS, {"default_value": "yes"}, "default_value is ['yes']"),
        (FLAGS, {"default_grade": "Z"}, "default_grade is ['Z']"),
        (FLAGS, {"order": ["A"]}, "has the grades 'B'"),
        (FLAGS, {"flag": "default", "default_date": "year"}, "and not both"),
        (
            FLAGS.replace(",default", ",x"),
            {"until": "2020-02-30", "ignore": "x", "default_grade": "B"},
            "give a date",
        ),
    ],
)
def test_an_option_that_the_file_contradicts_is_refused(text, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read_history(text.encode(), **options)


def test_a_column_with_too_many_grades_may_be_left_out():
    scores = "id,rating,default\n" + "".join(f"{i},{300 + i},{int(i == 3)}\n" for i in range(150))
    assert (
        after_answering(scores.encode(), {"ignore": ["rating"]}, "limit is 100").obligor_years
        == 150
    )


def test_too_many_closing_grades_are_blamed_on_their_own_column():
    rows = "".join(f"{'AB'[i % 2]},{300 + i},{int(i == 3)}\n" for i in range(150))
    data = f"rating start,rating end,default\n{rows}".encode()
    assert after_answering(data, {"ignore": ["rating end"]}, "'rating end'").obligor_years == 150


BANDS = (
    "PD range,obligors,defaults\n0.00 to <0.15,900,1\n0.00 to <0.10,600,0\n0.10 to <0.15,300,1\n"
    "0.15 to <0.25,400,0\n0.25 to <0.50,400,2\n"
)


@pytest.mark.parametrize("typed", ["0.00 to <0.1O", "0.00 to <O.10", "0.10 to <0.01"])
@pytest.mark.parametrize("band", ["0.00 to <0.15", "0.00 to <0.10"])
def test_a_mistyped_range_of_pds_is_not_counted_beside_those_that_it_overlaps(band, typed):
    with pytest.raises(ValueError, match=f"range of PDs '{typed}' cannot be read"):
        read_history(BANDS.replace(band, typed).encode())


@pytest.mark.parametrize("words", ["of which", "davon", "di cui"])
def test_an_inner_range_may_be_introduced_by_words(words):
    text = BANDS.replace("\n0.00 to <0.10", f"\n{words} 0.00 to <0.10")
    assert read_history(text.replace("\n0.10", f"\n{words} 0.10").encode()).obligor_years == 1700


@pytest.mark.parametrize("remark", [" (1)", " (watch list)", " more"])
@pytest.mark.parametrize("band", ["0.00 to <0.15", "0.00 to <0.10"])
def test_a_remark_does_not_hide_that_ranges_of_pds_overlap(band, remark):
    data = BANDS.replace(band, band + remark).encode()
    assert read_history(data).obligor_years == 1700


def test_a_column_of_defaults_is_not_the_first_choice_for_the_obligors():
    data = b"year,high defaults,low defaults,book xy\n2020,1,30,900\n2021,0,41,950"
    with pytest.raises(AmbiguousFile) as raised:
        read_history(data)
    assert raised.value.questions[0].choices[0].options["obligors"] == "book xy"


def test_the_message_says_that_later_questions_suppose_earlier_answers():
    header = "portfolio,year,obligors,defaults\n"
    one, two = (f"{header}Banks,{y},410,1\nFunds,{y},205,0" for y in ("2021", "01/02/2021"))
    two += "\nBanks,01/03/2021,400,1"
    for data, several in ((one, False), (two, True)):
        with pytest.raises(AmbiguousFile) as raised:
            read_history(data.encode())
        assert (len(raised.value.questions) > 1) == several
        assert ("Each question assumes" in str(raised.value)) == several


def test_a_default_that_no_reason_accounts_for_is_a_question():
    job = Job(Options(), rows=10, defaults=3)
    job.set_aside("a repeat", rows=1, defaults=1)
    assert job.reconcile(counted=2)[1] == ("used", 9, 2)
    with pytest.raises(AmbiguousFile, match="by 1 for no known reason"):
        job.reconcile(counted=1)
