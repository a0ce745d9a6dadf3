import errno
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from intona.formats.saving import (
    atomic_write,
    claim,
    claim_name,
    refuse_to_overwrite,
    write_bytes,
    write_keeping_old,
    write_text,
)
from intona.model.errors import IntonaError

posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows has other links, modes and pipes")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def at_once(work, runs=8):
    start = threading.Barrier(runs)

    def run(number):
        start.wait()
        return work(b"run %d" % number)

    with ThreadPoolExecutor(runs) as pool:
        return list(pool.map(run, range(runs)))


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


@posix_only
def test_writing_keeps_a_link_and_the_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_text(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)


@posix_only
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


def test_a_different_file_survives_under_another_name_and_an_equal_one_is_not_copied(tmp_path):
    path = tmp_path / "take.notes.csv"
    kept = [write_keeping_old(path, data) for data in (b"mon", b"mon", b"tue", b"wed")]
    assert [each and each.name for each in kept] == [None, None, "take.notes.old.csv", "take.notes.old-2.csv"]
    assert contents(tmp_path) == {
        "take.notes.csv": b"wed",
        "take.notes.old.csv": b"mon",
        "take.notes.old-2.csv": b"tue",
    }


def test_runs_at_once_into_one_folder_all_survive(tmp_path):
    kept = at_once(lambda data: write_keeping_old(tmp_path / "out" / "take.mid", data))
    assert sorted(contents(tmp_path / "out").values()) == [b"run %d" % number for number in range(8)]
    assert kept.count(None) == 1


def test_runs_at_once_never_claim_the_same_name(tmp_path):
    def save(data):
        with claim_name(tmp_path / "take.mid") as free:
            write_bytes(free, data)
        return free.name, data

    (tmp_path / "take.mid").touch()  # as mktemp leaves it
    assert dict(at_once(save)) == contents(tmp_path)
    assert len(contents(tmp_path)) == 8


def test_a_group_of_names_is_claimed_whole_and_in_any_letter_case(tmp_path):
    groups = [[tmp_path / f"{stem}.mid", tmp_path / f"{stem}.png"] for stem in "abc"]
    (tmp_path / "a.png").write_bytes(b"picture")
    with claim_name(tmp_path / "B.PNG"), claim(groups) as paths:
        assert paths == groups[2]
    assert contents(tmp_path) == {"a.png": b"picture"}


def test_the_claim_of_a_run_that_was_killed_lapses(tmp_path):
    with claim_name(tmp_path / "take.mid"):
        (mark,) = tmp_path.iterdir()
        os.utime(mark, (0, 0))
        with claim_name(tmp_path / "take.mid") as free:
            assert free.name == "take.mid"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.FLAC", b"damaged"),
        ("take.mid", b"RIFF\0\0\0\0WAVEfmt "),
        ("memo", b"\0\0\0\x1cftypM4A "),
        ("song.txt", b"\xff\xfb\x90\x00"),
    ],
)
def test_a_recording_is_never_replaced_whether_its_name_or_its_content_tells(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(IntonaError, match="is a recording"):
        refuse_to_overwrite([tmp_path / name], [])
    with pytest.raises(IntonaError, match="is a recording"):
        write_bytes(tmp_path / name, b"MThd")
    assert contents(tmp_path) == {name: content}


@pytest.mark.parametrize("content", [b"RIFF\0\0\0\0RMID", "#TITLE:x".encode("utf-16"), b"caffe latte"])
def test_what_only_looks_like_a_recording_is_replaced(tmp_path, content):
    (tmp_path / "song").write_bytes(content)
    write_bytes(tmp_path / "song", b"new")
    assert contents(tmp_path) == {"song": b"new"}
