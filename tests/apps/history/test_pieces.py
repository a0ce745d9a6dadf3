"""A piece is known by its content."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from intona.apps.history import database as history
from intona.apps.history.pieces import history_of, passages_in, runs_of, save_review
from intona.apps.practice.choosing import choose
from intona.review.judge import review_take
from tools.benchmark.simulated.hymn import drawn_take, hymn

SONG = replace(hymn(), path=Path("a/song.musicxml"))
OTHER = replace(SONG, parts=(replace(SONG.parts[1], name="Soprano"),), path=Path("b/song.musicxml"))

# What release ccfa00b wrote. Never edit it: every later release must open it, and add to it.
VERSION_2 = """
PRAGMA application_id = 1231975521;
PRAGMA user_version = 2;
CREATE TABLE practice (id INTEGER PRIMARY KEY, at TEXT NOT NULL, exercise TEXT NOT NULL);
CREATE TABLE note (
    practice INTEGER NOT NULL REFERENCES practice, phrase INTEGER NOT NULL, key INTEGER NOT NULL,
    degree INTEGER, interval INTEGER, onset_s REAL, offset_s REAL, cents REAL, steadiness_cents REAL,
    settle_s REAL, attack_cents REAL, drift_cents REAL, vibrato_hz REAL, vibrato_cents REAL);
CREATE TABLE song (
    at TEXT NOT NULL, title TEXT NOT NULL, artist TEXT NOT NULL, singer TEXT NOT NULL,
    difficulty TEXT NOT NULL, score INTEGER NOT NULL, off_cents REAL);
CREATE TABLE vocal_range (at TEXT NOT NULL, low INTEGER NOT NULL, high INTEGER NOT NULL);
CREATE TABLE piece_run (
    practice INTEGER PRIMARY KEY REFERENCES practice, title TEXT NOT NULL, part TEXT NOT NULL,
    bars TEXT NOT NULL, start INTEGER NOT NULL, "end" INTEGER NOT NULL, speed REAL NOT NULL);
CREATE TABLE passage (
    practice INTEGER NOT NULL REFERENCES practice, bar INTEGER NOT NULL, last_bar INTEGER NOT NULL,
    start INTEGER NOT NULL, "end" INTEGER NOT NULL, name TEXT NOT NULL, words TEXT NOT NULL,
    problem TEXT NOT NULL, advice TEXT NOT NULL, weight REAL NOT NULL);
INSERT INTO practice VALUES (1, '2026-12-25T18:30:00+01:00', 'song.musicxml');
INSERT INTO note VALUES (1, 1, 50, 7, NULL, 0.5, 1.0, -12.5, 4.2, 0.08, -60.0, NULL, NULL, NULL);
INSERT INTO note VALUES (1, 1, 55, 0, 5, 1.0, 2.0, -41.0, 3.0, 0.1, -20.0, -3.0, 5.6, 41.0);
INSERT INTO note VALUES (1, 1, 59, 4, 4, 2.0, 2.2, 3.0, NULL, 0.0, 0.0, NULL, NULL, NULL);
INSERT INTO note VALUES (1, 1, 55, 0, -4, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO piece_run VALUES (1, 'Amazing Grace', 'Soprano', 'bars 0-1', 0, 2, 0.7);
INSERT INTO passage VALUES (1, 0, 1, 0, 2, 'bars 0-1', 'Amazing', 'G3 41 cents flat', 'Hold it.', 1.17);
"""


def to_work_on(piece, **choice):
    excerpt = choose(piece, **choice)
    return [passage.name for passage in passages_in(excerpt, runs_of(excerpt))]


def sing_with_a_slip(piece, first=0):
    notes = [replace(n, cents=100 * (n.syllable == "wretch ")) for n in piece.parts[0].notes[first:]]
    save_review(review_take(drawn_take(notes), choose(piece)))


def test_two_scores_of_one_name_keep_their_passages_apart_and_a_renamed_one_keeps_its_own():
    sing_with_a_slip(SONG)
    assert to_work_on(OTHER) == []
    renamed = replace(SONG, title="Hymn", path=Path("grace.mxl"))
    assert to_work_on(renamed, transpose=-2, tempo="70%") == ["bars 4-6"]
    sing_with_a_slip(OTHER)
    sing_with_a_slip(renamed)
    assert [each.exercise for each in history_of("grace.mxl").practices] == ["song.musicxml", "grace.mxl"]


def test_version_2_opens_whole_and_its_passages_go_to_the_score_that_was_sung():
    with closing(sqlite3.connect(history.history_path())) as database:
        database.executescript(VERSION_2)
    data, (before,) = history.history_path().read_bytes(), history.read_history().practices
    assert [(note.name, note.cents) for note in before.notes] == [
        ("D3", -12.5),
        ("G3", -41),
        ("B3", 3),
        ("G3", None),
    ]
    assert (before.piece.speed, before.piece.passages[0].problem) == (0.7, "G3 41 cents flat")
    assert (to_work_on(SONG), to_work_on(OTHER)) == (["bars 0-1"], [])
    assert history.history_path().read_bytes() == data

    sing_with_a_slip(SONG, first=9)
    old, new = history.read_history().practices
    assert (old, old.pitch_score, 60 < new.pitch_score < 95) == (before, None, True)
    assert to_work_on(SONG) == ["bars 4-6", "bars 0-1"]
