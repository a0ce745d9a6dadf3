"""Lays a part out as a copyist would: bars, note values, ties, beams, accidentals and a clef."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from intona.model.metre import BEAT_LEVEL, QUARTER, SIXTEENTH, Metre, is_triplet
from intona.model.names import Spelling, fifths_from, spell
from intona.model.scales import Key
from intona.notation.score import Score, WrittenNote

_PLAIN_LENGTHS = (48, 24, 12, 6, 3)
_DOTTED_LENGTHS = (72, 36, 18, 9)


class Clef(NamedTuple):
    sign: str
    line: int
    octaves: int


TREBLE, TENOR, BASS = Clef("G", 2, 0), Clef("G", 2, -1), Clef("F", 4, 0)
# The key on the middle line, and how much less familiar than the treble clef each is, in semitones.
_CLEFS = {TREBLE: (71, 0), BASS: (50, 1), TENOR: (59, 4), Clef("G", 2, 1): (83, 4), Clef("G", 2, 2): (95, 5)}


@dataclass
class Symbol:
    """A note, or a rest if it has no `pitch`. A grace note has no `length`."""

    start: int
    length: int
    pitch: Spelling | None = None
    tied_from: bool = False
    tied_to: bool = False
    shows_accidental: bool = False
    beams: tuple[str, ...] = ()

    @property
    def in_triplet(self) -> bool:
        return self.length > 0 and (is_triplet(self.start) or is_triplet(self.start + self.length))

    @property
    def written_length(self) -> int:
        return self.length * 3 // 2 if self.in_triplet else self.length


def choose_clef(keys: Sequence[int]) -> Clef:
    """The one with the fewest ledger lines."""
    middle = sum(keys) / len(keys) if keys else _CLEFS[TREBLE][0]
    return min(_CLEFS, key=lambda clef: abs(middle - _CLEFS[clef][0]) + _CLEFS[clef][1])


def extent(score: Score) -> tuple[int, int]:
    """The first and last tick of the score. It starts after 0 if it opens with a pickup."""
    notes = [note for part in score.parts.values() for note in part]
    metre = score.metre
    first = min((note.start for note in notes), default=0)
    first -= first % (QUARTER if is_triplet(first) else SIXTEENTH)
    bars = -(-max((note.end for note in notes), default=1) // metre.bar_ticks)
    return first if 2 * first >= metre.bar_ticks and bars > 1 else 0, bars * metre.bar_ticks


def engrave(score: Score, part: str) -> list[list[Symbol]]:
    """The symbols of each bar."""
    metre = score.metre
    symbols = _symbols(score.parts[part], score.key, metre, *extent(score))
    bars = [list(bar) for _, bar in groupby(symbols, lambda symbol: symbol.start // metre.bar_ticks)]
    for bar in bars:
        _mark_accidentals(bar, score.key)
        _beam(bar, metre)
    return bars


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


def _symbols(notes: list[WrittenNote], key: Key, metre: Metre, start: int, end: int) -> Iterator[Symbol]:
    following_keys = [*(note.sung.key for note in notes[1:]), None]
    for note, following in zip(notes, following_keys, strict=False):
        yield from (Symbol(*piece) for piece in _pieces(metre, start, note.start, is_rest=True))
        pitch = spell_in_key(note.sung.key, following, key)
        if note.end == note.start:
            yield Symbol(note.start, 0, pitch)
        for tick, length in _pieces(metre, note.start, note.end, is_rest=False):
            yield Symbol(tick, length, pitch, tied_from=tick > note.start, tied_to=tick + length < note.end)
        start = note.end
    yield from (Symbol(*piece) for piece in _pieces(metre, start, end, is_rest=True))


def _pieces(metre: Metre, start: int, end: int, *, is_rest: bool) -> Iterator[tuple[int, int]]:
    """The start and length of each symbol that it takes to write from `start` to `end`."""
    while start < end:
        stop = min(end, start - start % metre.bar_ticks + metre.bar_ticks)
        next_quarter = start - start % QUARTER + QUARTER
        if is_triplet(start) or (is_triplet(stop) and stop < next_quarter):
            length = min(stop, next_quarter) - start
        elif is_rest and stop - start == metre.bar_ticks:
            length = metre.bar_ticks
        else:
            stop -= stop % QUARTER if is_triplet(stop) else 0
            lengths = _PLAIN_LENGTHS + (() if is_rest and not metre.is_compound else _DOTTED_LENGTHS)
            length = max(n for n in lengths if _reads_well(metre, start, start + n, stop, is_rest))
        yield start, length
        start += length


def _reads_well(metre: Metre, start: int, end: int, stop: int, is_rest: bool) -> bool:
    """Whether one symbol from `start` to `end` keeps the beats in sight. Ties must go on to `stop`."""
    held_over = metre.strongest_inside(start, end)
    if end > stop or held_over is None:
        return end <= stop
    first, last = metre.level(start), metre.level(end)
    if last > held_over and (end < stop or (metre.is_compound and held_over <= BEAT_LEVEL)):
        return False
    if is_rest:
        return first < held_over
    is_plain_syncopation = first == held_over + 1 and last <= first and end == stop and not metre.is_compound
    return first <= held_over or is_plain_syncopation


def _mark_accidentals(bar: list[Symbol], key: Key) -> None:
    scale = [spell(0, fifths) for fifths in range(key.sharps - 1, key.sharps + 6)]
    signature = {note.step: note.alter for note in scale}
    in_force: dict[tuple[str, int], int] = {}
    for symbol in bar:
        if symbol.pitch is not None and not symbol.tied_from:
            step, alter, octave = symbol.pitch
            symbol.shows_accidental = alter != in_force.get((step, octave), signature[step])
            in_force[step, octave] = alter


def _beam(bar: list[Symbol], metre: Metre) -> None:
    """Join the notes with flags that follow each other within a beat."""
    span = metre.beat_ticks if metre.is_compound else metre.bar_ticks if metre == Metre(3, 8) else QUARTER

    def group(symbol: Symbol) -> int | None:
        has_flag = symbol.pitch is not None and symbol.written_length < QUARTER
        return symbol.start % metre.bar_ticks // span if has_flag else None

    for beat, members in groupby((symbol for symbol in bar if symbol.length), group):
        run = list(members)
        if beat is None or len(run) == 1:
            continue
        short = [False, *(symbol.length == SIXTEENTH for symbol in run), False]
        for index, symbol in enumerate(run):
            symbol.beams = (_beam_part(index > 0, index < len(run) - 1),)
            if short[index + 1]:
                hook = "backward hook" if symbol.start % (2 * SIXTEENTH) and index > 0 else "forward hook"
                joined = short[index] or short[index + 2]
                symbol.beams += (_beam_part(short[index], short[index + 2]) if joined else hook,)


def _beam_part(has_left: bool, has_right: bool) -> str:
    return "continue" if has_left and has_right else "end" if has_left else "begin"
