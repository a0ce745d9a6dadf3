import os
from pathlib import Path

import pytest

from intona.files.reading import read_bytes
from intona.files.toml import parse_toml
from intona.model.errors import IntonaError


def test_a_file_over_the_limit_is_refused(tmp_path):
    path = tmp_path / "song"
    path.write_bytes(b"12345")
    assert read_bytes(path, 5, "song") == b"12345"
    with pytest.raises(IntonaError, match="the limit for any song"):
        read_bytes(path, 4, "song")


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting_for_it(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(IntonaError, match="a pipe or a device"):
        read_bytes(tmp_path / "pipe", 10, "song")


@pytest.mark.parametrize("form", ["{}a = 1", "[{}a]", "[[ {}a]]", "x = {{ y = 1, {}a = 1 }}"])
@pytest.mark.parametrize("part", ["a.", '"a,b" . ', "'é'."])
def test_a_toml_key_of_very_many_parts_is_refused_wherever_it_stands(form, part):
    assert parse_toml(form.format(part * 50), Path("a.toml"), "a = 1")
    with pytest.raises(IntonaError, match="a key of over 100 parts"):
        parse_toml(form.format(part * 5000), Path("a.toml"), "a = 1")


def test_a_long_line_of_toml_is_fine():
    assert parse_toml(f'notes = "{"C4:1.5 " * 1000}"', Path("a.toml"), "a = 1") == {"notes": "C4:1.5 " * 1000}
