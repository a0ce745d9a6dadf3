"""A piece to practise in tests and pictures: the start of "Amazing Grace", for two voices and a piano."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from intona.dsp.singer import Voice, sing
from intona.formats.tunes import parse_melody
from intona.model.metre import Metre
from intona.model.note import PartNote
from intona.model.piece import Part, Piece
from intona.model.scales import Key
from intona.model.take import Contour, Take, TakePart
from intona.model.timeline import ZERO, Timeline
from intona.model.units import FRAMES_PER_S, midi_to_hz, to_frames

RATE = 16_000
VOICE = Voice(glide_s=0.05, jitter_cents=3)

_SOPRANO = "D4 | G4:2 B4:1/2 G4:1/2 | B4:2 A4 | G4:2 E4 | D4 r D4 | G4:2 B4:1/2 G4:1/2 | B4:2 A4 | D5:3"
_ALTO = "B3 | B3:2 D4:1/2 B3:1/2 | D4:2 C4 | B3:2 C4 | B3 r A3 | B3:2 D4:1/2 E4:1/2 | G4:2 F#4 | F#4:3"
_PIANO = (
    "r | G2:3 | G2:2 D3 | E3:2 C3 | G2:2 D3 | G2:3 | E3:2 D3 | D3:3",
    "r | D3:3 | B3:2 F#3 | G3:3 | G3:3 | D3:3 | G3:2 A3 | A3:3",
)
_WORDS = "A|ma|zing |~|grace, |how |sweet |the |sound |that |saved |a |~|wretch |like |me "


def hymn(tempo: float = 120.0, verses: int = 1) -> Piece:
    """Each verse has a pickup and seven bars."""

    def line(melody: str, words: str = "") -> list[PartNote]:
        notes = parse_melody(" | r:2 ".join([melody] * verses), tempo)
        syllables = words.split("|") * verses if words else [""] * len(notes)
        return [replace(note, syllable=syllable) for note, syllable in zip(notes, syllables, strict=True)]

    timeline = Timeline(((ZERO, tempo),), ((ZERO, Metre(3, 4)),), ((ZERO, Key(1)),), pickup=Fraction(1))
    parts = (Part.sung("Soprano", line(_SOPRANO, _WORDS)), Part.sung("Alto", line(_ALTO, _WORDS)))
    piano = Part.played("Piano", [note for hand in _PIANO for note in line(hand)], 0)
    return Piece("Amazing Grace", parts, timeline, (piano,))


def sung(notes: Iterable[PartNote], lead_s: float = 0.5, voice: Voice = VOICE) -> np.ndarray:
    """With `lead_s` of silence before time 0, and a second after the end."""
    notes = [moved(note, lead_s) for note in notes]
    return sing(notes, RATE, voice, duration_s=notes[-1].offset_s + 1)


def drawn_take(*voices: Sequence[PartNote]) -> Take:
    """What a perfect engine would hear of these notes."""
    end_s = max(notes[-1].offset_s for notes in voices) + 0.5
    parts = {}
    for number, notes in enumerate(voices):
        f0_hz = np.zeros(to_frames(end_s))
        for note in notes:
            f0_hz[to_frames(note.onset_s) : to_frames(note.offset_s)] = midi_to_hz(note.midi)
        parts[str(number)] = TakePart(Contour(np.arange(len(f0_hz)) / FRAMES_PER_S, f0_hz), list(notes), [])
    return Take(parts, end_s)


def moved(note: PartNote, by_s: float) -> PartNote:
    return replace(note, onset_s=note.onset_s + by_s, offset_s=note.offset_s + by_s)
