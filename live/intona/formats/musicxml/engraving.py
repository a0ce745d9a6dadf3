"""Lays a part out as a copyist would: staves, voices, ties, beams, spellings and accidentals."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby, pairwise
from statistics import fmean
from typing import NamedTuple

from intona.formats.musicxml.values import Value, note_values, writable
from intona.model.errors import IntonaError
from intona.model.metre import Metre
from intona.model.names import Spelling, fifths_from, spell
from intona.model.note import PartNote
from intona.model.piece import Part
from intona.model.scales import Key
from intona.model.timeline import ZERO, Bar, Timeline
from intona.model.voices import voices_in

MOST_VOICES = 8
_MIDDLE_C = 60
_TWO_STAVES_SEMITONES = 24


class Clef(NamedTuple):
    sign: str
    line: int
    octaves: int


TREBLE, TENOR, BASS = Clef("G", 2, 0), Clef("G", 2, -1), Clef("F", 4, 0)
CLEFS = {"treble": TREBLE, "treble-8": TENOR, "alto": Clef("C", 3, 0), "bass": BASS}
_OTHER_CLEF_NAMES = {"g": "treble", "f": "bass", "c": "alto"} | dict.fromkeys(
    ("tenor", "treble8", "treble8vb", "trebleoctave", "octave", "g8", "g8vb"), "treble-8"
)
# The key on the middle line, and how much less familiar than the treble clef each is, in semitones.
_MIDDLES = {
    TREBLE: (71, 0),
    BASS: (50, 1),
    TENOR: (59, 4),
    Clef("G", 2, 1): (83, 4),
    Clef("G", 2, 2): (95, 5),
}
_CHOIR_CLEFS = {
    "Soprano": TREBLE,
    "Mezzo": TREBLE,
    "Alto": TREBLE,
    "Tenor": TENOR,
    "Baritone": BASS,
    "Bass": BASS,
}
_LOWEST_IN_TENOR_CLEF = 45  # as the middle of a part: two ledger lines down


@dataclass
class Symbol:
    """A note or a chord, or a rest if it has no `pitches`. `note` is the index of its first in the part."""

    value: Value
    pitches: Sequence[Spelling] = ()
    note: int | None = None
    tied_from: bool = False
    tied_to: bool = False
    accidentals: set[Spelling] = field(default_factory=set)
    beams: tuple[str, ...] = ()
    tuplet_edges: tuple[str, ...] = ()


class Staff(NamedTuple):
    """`bars` holds the symbols of each voice in each bar. The first voice fills the bar with rests."""

    clef: Clef
    bars: list[list[list[Symbol]]]


@dataclass
class _Chord:
    start: Fraction
    end: Fraction
    pitches: list[Spelling]
    note: int


def parse_clef(text: str) -> str:
    """One of the names in `CLEFS`."""
    name = re.sub(r"[\W_]|clef", "", text.lower())
    if (name := _OTHER_CLEF_NAMES.get(name, name)) not in CLEFS:
        raise IntonaError(f"{text[:40]!r} is not a clef. Give one of {', '.join(CLEFS)}.")
    return name


def engrave(part: Part, bars: Sequence[Bar], timeline: Timeline, *, is_tune: bool) -> list[Staff]:
    """One staff, or two for a keyboard. `is_tune` says that the part is the only one that is sung."""
    keys = [note.key for note in part.notes]
    overlaps = any((a.end or ZERO) > (b.start or ZERO) for a, b in pairwise(part.notes))
    if overlaps and min(keys) < _MIDDLE_C <= max(keys) and max(keys) - min(keys) > _TWO_STAVES_SEMITONES:
        hands = {
            clef: [i for i, key in enumerate(keys) if (key < _MIDDLE_C) == (clef == BASS)]
            for clef in (TREBLE, BASS)
        }
    else:
        hands = {clef_of(part, is_tune=is_tune): list(range(len(keys)))}
    staves = []
    for clef, indices in hands.items():
        voices = [_in_bars(voice, bars) for voice in _voices(_chords(part.notes, indices, timeline))]
        staff = Staff(clef, [])
        for bar, *chords in zip(bars, *voices, strict=True):
            symbols = [_symbols(each, bar) for each in [each for each in chords if each] or [[]]]
            _mark_accidentals(symbols, timeline.key_at(bar.start) or Key())
            staff.bars.append(symbols)
        staves.append(staff)
    return staves


def place_of_start(bar: Bar) -> Fraction:
    """Where in a full bar it starts: a pickup is the end of one."""
    return bar.metre.bar_quarters - (bar.end - bar.start) if bar.number == 0 else ZERO


def clef_of(part: Part, *, is_tune: bool) -> Clef:
    """That of its voice in a choir, or else the one with the fewest ledger lines.

    A man reads a lead sheet in the treble clef, with the octave sign.
    """
    if part.clef:
        return CLEFS[part.clef]
    if len(voices := voices_in(part.name)) == 1:
        return _CHOIR_CLEFS[voices[0].kind]
    middle = fmean(note.key for note in part.notes) if part.notes else _MIDDLES[TREBLE][0]
    clef = min(_MIDDLES, key=lambda clef: abs(middle - _MIDDLES[clef][0]) + _MIDDLES[clef][1])
    return TENOR if clef == BASS and is_tune and middle >= _LOWEST_IN_TENOR_CLEF else clef


def spell_in_key(key: int, following: int | None, signature: Key) -> Spelling:
    """Outside the scale: a raised note if it leads up, a lowered one if it leads down, else the usual one."""
    sharps, is_minor = signature.sharps, signature.has_minor_signature
    usual = fifths_from(key, sharps - (2 if is_minor else 3))
    leading_notes = (sharps + 6, sharps + 8) if is_minor else (sharps + 6,)
    if sharps - 1 <= usual <= sharps + 5 or (is_minor and usual in leading_notes):
        return spell(key, usual)
    fifths = usual
    if following == key + 1:
        fifths = fifths_from(key, sharps - 1)
    elif following == key - 1 and usual not in leading_notes:
        fifths = fifths_from(key, sharps - 6)
    # No double sharp or flat for a passing note.
    return spell(key, fifths - 12 * (fifths > 12) + 12 * (fifths < -8))


def _chords(notes: Sequence[PartNote], indices: list[int], timeline: Timeline) -> list[_Chord]:
    """Notes of the same start and end share a stem. They come in order of start, and then from the top."""
    chords: dict[tuple[Fraction, Fraction, int], _Chord] = {}
    heights: dict[int, int] = {}
    for index in indices:
        note = notes[index]
        start, end = writable(note.start or ZERO), writable(note.end or ZERO)
        if note.fifths is None or not -15 <= note.fifths <= 19:
            following = notes[index + 1].key if index + 1 < len(notes) else None
            pitch = spell_in_key(note.key, following, timeline.key_at(start) or Key())
        else:
            pitch = spell(note.key, note.fifths)
        chord = chords.setdefault((start, end, index if start == end else -1), _Chord(start, end, [], index))
        if pitch not in chord.pitches:
            chord.pitches.append(pitch)
        heights[chord.note] = 0 if start == end else max(heights.get(chord.note, 0), note.key)
    return sorted(chords.values(), key=lambda c: (c.start, c.end > c.start, -heights[c.note]))


def _voices(chords: list[_Chord]) -> list[list[_Chord]]:
    """Each chord goes to the first voice that is free. If none is, the oldest sounding chord gives way."""
    voices: list[list[_Chord]] = []
    for chord in chords:
        voice = next((voice for voice in voices if voice[-1].end <= chord.start), None)
        if voice is None and len(voices) < MOST_VOICES:
            voices.append(voice := [])
        elif voice is None:
            voice = min(voices, key=lambda voice: voice[-1].start)
            if voice[-1].start == chord.start:
                voice[-1].pitches += [pitch for pitch in chord.pitches if pitch not in voice[-1].pitches]
                continue
            voice[-1].end = chord.start
        voice.append(chord)
    return voices


def _in_bars(voice: list[_Chord], bars: Sequence[Bar]) -> list[list[_Chord]]:
    """The chords that sound in each bar."""
    sounding: list[list[_Chord]] = [[] for _ in bars]
    index = 0
    for chord in voice:
        while index + 1 < len(bars) and bars[index].end <= chord.start:
            index += 1
        sounding[index].append(chord)
        while index + 1 < len(bars) and bars[index].end < chord.end:
            index += 1
            sounding[index].append(chord)
    return sounding


def _symbols(chords: list[_Chord], bar: Bar) -> list[Symbol]:
    shift = place_of_start(bar) - bar.start
    edges = sorted(
        {bar.start, bar.end, *(min(max(at, bar.start), bar.end) for c in chords for at in (c.start, c.end))}
    )
    starting = {max(chord.start, bar.start): chord for chord in chords if chord.end > chord.start}
    graces = {
        at: list(run) for at, run in groupby((c for c in chords if c.end == c.start), lambda c: c.start)
    }
    places = tuple(edge + shift for edge in edges)
    values = note_values(bar.metre, places, tuple(edge not in starting for edge in edges[:-1]))
    symbols = []
    for edge, tied in zip(edges, [*values, []], strict=True):
        symbols += [
            Symbol(Value(edge + shift, ZERO, Fraction(1, 2)), c.pitches, c.note) for c in graces.get(edge, ())
        ]
        symbols += _tied(tied, starting.get(edge), shift)
    for tuplet, members in groupby(
        (s for s in symbols if s.value.length), lambda symbol: symbol.value.tuplet
    ):
        if tuplet:
            run = list(members)
            run[0].tuplet_edges += ("start",)
            run[-1].tuplet_edges += ("stop",)
    _beam(symbols, bar.metre)
    return symbols


def _tied(values: list[Value], chord: _Chord | None, shift: Fraction) -> Iterator[Symbol]:
    for value in values:
        start = value.start - shift
        if chord is None:
            yield Symbol(value)
        else:
            yield Symbol(
                value, chord.pitches, chord.note, start > chord.start, start + value.length < chord.end
            )


def _mark_accidentals(voices: list[list[Symbol]], key: Key) -> None:
    scale = [spell(0, fifths) for fifths in range(key.sharps - 1, key.sharps + 6)]
    signature = {note.step: note.alter for note in scale}
    in_force: dict[tuple[str, int], int] = {}
    struck = (symbol for voice in voices for symbol in voice if not symbol.tied_from)
    for symbol in sorted(struck, key=lambda symbol: symbol.value.start):
        for pitch in symbol.pitches:
            if pitch.alter != in_force.get((pitch.step, pitch.octave), signature[pitch.step]):
                symbol.accidentals.add(pitch)
            in_force[pitch.step, pitch.octave] = pitch.alter


def _beam(symbols: list[Symbol], metre: Metre) -> None:
    """Join the notes with flags that follow each other within a beat, or within a tuplet."""
    is_dotted = metre.is_compound and metre.unit > 4
    span = metre.beat_quarters if is_dotted else metre.bar_quarters if metre == Metre(3, 8) else 1

    def flags(symbol: Symbol) -> int:
        return sum(symbol.value.written < Fraction(1, 2**n) for n in range(8)) if symbol.pitches else 0

    def group(symbol: Symbol) -> object:
        return (symbol.value.tuplet or symbol.value.start // span) if flags(symbol) else None

    for beat, members in groupby((symbol for symbol in symbols if symbol.value.length), group):
        run = list(members)
        if beat is None or len(run) == 1:
            continue
        counts = [0, *map(flags, run), 0]
        for index, symbol in enumerate(run):
            before, own, after = counts[index : index + 3]
            points_back = index == len(run) - 1 or (
                index > 0 and symbol.value.start % (2 * symbol.value.length)
            )
            hook = "backward hook" if points_back else "forward hook"
            symbol.beams = tuple(_beam_part(before > n, after > n) or hook for n in range(own))


def _beam_part(has_left: bool, has_right: bool) -> str | None:
    return "continue" if has_left and has_right else "end" if has_left else "begin" if has_right else None
