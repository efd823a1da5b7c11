"""A file is written whole or not at all."""

import os
import stat
from contextlib import contextmanager

import pytest

from ldp_teach._files import write_whole
from ldp_teach.cli import main

resource = pytest.importorskip("resource", reason="these tests need Unix's limits and links")


@contextmanager
def full_disk():
    """No file can grow beyond 1,000 bytes."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["old", "new"])
def test_a_failed_write_changes_nothing_and_names_the_file(tmp_path, name):
    (tmp_path / "old").write_bytes(b"mine")
    with pytest.raises(OSError, match=f"too large.*{name}"), full_disk():
        write_whole(tmp_path / name, bytes(5000), overwrite=True)
    assert contents(tmp_path) == {"old": b"mine"}


def test_a_replaced_file_keeps_its_permissions_and_its_links(tmp_path):
    write_whole(private := tmp_path / "private", b"old", mode=0o600)
    (link := tmp_path / "link").symlink_to(private)
    with pytest.raises(FileExistsError):
        write_whole(link, b"refused")
    write_whole(link, b"new", overwrite=True)
    assert (private.read_bytes(), stat.S_IMODE(private.stat().st_mode)) == (b"new", 0o600)
    assert link.is_symlink()


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_whole(pipe, b"page", overwrite=True)
        assert reader.read() == b"page"
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    "words", ["report a.csv --rho 0 -o old.html --force", "copy course", "assignment -o course"]
)
def test_a_command_on_a_full_disk_leaves_no_stub(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    (tmp_path / "a.csv").write_bytes(b"year,obligors,defaults\n2024,100,0")
    (tmp_path / "old.html").write_bytes(b"last year's report")
    before = contents(tmp_path)
    with full_disk():
        status = main(words.split())
    assert status == 1
    assert "too large" in capsys.readouterr().err
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["x.xlsx", "x.PDF", "x.csv"])
def test_the_report_is_not_saved_under_the_ending_of_another_format(
    name, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_bytes(b"year,obligors,defaults\n2024,100,0")
    assert main(["report", "a.csv", "--rho", "0", "-o", name]) == 1
    assert "must end in .html" in capsys.readouterr().err
    assert not (tmp_path / name).exists()
