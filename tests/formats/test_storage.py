import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona.formats.storage import decode_text, read_bytes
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
