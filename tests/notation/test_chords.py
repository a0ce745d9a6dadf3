from fractions import Fraction

from intona.model.names import parse_note
from intona.notation.chords import suggest_chords
from tests.formats.written import piece, timeline


def chords(melody, clock):
    """Each name is a quarter note."""
    rows = [(beat, beat + 1, parse_note(name)) for beat, name in enumerate(melody.split())]
    return list(suggest_chords(piece(rows, clock)))


def test_a_nursery_tune_gets_its_three_chords_in_the_spelling_of_its_key():
    tune = "F4 A4 C5 A4  Bb4 D5 Bb4 F4  G4 E4 C4 D4  F4 F4 F4 F4"
    assert chords(tune, timeline(key="F")) == [(0, "F"), (4, "Bb"), (8, "C"), (12, "F")]


def test_a_minor_key_has_a_major_dominant_and_an_upbeat_no_chord():
    tune = "E4  A4 C5 A4  B4 G#4 E4  A4 A4 A4"
    assert chords(tune, timeline("3/4", "A minor", pickup=Fraction(1))) == [(1, "Am"), (4, "E"), (7, "Am")]


def test_no_notes_have_no_chords():
    assert chords("", timeline()) == []
