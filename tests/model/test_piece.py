from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona.formats.tunes import parse_melody
from intona.model.errors import IntonaError
from intona.model.metre import Metre
from intona.model.note import PartNote
from intona.model.piece import Part, Piece
from intona.model.scales import parse_key
from intona.model.timeline import Timeline

TIMELINE = Timeline(
    tempos=((0, 120.0), (4, 60.0)),
    metres=((0, Metre(3, 4)), (6, Metre(6, 8))),
    keys=((0, parse_key("D")),),
    start_s=1.0,
    pickup=Fraction(1),
)
CHOIR = Piece(
    "Round",
    tuple(Part.sung(name, parse_melody("C4 D4", 120)) for name in ("Soprano 1", "Soprano 2", "Alto")),
    accompaniment=(Part.played("Grand Piano", [PartNote(0, 1, 48), PartNote(0, 1, 55)]), Part("", ())),
)


def test_beats_follow_each_tempo():
    assert [TIMELINE.seconds(beat) for beat in (-1, 0, 4, 6)] == [0.5, 1, 3, 5]


@given(st.fractions(-4, 5000, max_denominator=960))
def test_seconds_give_the_same_beat_back(beat):
    assert TIMELINE.beat(TIMELINE.seconds(beat)) == beat


def test_a_pickup_is_bar_0_and_a_change_of_metre_starts_a_bar():
    bars = [(bar.start, bar.end, bar.number, bar.metre.name) for bar in TIMELINE.bars(Fraction(10))]
    assert bars == [(0, 1, 0, "3/4"), (1, 4, 1, "3/4"), (4, 6, 2, "3/4"), (6, 9, 3, "6/8"), (9, 12, 4, "6/8")]


def test_a_repeat_keeps_its_printed_numbers():
    timeline = Timeline(bar_lines=((0, 1), (4, 2), (7, 1), (11, 3)))
    assert [(bar.end, bar.number) for bar in timeline.bars(Fraction(16))] == [
        (4, 1),
        (7, 2),
        (11, 1),
        (15, 3),
        (19, 4),
    ]


@pytest.mark.parametrize(
    ("choice", "index"), [(None, 0), (3, 2), ("2", 1), ("ALTO", 2), ("a", 2), ("piano", 3)]
)
def test_a_part_is_found_by_number_or_name(choice, index):
    assert CHOIR.find_part(choice) == index


@pytest.mark.parametrize(
    ("choice", "problem"),
    [("sop", "more than one part"), ("6", 'no part "6"'), (0, 'no part "0"'), (5, "rests throughout")],
)
def test_a_bad_choice_lists_the_parts(choice, problem):
    with pytest.raises(
        IntonaError, match=f"{problem}.*1 Soprano 1, 2 Soprano 2, 3 Alto, 4 Grand Piano, 5 Part 5"
    ):
        CHOIR.for_part(choice)


def test_the_other_parts_accompany_and_of_chords_the_top_is_sung():
    piece = CHOIR.for_part("piano")
    assert [note.key for note in piece.parts[0].notes] == [55]
    assert [part.name for part in piece.accompaniment][:3] == ["Soprano 1", "Soprano 2", "Alto"]


def test_transposing_moves_the_band_the_key_the_spelling_and_the_chords():
    voice, bass = Part.sung("", [PartNote(0, 1, 66, fifths=6)]), Part.played("", [PartNote(0, 1, 50)])
    piece = Piece("", (voice,), TIMELINE, (bass,), chords=((0, "Bm7b5/F#"), (4, "N.C."))).transposed(1)
    assert [(part.notes[0].key, part.notes[0].fifths) for part in piece.all_parts] == [(67, 1), (51, None)]
    assert (piece.timeline.keys[0][1].name, piece.chords) == ("Eb major", ((0, "Cm7b5/G"), (4, "N.C.")))


def test_a_slower_tempo_keeps_notes_on_their_beats():
    piece = CHOIR.at_speed(0.5)
    note = piece.parts[0].notes[1]
    assert (note.onset_s, piece.timeline.seconds(note.start), piece.chart.beat_s) == (1, 1, 0.1)


def test_phrases_end_at_breaths_and_long_ones_at_their_widest_rest():
    part = Part.sung("", parse_melody("C4 D4 - E4:4 F4 -:1/4 G4 A4:4", 60))
    assert [len(phrase.notes) for phrase in part.phrases] == [2, 2, 2]
