"""The real thing: nbgrader's own commands, on a folder that `ldp-teach assignment` wrote."""

import csv
import json
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest

from ldp_teach.cli import main
from tests.course.assignment.students import case_filled_in, filled_in, read, sources, truth_of
from tests.notebooks import kernel_environment

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not find_spec("nbgrader"), reason='this needs nbgrader: pip install ".[assignment]"'
    ),
]
NAME, FILE = "chapter_03", "chapter_03/chapter_03.ipynb"
RIGHT = "Zoë O'Neil"


def nbgrader(course, *words):
    command = [sys.executable, "-m", "nbgrader", *words]
    environment = kernel_environment() | {"JUPYTERHUB_USER": "lecturer"}
    done = subprocess.run(
        command, cwd=course, env=environment, capture_output=True, encoding="utf-8", check=False
    )
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    course = tmp_path_factory.mktemp("lecturer") / "credit risk"
    course.mkdir()  # with a fixed secret, or two students would now and then share an answer
    (course / "secret.txt").write_text("the same secret in every run", encoding="utf-8")
    assert main(["assignment", "-o", str(course), "--chapters", "3"]) == 0
    nbgrader(course, "generate_assignment", NAME)
    blank, source = read(course / "release" / FILE), read(course / "source" / FILE)
    handed_in = {
        RIGHT: filled_in(blank, source, " ZOË o'neil"),
        "wrong": filled_in(blank, source, "wrong", then="{} *= 1.02"),
        "copied": filled_in(blank, source, RIGHT),
        "renamed": filled_in(blank, source, "renamed", numbers_of=RIGHT),
    }
    for student, notebook in handed_in.items():
        path = course / "submitted" / student / FILE
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(notebook), encoding="utf-8")
    for words in (["autograde", NAME], ["generate_feedback", NAME], ["export"]):
        nbgrader(course, *words)
    return course


def test_only_the_right_solution_gets_marks(course):
    with (course / "grades.csv").open(encoding="utf-8") as file:
        marks = {row["student_id"]: float(row["score"]) for row in csv.DictReader(file)}
    assert marks == {RIGHT: 4, "wrong": 0, "copied": 0, "renamed": 0}


def test_the_feedback_says_why(course):
    def feedback(student):
        return (course / "feedback" / student / FILE).with_suffix(".html").read_text("utf-8")

    assert "but was handed in by" in feedback("copied")
    assert "not right to three significant digits" in feedback("wrong")


def test_students_get_no_working_and_no_hidden_test(course):
    released = sources(read(course / "release" / FILE))
    for letter in "ABC":
        assert released[f"answer-3{letter}"].partition("#")[0] == f"answer_{letter.lower()} = ...  "
        assert len(released[f"answer-3{letter}"].strip().splitlines()) == 1
        assert released[f"test-3{letter}"] == f"received(answer_{letter.lower()})"
    assert "example" not in released["identifier"]


def test_the_secret_is_in_one_file(course):
    secret = (course / "secret.txt").read_bytes().strip()
    holders = [path for path in course.rglob("*") if path.is_file() and secret in path.read_bytes()]
    assert holders == [course / "secret.txt"]


def test_the_final_case_from_class_list_to_marks(tmp_path):
    course, name, file = tmp_path / "onboarding", "final_case", "final_case/final_case.ipynb"
    people, secret = tmp_path / "people.txt", tmp_path / "secret"
    people.write_text(f"{RIGHT}\nalarmed\ncopied\nblank\n", encoding="utf-8")
    secret.write_text("the same secret in every run", encoding="utf-8")
    options = ["--case", "--students", str(people), "--secret-file", str(secret)]
    assert main(["assignment", "-o", str(course), *options]) == 0
    secret.unlink()  # marking does not need it
    nbgrader(course, "generate_assignment", name)

    blank, source = read(course / "release" / file), read(course / "source" / file)
    released = sources(blank)
    assert {path.suffix for path in (course / "release").rglob("*.*")} == {".ipynb", ".gz"}
    assert released["answer-faults"].strip() == "faults = ...  # a list of names"
    assert released["test-faults"] == "faults_received(faults)"
    assert released["opinion"].count("YOUR ANSWER HERE") == 5

    absent = min(
        {"jumps", "low_pds", "overrides", "weak_ranking"} - {*truth_of(course, "alarmed")["faults"]}
    )
    handed_in = {
        RIGHT: case_filled_in(blank, source, " ZOË o'neil"),
        "alarmed": case_filled_in(blank, source, "alarmed", then=f"faults.append({absent!r})"),
        "copied": case_filled_in(blank, source, RIGHT),
        "blank": case_filled_in(blank, blank, "blank"),
    }
    for student, notebook in handed_in.items():
        path = course / "submitted" / student / file
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(notebook), encoding="utf-8")
    shutil.rmtree(course / "release")  # the banks that count are those in source/
    for words in (["autograde", name], ["export"]):
        nbgrader(course, *words)
    with (course / "grades.csv").open(encoding="utf-8") as grades:
        marks = {row["student_id"]: float(row["score"]) for row in csv.DictReader(grades)}
    assert marks == {RIGHT: 17, "alarmed": 13, "copied": 0, "blank": 0}
