from dataclasses import replace
from fractions import Fraction

import pytest

from intona.apps.harmony import accompanied, with_chord_track
from intona.model.note import PartNote
from intona.model.piece import Part, Piece
from tests.formats.written import piece, timeline


def strikes(part, before):
    return sorted({note.start for note in part.notes if note.start < before})


@pytest.mark.parametrize(
    ("time", "bpm", "bass", "piano"),
    [
        ("4/4", 100, [0, 2], [1, 3]),
        ("4/4", 60, [0, 1, 2, 3], [0.5, 1.5, 2.5, 3.5]),
        ("3/4", 100, [0], [1, 2]),
        ("6/8", 100, [0, 1.5], [0.5, 1, 2, 2.5]),
        ("7/8", 100, [0, 1, 2], [0.5, 1.5, 2.5, 3]),
    ],
)
def test_the_pattern_suits_the_metre(time, bpm, bass, piano):
    clock = timeline(time, bpm=bpm)
    bar = clock.metres[0][1].bar_quarters
    tune = piece([(0, bar, 72), (bar, 2 * bar, 72)], clock, chords=((0, "C"),))
    played = accompanied(tune).accompaniment
    assert [strikes(part, bar) for part in played] == [piano, bass]
    # The last chord is held.
    assert {(note.start, note.end) for part in played for note in part.notes if note.end > bar} == {
        (bar, 2 * bar)
    }


def test_an_upbeat_is_sung_alone_and_the_bass_has_the_roots_below_the_chords():
    keys = [64, 69, 72, 69, 71, 68, 64, 69, 69, 69]
    tune = piece([(n, n + 1, key) for n, key in enumerate(keys)], timeline("3/4", "Am", pickup=Fraction(1)))
    piano, bass = accompanied(tune).accompaniment
    assert [(note.start, note.key) for note in bass.notes] == [(1, 45), (4, 40), (7, 45)]
    assert [note.key for note in piano.notes if note.start == 5] == [56, 59, 64]


@pytest.mark.parametrize(
    ("symbol", "bass", "classes"),
    [
        ("Bbm7/F", 5, {10, 1, 5, 8}),
        ("Cmaj7", 0, {0, 4, 7, 11}),
        ("F#m7b5", 6, {6, 9, 0, 4}),
        ("Dsus4", 2, {2, 7, 9}),
        ("Bdim7", 11, {11, 2, 5, 8}),
        ("G9", 7, {7, 11, 2, 5}),
    ],
)
def test_a_scores_own_symbols_are_played_and_no_chord_is_a_rest(symbol, bass, classes):
    tune = piece([(0, 8, 72)], chords=((0, symbol), (4, "N.C.")))
    (track,) = with_chord_track(tune, tune).accompaniment
    lowest, *keys = (note.key % 12 for note in track.notes)
    assert (lowest, set(keys)) == (bass, classes)
    assert {(note.start, note.end) for note in track.notes} == {(0, 4)}


def test_a_tune_with_only_times_keeps_them_and_gets_a_band_on_its_beats():
    keys = [60, 60, 67, 67, 69, 69, 67, 0, 65, 65, 64, 64, 62, 62, 60]
    notes = [PartNote(3 + 0.6 * n, 3.55 + 0.6 * n, key) for n, key in enumerate(keys) if key]
    tune = Piece("", (Part.sung("voice", notes),))
    band = accompanied(tune)
    assert replace(band, accompaniment=()) == tune
    bass = band.accompaniment[1].notes
    assert [(note.onset_s, note.key % 12) for note in (bass[0], bass[-1])] == [
        (pytest.approx(3, abs=0.03), 0),
        (pytest.approx(11.4, abs=0.03), 0),
    ]


def test_a_band_does_not_begin_before_the_recording():
    tune = piece([(1, 8, 72)], timeline(start_s=-0.4), chords=((0, "C"),))
    assert [part.notes[0].start for part in accompanied(tune).accompaniment] == [1, 1]


def test_a_piece_with_a_piano_keeps_it():
    song = piece([(0, 4, 72)], piano=[(0, 4, 48), (0, 4, 64)])
    assert accompanied(song) == song
