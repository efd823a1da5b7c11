"""Progress lasts: through restarts, two kernels, an update, a read-only folder and damage."""

import errno
import json
import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import nbformat
import pytest

from ldp_teach import cli
from ldp_teach.course import attempts, check, checking, material, progress
from ldp_teach.course.attempts import FILE
from ldp_teach.course.checking import exercises_of
from tests import notebooks

RIGHT = "0.994%"  # for exercise 3.1


def restart():
    attempts._unsaved.clear()
    checking._latest.clear()


def status(number="3.1"):
    return {each.exercise: each.status for each in progress("all").verdicts}[number]


@pytest.fixture(autouse=True)
def course(tmp_path, monkeypatch):
    for folder in ("", "solutions", "solutions/extras", "extras", "backup-2026-01-01-1"):
        (tmp_path / folder).mkdir(exist_ok=True)
        (
            tmp_path / folder / ("00_x.ipynb" if "extras" in folder else material.FIRST_CHAPTER)
        ).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LDP_TEACH_PROGRESS", raising=False)
    restart()
    yield tmp_path
    restart()


def test_the_latest_verdict_on_each_exercise_survives_a_restart():
    assert "no exercise yet" in repr(progress())
    for pair in (("3.1", 1), ("3.1", RIGHT), ("3.4", "conservative"), ("3.4", "uniform")):
        check(*pair)
    shown = repr(progress())
    restart()
    assert repr(progress(3)) == shown
    first, *lines = shown.splitlines()
    assert first == f"1 of {len(exercises_of(3))} exercises pass so far."
    assert {"3.1: right", "3.2: not tried yet", "3.4: not yet"} <= set(lines)
    assert not any(progress(2).verdicts)
    with pytest.raises(ValueError, match="no chapter 99"):
        progress(99)


def test_an_update_and_a_run_of_the_fresh_chapter_erase_no_pass(course):
    check("3.1", RIGHT)
    assert cli.main(["copy", str(course), "--update"]) == 0
    restart()
    check("3.1", ...)
    assert status() == "right"


@pytest.mark.parametrize("folder", ["extras", "backup-2026-01-01-1"])
def test_an_inner_folder_uses_the_file_at_the_top(course, folder, monkeypatch):
    monkeypatch.chdir(folder)
    check("3.1", RIGHT)
    assert list(course.rglob("*progress*")) == [course / FILE]


@pytest.mark.parametrize("folder", ["solutions", "solutions/extras"])
def test_a_solution_sees_the_readers_progress_and_adds_nothing(folder, monkeypatch):
    check("3.4", "conservative")
    monkeypatch.chdir(folder)
    assert check("3.1", RIGHT)
    assert (status("3.4"), status("3.1")) == ("right", "not tried yet")


def test_a_program_that_runs_the_notebooks_neither_reads_nor_writes(course, monkeypatch):
    check("3.4", "conservative")
    before = (course / FILE).read_bytes()
    monkeypatch.setenv("LDP_TEACH_PROGRESS", notebooks.kernel_environment()["LDP_TEACH_PROGRESS"])
    check("3.1", RIGHT)
    assert (status("3.4"), status("3.1")) == ("not tried yet", "right")
    assert (course / FILE).read_bytes() == before


def test_outside_a_course_folder_nothing_is_written_and_it_says_so(course):
    (course / material.FIRST_CHAPTER).unlink()
    check("3.1", RIGHT)
    assert "not saved" in repr(progress())
    assert status() == "right"
    assert not (course / FILE).exists()


def test_kernels_that_save_at_once_lose_nothing(course):
    code = (
        "from ldp_teach.course.attempts import record\nfor _ in range(40): record('3.1', 'not yet')"
    )
    environment = os.environ | {"PYTHONPATH": str(notebooks.ROOT)}
    kernels = [subprocess.Popen([sys.executable, "-c", code], env=environment) for _ in range(3)]
    assert [kernel.wait() for kernel in kernels] == [0, 0, 0]
    assert attempts.load(course)[0]["3.1"].tries == 120


def test_a_dead_kernels_lock_is_taken_over(course, monkeypatch):
    monkeypatch.setattr(attempts, "_PATIENCE", 0.03)
    (course / f".{FILE}.lock").touch()
    check("3.1", RIGHT)
    assert list(course.glob("*progress*")) == [course / FILE]


def test_in_a_read_only_folder_verdicts_last_for_now_and_are_saved_when_they_can_be(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        assert "until the kernel stops" in repr(check("3.1", RIGHT))
        assert "until the kernel stops" in repr(progress())
        assert status() == "right"
    assert repr(check("3.4", "conservative")) == "Exercise 3.4: right."
    restart()
    assert status() == "right"


@pytest.mark.parametrize(
    "content",
    [
        *(b"", b"\xff", b"[]", b'{"version": 1, "exer', b'{"version": 1, "exercises": {"3.1": 1}}'),
        b'{"version": 1, "exercises": {"3.1": {"status": "right", "tries": "2"}}}',
    ],
)
def test_a_damaged_file_is_set_aside_and_never_overwritten(course, content):
    for _ in range(2):
        (course / FILE).write_bytes(content)
        assert "damaged" in repr(progress(3))
        assert "damaged" in repr(check("3.1", RIGHT))
    assert [path.read_bytes() for path in course.glob("*damaged*")] == [content] * 2
    assert status() == "right"


def test_a_newer_versions_file_is_left_alone(course):
    (course / FILE).write_bytes(newer := b'{"version": 2}')
    assert "newer version" in repr(check("3.1", RIGHT))
    assert (course / FILE).read_bytes() == newer


def passed(numbers):
    entry = {
        "status": "right",
        "tries": 2,
        "first_tried": "2026-01-02",
        "first_passed": "2026-01-03",
    }
    whole = {"version": 1, "exercises": dict.fromkeys(numbers, entry)}
    Path(FILE).write_text(json.dumps(whole), encoding="utf-8")


def test_the_next_step_follows_the_reader_and_skips_optional_exercises(course):
    assert "exercise 0.1 " in repr(progress("all"))
    passed(["3.1"])
    assert "exercise 3.2 " in repr(progress("all"))
    passed(exercises_of(3).keys() - {"3.2"})
    extra = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell('check("3.2", ...)')])
    nbformat.write(extra, course / "extras" / "03_more.ipynb")
    assert "exercise 4.1 " in repr(progress("all"))
    passed(each.exercise for each in progress("all").verdicts)
    assert "passed every exercise" in repr(progress("all"))


def test_the_command_saves_a_record_with_dates_and_tries(course, capsys):
    passed(["3.4"])
    for answer in (1, 2, RIGHT, RIGHT):  # running a right answer again is no new try
        check("3.1", answer)
    words = ["progress", str(course / "solutions"), "-o", "me.html", "--name", "<b>"]
    assert cli.main(words) == 0
    row = f"3 2 of {len(exercises_of(3))} 5 2026-01-02 {date.today()}"
    assert row in " ".join(capsys.readouterr().out.split())
    page = (course / "me.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("self-reported", "&lt;b&gt;", "2026-01-02", "<td>5</td>"))
    for refused in (words, ["progress", "-o", "me.pdf"], ["progress", "mistyped"]):
        assert cli.main(refused) == 1


@pytest.mark.notebook
def test_a_cell_that_raises_loses_its_own_pass_and_the_run_goes_on(course, monkeypatch):
    passed(["3.1", "3.2", "3.3", "3.5", "3.6"])
    environment = notebooks.kernel_environment() | {"LDP_TEACH_PROGRESS": ""}
    monkeypatch.setattr(notebooks, "kernel_environment", lambda: environment)
    sources = [
        "from ldp_teach.course import check",
        'check("3.1", 1 / 0)\n# check("3.5", 1)',
        'def f(:\ncheck("3.2", f)',
        'check("3.4", "conservative")\n1 / 0',
        'raise KeyboardInterrupt\ncheck("3.6", 1)',
    ]
    cells = list(map(nbformat.v4.new_code_cell, sources))
    cells[-1].metadata.tags = ["raises-exception"]  # an interrupt must stop the run
    done = notebooks.execute(nbformat.v4.new_notebook(cells=cells), course)
    assert done.cells[1].outputs[0].ename == "ZeroDivisionError"
    assert [each.exercise for each in progress(3).verdicts if each] == ["3.3", "3.4", "3.5", "3.6"]
