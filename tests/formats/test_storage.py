import errno
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona.formats.storage import atomic_write, decode_text, read_bytes, refuse_to_overwrite, write_text
from intona.model.errors import IntonaError


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_saved_on_windows_reads_the_same(encoding):
    assert decode_text("Frère Jacques\r\n“dormez”\r\n".encode(encoding)) == "Frère Jacques\n“dormez”\n"


@given(st.binary())
def test_any_bytes_give_text_with_plain_newlines(data):
    assert "\r" not in decode_text(data)


def test_a_file_over_the_limit_is_refused(tmp_path):
    path = tmp_path / "song"
    path.write_bytes(b"12345")
    assert read_bytes(path, 5, "song") == b"12345"
    with pytest.raises(IntonaError, match="the limit for any song"):
        read_bytes(path, 4, "song")


def test_a_pipe_is_refused_without_waiting_for_it(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(IntonaError, match="a pipe or a device"):
        read_bytes(tmp_path / "pipe", 10, "song")


@pytest.mark.parametrize(
    ("failure", "seen"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), IntonaError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, failure, seen):
    path = tmp_path / "take.mid"
    path.write_text("old")
    with pytest.raises(seen), atomic_write(path) as file:
        file.write(b"half")
        raise failure
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("take.mid", "old")]


def test_writing_keeps_a_link_and_the_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_text(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_text(tmp_path / "pipe", "notes")
    assert os.read(reader, 10) == b"notes"
    os.close(reader)


def test_an_input_is_known_under_another_name(tmp_path):
    take = tmp_path / "take.wav"
    take.touch()
    (tmp_path / "take.mid").hardlink_to(take)
    refuse_to_overwrite([tmp_path / "new.mid"], [take, tmp_path / "missing.wav"])
    with pytest.raises(IntonaError, match="would be overwritten"):
        refuse_to_overwrite([tmp_path / "take.mid"], [take])
