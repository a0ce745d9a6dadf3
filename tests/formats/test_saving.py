import errno
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from intona.formats.saving import (
    atomic_write,
    claim,
    claim_name,
    is_writable,
    refuse_to_overwrite,
    write_bytes,
    write_text,
)
from intona.model.errors import IntonaError, IntonaWarning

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


def test_the_users_file_is_kept_and_our_own_is_replaced_until_it_is_edited(tmp_path):
    path = tmp_path / "take.notes.csv"
    path.write_bytes(b"mine")
    with pytest.warns(IntonaWarning, match="take.notes.old.csv"):
        write_bytes(path, b"mon")
    write_bytes(path, b"tue")
    written = path.stat()
    path.write_bytes(b"TUE")
    os.utime(path, ns=(written.st_atime_ns, written.st_mtime_ns))
    with pytest.warns(IntonaWarning, match="take.notes.old-2.csv"):
        write_bytes(path, b"wed")
    assert contents(tmp_path) == {
        "take.notes.csv": b"wed",
        "take.notes.old.csv": b"mine",
        "take.notes.old-2.csv": b"TUE",
    }


@pytest.mark.filterwarnings("ignore::intona.IntonaWarning")
def test_a_copy_of_our_file_is_the_users_and_an_equal_file_is_not_kept(tmp_path):
    write_bytes(tmp_path / "take.mid", b"mon")
    for name, data in (("best.mid", b"tue"), ("same.mid", b"mon")):
        (tmp_path / name).write_bytes(b"mon")
        write_bytes(tmp_path / name, data)
    assert sorted(contents(tmp_path)) == ["best.mid", "best.old.mid", "same.mid", "take.mid"]


@pytest.mark.filterwarnings("ignore::intona.IntonaWarning")
def test_where_nothing_can_be_remembered_every_file_is_kept(tmp_path, monkeypatch):
    (tmp_path / "home").touch()
    monkeypatch.setenv("INTONA_HOME", str(tmp_path / "home"))
    for data in (b"mon", b"tue"):
        write_bytes(tmp_path / "out" / "take.mid", data)
    assert contents(tmp_path / "out") == {"take.mid": b"tue", "take.old.mid": b"mon"}


@pytest.mark.filterwarnings("ignore::intona.IntonaWarning")
def test_runs_at_once_keep_the_users_file_once(tmp_path):
    (tmp_path / "take.mid").write_bytes(b"mine")
    at_once(lambda data: write_bytes(tmp_path / "take.mid", data))
    found = contents(tmp_path)
    assert (found.pop("take.mid")[:3], found) == (b"run", {"take.old.mid": b"mine"})


def test_a_folder_is_tried_and_not_asked_about(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    assert is_writable(tmp_path / "new") and not contents(tmp_path)
    monkeypatch.setattr(type(tmp_path), "touch", refuse)
    assert not is_writable(tmp_path)


def test_runs_at_once_never_claim_the_same_name(tmp_path):
    def save(data):
        with claim_name(tmp_path / "take.mid") as free:
            write_bytes(free, data)
        return free.name, data

    (tmp_path / "take.mid").touch()  # as mktemp leaves it
    assert dict(at_once(save)) == contents(tmp_path)
    assert len(contents(tmp_path)) == 8


def test_a_run_does_not_wait_for_its_own_claim(tmp_path, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: pytest.fail("it waits"))
    with claim_name(tmp_path / "take.mid") as free:
        write_bytes(free, b"mon")
    assert contents(tmp_path) == {"take.mid": b"mon"}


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
