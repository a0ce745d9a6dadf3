"""Chord symbols as notes: held chords for a DAW, or a piano and a bass that keep the metre."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from statistics import median
from typing import NamedTuple

from intona.model.metre import Metre
from intona.model.names import parse_note
from intona.model.note import PartNote
from intona.model.piece import Part, Piece
from intona.model.timeline import ZERO, Bar, Timeline

_SYMBOL = re.compile(r"(?P<root>[A-G][#b]*)(?P<kind>.*?)(?:/(?P<bass>[A-G][#b]*))?")
# The first that matches the kind gives the semitones above the root. Ninths and beyond are left to the tune.
_THIRDS = {"sus2": 2, "sus": 5, "^5": 7, "^m(?!aj)|dim": 3, "": 4}
_FIFTHS = {"dim|b5": 6, "aug|#5": 8, "": 7}
_SEVENTHS = {"dim7|6": 9, "maj[0-9]": 11, "7|(?<!add)(9|11|13)": 10, "": 0}
_PIANO, _ACOUSTIC_BASS = 0, 32
_LOWEST_BASS = 36
_LOWEST_CHORD_KEYS = (48, 55)
"""Chords lie below the tune, but not so low as to be muddy."""
_LONGEST_PULSE_S = 0.8
_BASS_VELOCITY, _CHORD_VELOCITY = 72, 56


class _Chord(NamedTuple):
    """`fifth` is what the bass alternates with."""

    start: Fraction
    end: Fraction
    keys: tuple[int, ...]
    bass: int
    fifth: int


def held_chords(piece: Piece, bars: Sequence[Bar]) -> Part:
    """Each of a written piece's chords, held until the next."""
    notes = (
        note
        for chord in _voiced(piece, bars[-1].end)
        for note in _notes((chord.bass, *chord.keys), chord.start, chord.end, piece.timeline, _CHORD_VELOCITY)
    )
    return Part.played("Chords", notes, _PIANO)


def piano_and_bass(piece: Piece, bars: Sequence[Bar]) -> tuple[Part, Part]:
    """The bass plays each strong pulse and each new chord, and the piano the pulses between.

    Both hold the chord under the last note.
    """
    timeline, piano, bass = piece.timeline, list[PartNote](), list[PartNote]()
    is_strong = dict(pulse for bar in bars for pulse in _pulses(bar, timeline))
    pulses, bar_lines = sorted(is_strong), {bar.start for bar in bars}
    last = max((note.start or ZERO for part in piece.all_parts for note in part.notes), default=ZERO)
    for chord in _voiced(piece, bars[-1].end):
        inside = pulses[bisect_right(pulses, chord.start) : bisect_left(pulses, chord.end)]
        strong = [chord.start, *(beat for beat in inside if is_strong[beat] and beat <= last)]
        for start, end in pairwise([*strong, chord.end]):
            key = chord.bass if start == chord.start or start in bar_lines else chord.fifth
            bass += _notes([key], start, end, timeline, _BASS_VELOCITY)
            weak = inside[bisect_right(inside, start) : bisect_left(inside, end)]
            strikes = weak if weak and start < last and end < bars[-1].end else [start]
            for struck, released in pairwise([*strikes, end]):
                piano += _notes(chord.keys, struck, released, timeline, _CHORD_VELOCITY)
    return Part.played("Piano", piano, _PIANO), Part.played("Bass guitar", bass, _ACOUSTIC_BASS)


def _pulses(bar: Bar, timeline: Timeline) -> Iterator[tuple[Fraction, bool]]:
    """Each with whether it is strong. They go in threes where they can, and else in twos: 7 is 2, 2 and 3."""
    metre = bar.metre
    is_slow = 60 * 4 / metre.unit / timeline.tempo_at(bar.start) > _LONGEST_PULSE_S
    if metre.count == 1 or (is_slow and metre.count % 3):
        metre = Metre(2 * metre.count, 2 * metre.unit)
    count, length = metre.count, Fraction(4, metre.unit)
    strong = {0, *accumulate([3] * (count // 3) if count % 3 == 0 else [2] * (count // 2 - 1))}
    # A pickup is the end of a bar.
    first = min(bar.start, bar.end - metre.bar_quarters) if bar.number == 0 else bar.start
    for index in range(-((first - bar.end) // length)):
        if first + index * length >= bar.start:
            yield first + index * length, index % count in strong


def _voiced(piece: Piece, end: Fraction) -> Iterator[_Chord]:
    """All within one octave, so that each note moves by the shortest way. "N.C." is a rest."""
    tune = [note.key for part in piece.all_parts[piece.melody :][:1] for note in part.notes] or [60]
    lowest = min(max(round(median(tune)) - 14, _LOWEST_CHORD_KEYS[0]), _LOWEST_CHORD_KEYS[1])
    for (start, name), (following, _) in pairwise([*piece.chords, (end, "")]):
        if (symbol := _SYMBOL.fullmatch(name)) and start < min(following, end):
            root, bass = (_pitch_class(symbol[which] or symbol["root"]) for which in ("root", "bass"))
            third, fifth, seventh = (
                next(steps for pattern, steps in table.items() if re.search(pattern, symbol["kind"]))
                for table in (_THIRDS, _FIFTHS, _SEVENTHS)
            )
            yield _Chord(
                start,
                min(following, end),
                tuple(sorted({_from(lowest, root + steps) for steps in (0, third, fifth, seventh)})),
                _from(_LOWEST_BASS, bass),
                _from(_LOWEST_BASS, bass if symbol["bass"] else root + fifth),
            )


def _pitch_class(name: str) -> int:
    return parse_note(name[0] + "4") + name.count("#") - name.count("b")


def _from(lowest: int, pitch_class: int) -> int:
    return lowest + (pitch_class - lowest) % 12


def _notes(
    keys: Iterable[int], start: Fraction, end: Fraction, timeline: Timeline, velocity: int
) -> Iterator[PartNote]:
    onset_s, offset_s = timeline.seconds(start), timeline.seconds(end)
    return (PartNote(onset_s, offset_s, key, velocity=velocity, start=start, end=end) for key in keys)
