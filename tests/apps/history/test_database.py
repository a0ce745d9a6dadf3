import csv
import io
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from intona.apps.history import database as history
from intona.apps.history.database import History, PieceRun, Practice, SongScore, VocalRange
from intona.apps.history.export import history_csv
from intona.model.errors import IntonaError
from intona.review.notes import NoteResult
from intona.review.passages import Passage

# What the first release wrote. Never edit it: every later release must open it, and add to it.
VERSION_1 = """
PRAGMA application_id = 1231975521;
PRAGMA user_version = 1;
CREATE TABLE practice (id INTEGER PRIMARY KEY, at TEXT NOT NULL, exercise TEXT NOT NULL);
CREATE TABLE note (
    practice INTEGER NOT NULL REFERENCES practice, phrase INTEGER NOT NULL, key INTEGER NOT NULL,
    degree INTEGER, interval INTEGER, onset_s REAL, offset_s REAL, cents REAL, steadiness_cents REAL,
    settle_s REAL, attack_cents REAL, drift_cents REAL, vibrato_hz REAL, vibrato_cents REAL);
CREATE TABLE song (
    at TEXT NOT NULL, title TEXT NOT NULL, artist TEXT NOT NULL, singer TEXT NOT NULL,
    difficulty TEXT NOT NULL, score INTEGER NOT NULL, off_cents REAL);
CREATE TABLE vocal_range (at TEXT NOT NULL, low INTEGER NOT NULL, high INTEGER NOT NULL);
INSERT INTO practice VALUES (1, '2026-12-25T18:30:00+01:00', 'fifths');
INSERT INTO note VALUES (1, 1, 57, 0, NULL, 4.1, 5.3, -12.5, 4.2, 0.08, -60.0, -3.0, 5.6, 41.0);
INSERT INTO note VALUES (1, 1, 64, 7, 7, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO song VALUES ('2026-12-25T19:00:00+01:00', 'Été', 'Anon', '', 'hard', 8120, 21.5);
INSERT INTO vocal_range VALUES ('2026-12-25T17:00:00Z', 45, 67);
"""


def score(points=5000, **fields):
    return SongScore(**{"title": "Été", "artist": "Anon", "difficulty": "hard", "score": points} | fields)


def run_sql(script):
    with closing(sqlite3.connect(history.history_path())) as database:
        database.executescript(script)


def test_a_database_of_version_1_is_read_and_added_to():
    run_sql(VERSION_1)
    exported = history_csv(history.read_history())
    history.save_score(score(7000))
    history.save_practice(Practice(exercise="hold", notes=(NoteResult(phrase=1, key=60, cents=3.5),)))
    kept = history.read_history()
    assert [(note.key, note.cents, note.vibrato_hz) for note in kept.practices[0].notes] == [
        (57, -12.5, 5.6),
        (64, None, None),
    ]
    assert history.practices_of("hold")[-1].notes == (NoteResult(phrase=1, key=60, cents=3.5),)
    assert history.best_score("Été", "Anon", "hard") == 8120
    assert history.best_score("Été", "Anon", "easy") is None
    assert exported.splitlines()[1:] == [
        "2026-12-25 17:00:00,range,,,,,,,,,,,,,A2,G4,,,,,",
        "2026-12-25 18:30:00,exercise,fifths,2,1,1,12.5,4.2,0.08,,,,,,,,,,,,",
        "2026-12-25 19:00:00,song,Été,,,,21.5,,,,Anon,,hard,8120,,,,,,,",
    ]


def test_version_1_is_left_as_it_is_by_a_reader_and_migrated_whole_by_a_writer():
    run_sql(VERSION_1)
    data, before = history.history_path().read_bytes(), history.read_history()
    assert history.history_path().read_bytes() == data
    passage = Passage(
        bar=9,
        last_bar=10,
        start=8,
        end=10,
        name="bars 9-10",
        words="Été",
        problem="flat",
        advice="",
        weight=2,
    )
    run = PieceRun(
        title="Motet", part="Alto", bars="bars 1-20", start=0, end=20, speed=0.7, passages=(passage,)
    )
    piece = Practice(exercise="motet.mxl", notes=(NoteResult(phrase=1, key=60, cents=3.5),), piece=run)
    history.save_practice(piece)
    assert history.read_history() == History([*before.practices, piece], before.songs, before.ranges)
    assert history_csv(history.read_history()).count(",Alto,bars 1-20,0.7") == 1
    with closing(sqlite3.connect(history.history_path())) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (3,)


def test_a_write_that_fails_leaves_version_1_unmigrated():
    run_sql(VERSION_1)
    data = history.history_path().read_bytes()
    with pytest.raises(IntonaError):
        history.save_score(score(title=None))
    assert history.history_path().read_bytes() == data


def test_reading_creates_nothing_and_the_latest_range_wins():
    assert (history.read_history(), history.latest_range()) == (History(), None)
    assert not history.history_path().exists()
    history.save_range(VocalRange(low=40, high=60))
    history.save_range(VocalRange(low=42, high=64))
    assert history.latest_range().high == 64


def overwrite(start, data):
    run_sql(VERSION_1)
    with history.history_path().open("r+b") as file:
        file.seek(start)
        file.write(data)


def cut_short():
    run_sql(VERSION_1)
    history.history_path().write_bytes(history.history_path().read_bytes()[:9000])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: run_sql(VERSION_1 + "PRAGMA user_version = 4;"), "newer Intona"),
        (lambda: run_sql("CREATE TABLE recipes (name)"), "damaged"),
        (lambda: history.history_path().write_text("my notes\n" * 99), "damaged"),
        (lambda: history.history_path().write_text("x"), "damaged"),
        (lambda: overwrite(2 * 4096, b"\xff" * 64), "damaged"),
        (cut_short, "damaged"),
    ],
)
def test_a_damaged_newer_or_foreign_file_is_never_written_to(spoil, message):
    spoil()
    before = history.history_path().read_bytes()
    for use in (lambda: history.save_score(score()), history.read_history):
        with pytest.raises(IntonaError, match=message):
            use()
    assert history.history_path().read_bytes() == before


def test_a_cell_edited_into_nonsense_is_reported():
    run_sql(VERSION_1 + "UPDATE note SET cents = 'flat';")
    with pytest.raises(IntonaError, match="damaged"):
        history.read_history()


def test_a_locked_history_says_so(monkeypatch):
    monkeypatch.setattr(history, "_LOCK_WAIT_S", 0.01)
    history.save_score(score())
    with closing(sqlite3.connect(history.history_path())) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(IntonaError, match="locked"):
            history.save_score(score())


@pytest.mark.parametrize("earlier", [0, 1])
def test_a_kill_in_mid_write_loses_nothing_earlier(earlier):
    for _ in range(earlier):
        history.save_score(score())
    # More than SQLite's cache holds, so that the file itself has been changed when the process dies.
    dying = """
import os
from intona.apps.history import database as history
with history._transaction(writing=True) as database:
    database.execute("UPDATE song SET score = 0")
    database.executemany("INSERT INTO practice (at, exercise) VALUES ('', ?)", [["x" * 4000]] * 2000)
    os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", dying]).returncode != 0
    assert history.history_path().stat().st_size > 1_000_000
    history.save_score(score(6000))
    kept = history.read_history()
    assert ([song.score for song in kept.songs], kept.practices) == ([5000] * earlier + [6000], [])


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\t-2", "' -2"),
        ("a;+1", "a;'+1"),
        ('Say "hi", 歌\n2', 'Say "hi", 歌 2'),
        ("caf\udce9", "caf?"),
    ],
)
def test_exported_cells_stay_text(title, cell):
    history.save_score(score(title=title))
    (row,) = csv.DictReader(io.StringIO(history_csv(history.read_history())))
    assert (row["name"], row["score"]) == (cell, "5000")
