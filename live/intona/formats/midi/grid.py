"""The written places of a MIDI file's notes, if it came from a score editor or was quantised."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from intona.model.note import PartNote
from intona.model.timeline import Timeline

_COMMON_DIVISIONS = (1, 2, 3, 4, 6, 8)  # of a quarter note
_DIVISIONS = (*_COMMON_DIVISIONS, 5, 12, 16, 7, 10, 9, 24, 32)
_TOLERANCE = 1 / 400  # in quarter notes: an editor's rounding, or the one tick by which it ends a note early
_LEAST_SHARE_ON_GRID = 0.9
_LEAST_SHARE_EXACT, _LEAST_NOTES_FOR_TUPLETS = 0.98, 16
_LEAST_SOUNDING_SHARE = Fraction(3, 4)  # of its written value, for which a sequenced note sounds


def is_on_grid(notes: Sequence[PartNote], timeline: Timeline) -> bool:
    """A played note falls on the grid by chance about one time in fifteen."""
    beats = {timeline.beat(onset_s) for onset_s in {note.onset_s for note in notes}}
    on_grid = sum(_snapped(beat).denominator in _COMMON_DIVISIONS for beat in beats)
    if on_grid >= _LEAST_SHARE_ON_GRID * len(beats):
        return True
    # Rarer tuplets count too, if nearly every note is exactly on one.
    places = ((_snapped(beat), beat) for beat in beats)
    exact = sum(
        place.denominator in _DIVISIONS and abs(place - beat) < _TOLERANCE / 4 for place, beat in places
    )
    return len(beats) >= _LEAST_NOTES_FOR_TUPLETS and exact >= _LEAST_SHARE_EXACT * len(beats)


def with_places(notes: Sequence[PartNote], timeline: Timeline) -> list[PartNote]:
    """The notes of one channel with `start` and `end`. Their times stay as they sound."""
    starts = [_writable(timeline.beat(note.onset_s)) for note in notes]
    onsets = sorted(set(starts))
    divisions = sorted(
        {1, 2, 4, 8} | {start.denominator for start in onsets if start.denominator in _DIVISIONS}
    )
    heard_ends = [timeline.beat(note.offset_s) for note in notes]
    is_full_length = 2 * sum(_snapped(end).denominator in divisions for end in heard_ends) > len(notes)
    placed = []
    for note, start, heard in zip(notes, starts, heard_ends, strict=True):
        end = _snapped(heard)
        if end <= start or end.denominator not in (_DIVISIONS if is_full_length else divisions):
            following = bisect_right(onsets, max(start, heard - Fraction(_TOLERANCE)))
            ends = [*onsets[following : following + 1], *(_rounded_up(heard, d) for d in divisions)]
            latest = start + (heard - start) / _LEAST_SOUNDING_SHARE
            near = (e for e in ends if start < e <= latest)
            end = next(near, max(ends[-1], start + Fraction(1, divisions[-1])))
            end = min([end, *onsets[following : following + 1]])
        placed.append(replace(note, start=start, end=end))
    return placed


def _rounded_up(beat: Fraction, division: int) -> Fraction:
    return Fraction(-(-beat.numerator * division // beat.denominator), division)


def _writable(beat: Fraction) -> Fraction:
    """An ornament may lie off every grid."""
    snapped = _snapped(beat)
    return snapped if snapped.denominator in _DIVISIONS else Fraction(round(beat * 16), 16)


def _snapped(beat: Fraction) -> Fraction:
    place = float(beat)
    for division in _DIVISIONS:
        if abs(place * division - round(place * division)) <= _TOLERANCE * division:
            return Fraction(round(place * division), division)
    return beat
