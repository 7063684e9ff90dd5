import os
import stat
from pathlib import Path

import pytest

from geicheck._files.candidates import read_candidate
from geicheck._files.writing import save, write_atomically
from geicheck._support.errors import InputError
from tests.files.candidates import ECONOMY, P, Q

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and pipes")


@pytest.mark.parametrize(("fault", "raised"), [(OSError(28, "full"), InputError), (KeyboardInterrupt,) * 2])
def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, fault, raised):
    def fail(descriptor):
        raise fault

    (tmp_path / "out").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(tmp_path / "out", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out", "old")]


@posix_only
def test_a_new_file_obeys_the_umask_and_an_old_one_keeps_its_mode(tmp_path):
    path, before = tmp_path / "out", os.umask(0o027)
    try:
        write_atomically(path, "é")
    finally:
        os.umask(before)
    assert (stat.S_IMODE(path.stat().st_mode), path.read_bytes()) == (0o640, "é".encode())
    path.chmod(0o604)
    write_atomically(path, b"new")
    assert stat.S_IMODE(path.stat().st_mode) == 0o604


@posix_only
def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to("target")
    for text in ("created", "replaced"):
        write_atomically(tmp_path / "link", text)
        assert ((tmp_path / "link").is_symlink(), (tmp_path / "target").read_text()) == (True, text)


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_atomically(tmp_path / "pipe", "through")
        assert reader.read() == "through"


@posix_only
def test_standard_output_keeps_what_came_before(capfd):
    print("before")
    write_atomically("/dev/stdout", "after")
    assert capfd.readouterr().out == "before\nafter"


@pytest.mark.parametrize("path", ["missing/out", ".", "file/out", "x" * 300])
def test_an_unwritable_path_is_an_input_error(tmp_path, monkeypatch, path):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        write_atomically(path, "text")


def test_save_refuses_a_format_that_it_cannot_write(tmp_path):
    candidate = read_candidate(ECONOMY, {"p": P, "q": Q})
    for value, name in ((ECONOMY, "x.csv"), (candidate, "x.toml"), (7, "x.json")):
        with pytest.raises(InputError, match="expected"):
            save(value, tmp_path / name)
    assert not list(tmp_path.iterdir())
