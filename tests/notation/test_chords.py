from fractions import Fraction

import numpy as np

from intona.model.names import parse_note
from intona.model.units import midi_to_hz
from intona.notation.band import find_pulse
from intona.notation.chords import suggest_chords
from tests.formats.written import piece, timeline


def chords(melody, clock):
    """Each name is a quarter note."""
    rows = [(beat, beat + 1, parse_note(name)) for beat, name in enumerate(melody.split())]
    tune = piece(rows, clock)
    return list(suggest_chords(tune, tune.bars))


def test_a_nursery_tune_gets_its_three_chords_in_the_spelling_of_its_key():
    tune = "F4 A4 C5 A4  Bb4 D5 Bb4 F4  G4 E4 C4 D4  F4 F4 F4 F4"
    assert chords(tune, timeline(key="F")) == [(0, "F"), (4, "Bb"), (8, "C"), (12, "F")]


def test_a_minor_key_has_a_major_dominant_and_an_upbeat_no_chord():
    tune = "E4  A4 C5 A4  B4 G#4 E4  A4 A4 A4"
    assert chords(tune, timeline("3/4", "A minor", pickup=Fraction(1))) == [(1, "Am"), (4, "E"), (7, "Am")]


def test_no_notes_have_no_chords():
    assert chords("", timeline()) == []


def test_a_band_decides_between_the_chords_that_fit_the_tune():
    rate, tune = 16000, piece([(0, 16, 64)], timeline(bpm=120))
    time_s = np.arange(2 * rate) / rate
    triads = [(60, 67, 76), (69, 72, 76), (64, 71, 79), (60, 67, 76)]
    bars = [sum(np.sin(2 * np.pi * midi_to_hz(key) * time_s) for key in triad) / 4 for triad in triads]
    chords = suggest_chords(tune, tune.bars, find_pulse(bars, rate))
    assert chords == ((0, "C"), (4, "Am"), (8, "Em"), (12, "C"))
