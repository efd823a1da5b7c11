"""`ldp-teach copy DIR --update` loses nothing."""

import errno
import json
import os
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from ldp_teach import _files, cli
from ldp_teach.course import copying, material
from tests.notebooks import ROOT

COURSE = {
    Path(name): f"new {name}"
    for name in ("00_a.ipynb", "01_b.ipynb", "solutions/00_a.ipynb", "solutions/01_b.ipynb")
}
FRESH = {path: text.encode() for path, text in COURSE.items()}
CHAPTER, UNTOUCHED, SOLUTION, _ = COURSE
EDITS = {CHAPTER: b"my notes \xff\r\n", SOLUTION: b"my answers"}
EXTRA = {Path("02_mine.ipynb"): b"all mine", Path("solutions/data.csv"): b"1,2"}
links = pytest.mark.skipif(os.name == "nt", reason="links need special rights on Windows")


def write(folder, files):
    for path, content in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    return folder


def contents(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and path.name != copying.RECORD]
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def update(folder):
    return cli.main(["copy", str(folder), "--update"])


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.setattr(material, "files", lambda solutions: COURSE)
    monkeypatch.setattr(material, "notebooks", lambda: COURSE)
    return write(tmp_path / "copy", FRESH | EDITS | EXTRA)


def test_what_differs_is_moved_and_named_and_the_rest_stays(copy, capsys):
    before = date.today()
    assert update(copy) == 0
    (backup,) = copy.glob("backup-*")
    assert backup.name in {f"backup-{day}-1" for day in (before, date.today())}
    assert contents(copy) == FRESH | EXTRA | {backup.name / p: x for p, x in EDITS.items()}
    assert f"{CHAPTER}, {SOLUTION} to {backup}." in capsys.readouterr().out


def test_updates_in_quick_succession_have_a_backup_each_if_they_need_one(copy):
    update(copy)
    update(copy)
    update(write(copy, {CHAPTER: b"later"}))
    assert [contents(b) for b in sorted(copy.glob("backup-*"))] == [EDITS, {CHAPTER: b"later"}]


def test_a_read_only_notebook_and_a_folder_in_a_notebooks_place_are_moved_too(copy):
    (copy / CHAPTER).chmod(0o444)
    (copy / UNTOUCHED).unlink()
    write(copy, inside := {UNTOUCHED / "inside": b"kept"})
    assert update(copy) == 0
    (backup,) = copy.glob("backup-*")
    assert contents(backup) == EDITS | inside
    assert contents(copy).items() >= FRESH.items()
    assert (copy / CHAPTER).stat().st_mode & 0o200


@links
def test_nothing_is_written_through_a_link(copy, tmp_path):
    (copy / CHAPTER).rename(tmp_path / "elsewhere")
    (copy / CHAPTER).symlink_to("../elsewhere")
    (copy / UNTOUCHED).unlink()
    (copy / UNTOUCHED).symlink_to(tmp_path / "nowhere")
    assert update(copy) == 0
    (backup,) = copy.glob("backup-*")
    assert contents(backup) == EDITS
    assert (backup / UNTOUCHED).readlink() == tmp_path / "nowhere"
    assert (tmp_path / "elsewhere").read_bytes() == EDITS[CHAPTER]
    assert not (tmp_path / "nowhere").exists()
    assert contents(copy).items() >= FRESH.items()


@pytest.mark.parametrize("another_disk", [False, True])
def test_an_update_stopped_at_any_line_loses_nothing_and_can_be_run_again(
    copy, another_disk, monkeypatch
):
    def refuse(*_):
        raise OSError(errno.EXDEV, "another disk")

    def stop(frame, event, _):
        """Copy the folder as a killed process would leave it, before any clean-up."""
        if (
            frame.f_code.co_filename not in (copying.__file__, _files.__file__)
            and frame.f_code != shutil.move.__code__
        ):
            return None
        if event == "line" and (state := contents(copy)) not in states:
            states.append(state)
        return stop

    if another_disk:
        monkeypatch.setattr(os, "rename", refuse)
    states, tracer = [], sys.gettrace()
    sys.settrace(stop)
    try:
        update(copy)
    finally:
        sys.settrace(tracer)
    assert len(states) > 2 * len(EDITS)
    for number, state in enumerate(states):
        folder = write(copy.with_name(str(number)), state)
        assert update(folder) == 0
        assert contents(folder).items() >= (FRESH | EXTRA).items()
        assert set(contents(folder).values()) >= set(EDITS.values())


@pytest.mark.parametrize(("trouble", "status"), [(KeyboardInterrupt, 130), (OSError, 1)])
def test_a_failed_write_names_the_backup_and_leaves_no_half_notebook(
    copy, trouble, status, monkeypatch, capsys
):
    def fail(_):
        raise trouble

    cli.main(["copy", str(copy)])
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        assert update(copy) == status
    (backup,) = copy.glob("backup-*")
    assert str(backup) in capsys.readouterr().out
    expected = FRESH | EDITS | EXTRA
    expected[backup.name / CHAPTER] = expected.pop(CHAPTER)
    assert contents(copy) == expected


@pytest.fixture
def publish(tmp_path, monkeypatch):
    """Makes a toy course with an extra, or its next version, the installed one."""
    monkeypatch.setattr(material, "folder", lambda name: tmp_path / name)

    def publish(version):
        text = f"{version}. See [the answers](../solutions/extras/00_b.ipynb)."
        notebook = json.dumps({"cells": [{"cell_type": "markdown", "source": text}]}).encode()
        names = ["00_a.ipynb", "01_c.ipynb", "extras/00_b.ipynb", "solutions/extras/00_b.ipynb"]
        write(tmp_path / "notebooks", dict.fromkeys([*names, *material.PAGES], notebook))

    publish("First")
    return publish


def test_only_what_the_reader_changed_is_backed_up(publish, tmp_path):
    cli.main(["copy", str(copy := tmp_path / "copy")])
    write(copy, edits := {Path("extras/00_b.ipynb"): b"mine"})
    publish("Second")
    assert update(copy) == 0
    (backup,) = copy.glob("backup-*")
    assert contents(backup) == edits
    assert contents(copy).items() >= contents(tmp_path / "notebooks").items()


@pytest.mark.parametrize("record", [None, b"", b"[1]"], ids=["kept", "emptied", "damaged"])
def test_a_copy_without_solutions_gets_them_only_on_request(publish, tmp_path, record):
    cli.main(["copy", str(copy := tmp_path / "copy"), "--no-solutions"])
    if record is not None:
        (copy / copying.RECORD).write_bytes(record)
    assert cli.main(["copy", str(copy)]) == update(copy) == 0
    publish("Second")
    assert update(copy) == 0
    assert not list(copy.glob("backup-*")) + list(copy.glob("solutions"))
    assert b'"Second."' in (copy / "extras/00_b.ipynb").read_bytes()
    assert cli.main(["copy", str(copy), "--solutions"]) == 0
    assert (copy / "solutions/extras/00_b.ipynb").exists()


def test_a_start_advises_an_update_only_when_the_course_changed(
    publish, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(sys, "argv", ["ldp-teach"])
    monkeypatch.setattr("runpy.run_module", lambda *_, **__: None)
    start = ["--dir", str(copy := tmp_path / "copy")]
    cli.main(start)
    write(copy, {CHAPTER: b"my answers"})
    cli.main(start)
    assert "--update" not in capsys.readouterr().out
    publish("Second")
    cli.main(start)
    assert f'ldp-teach copy "{copy}" --update' in capsys.readouterr().out
    assert (copy / CHAPTER).read_bytes() == b"my answers"


@pytest.mark.released
@pytest.mark.parametrize("commit", ["a3bc84b", "320aabb"])
@pytest.mark.parametrize("solutions", [True, False])
def test_a_released_copy_is_updated_with_a_backup_of_its_edits_only(commit, solutions, tmp_path):
    archive = ["git", "archive", "-o", tmp_path / "old.zip", commit, "ldp_teach", "notebooks"]
    subprocess.run(archive, cwd=ROOT, check=True)
    shutil.unpack_archive(tmp_path / "old.zip", old := tmp_path / "old")
    words = ["copy", str(copy := tmp_path / "copy"), *([] if solutions else ["--no-solutions"])]
    environment = os.environ | {"PYTHONPATH": str(old)}
    subprocess.run(
        [sys.executable, "-m", "ldp_teach", *words], cwd=old, env=environment, check=True
    )
    assert not (copy / copying.RECORD).exists()
    write(copy, edits := {Path(material.FIRST_CHAPTER): b"my answers"})
    assert update(copy) == 0
    (backup,) = copy.glob("backup-*")
    assert contents(backup) == edits
    assert (copy / "solutions").exists() == solutions
    assert copying.Copy(copy).differing() == []
