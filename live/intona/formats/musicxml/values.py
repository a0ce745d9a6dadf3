"""The note values that write a stretch of a bar so that its beats stay in sight.

Places and lengths are in quarter notes, and places count from the bar line.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from intona.model.metre import Metre

TICKS = 64 * 9 * 5 * 7 * 11 * 13
"""In a quarter note. Every place that is written is a whole number of them, so `divisions` fit in 32 bits."""
TYPES = {
    Fraction(8, 2**halvings): name
    for halvings, name in enumerate(
        (
            "breve",
            "whole",
            "half",
            "quarter",
            "eighth",
            "16th",
            "32nd",
            "64th",
            "128th",
            "256th",
            "512th",
            "1024th",
        )
    )
}
_PLAIN = tuple(TYPES)
_PLAIN_AND_DOTTED = sorted([*_PLAIN, *(value * 3 / 2 for value in _PLAIN[1:-1])], reverse=True)
_BEAT_LEVEL = 2
_MOST_IN_A_TUPLET = 24
_SHORTEST_TUPLET = Fraction(1, 8)
_DENOMINATORS = [n for n in range(1, 193) if TICKS % n == 0]
_ROUNDING = Fraction(1, 200)


class Tuplet(NamedTuple):
    """`actual` notes of the value `unit` in the time of `normal`."""

    start: Fraction
    end: Fraction
    actual: int
    normal: int
    unit: Fraction


class Value(NamedTuple):
    """One note head or rest: it lasts `length`, and looks like `written`."""

    start: Fraction
    length: Fraction
    written: Fraction
    tuplet: Tuplet | None = None


def writable(beat: Fraction) -> Fraction:
    """The place that was meant, where a file's ticks could not divide a tuplet evenly."""
    if beat.denominator <= 16 or beat.denominator in (24, 32, 48, 64):
        return beat
    nearest = (Fraction(round(beat * denominator), denominator) for denominator in _DENOMINATORS)
    return next(place for place in nearest if abs(place - beat) <= _ROUNDING)


@lru_cache(maxsize=4096)
def note_values(metre: Metre, edges: tuple[Fraction, ...], are_rests: tuple[bool, ...]) -> list[list[Value]]:
    """For one voice of a bar, the values to tie together between each of its `edges` and the next."""
    steps = _steps(metre)
    tuplets = [
        tuplet
        for bar in range(math.ceil(edges[-1] / steps[0]))
        for tuplet in _tuplets(edges, bar * steps[0], sorted(set(steps), reverse=True), steps[_BEAT_LEVEL])
    ]
    return [
        list(_values(metre, start, end, tuplets, is_rest))
        for (start, end), is_rest in zip(pairwise(edges), are_rests, strict=True)
    ]


@lru_cache
def _steps(metre: Metre) -> tuple[Fraction, ...]:
    """The distance between the places of each level: the bar, its halves, the beats, and their divisions."""
    bar = Fraction(4 * metre.count, metre.unit)
    beat = Fraction(12 if metre.is_compound else 4, metre.unit)
    division = beat / (3 if metre.is_compound else 2)
    return (bar, bar / 2 if bar == 4 * beat else bar, beat, *(division / 2**n for n in range(12)))


def _tuplets(
    edges: Sequence[Fraction], start: Fraction, steps: Sequence[Fraction], beat: Fraction
) -> Iterator[Tuplet]:
    """Those within one step from `start`: either one tuplet fills it, or its divisions have their own."""
    length, end = steps[0], start + steps[0]
    inside = [edge for edge in edges if start < edge < end]
    if all(edge.denominator.bit_count() == 1 for edge in inside):
        return
    actual = math.lcm(*(((edge - start) / length).denominator for edge in inside))
    divisions = [start + n * steps[1] for n in range(int(length / steps[1]))]
    if length > beat:
        is_filled = len(inside) == actual - 1 or length == 2 * beat
        is_one = is_filled and math.gcd(actual, len(divisions)) == 1 and start in edges and end in edges
    else:
        is_even = length.numerator == 1 and len(inside) == actual - 1
        is_one = actual <= _MOST_IN_A_TUPLET and (is_even or not set(divisions[1:]) <= set(inside))
        # Thirds of a dotted beat are plain notes, and a tuplet among them belongs to its own third.
        is_one &= len(divisions) != 3 or actual % 3 != 0
    if is_one or length <= _SHORTEST_TUPLET:
        unit = min(value for value in _PLAIN if value > length / actual or value == _PLAIN[0])
        while length % unit:
            unit /= 2
        yield Tuplet(start, end, actual, int(length / unit), unit)
    else:
        for division in divisions:
            yield from _tuplets(edges, division, steps[1:], beat)


def _values(
    metre: Metre, start: Fraction, end: Fraction, tuplets: list[Tuplet], is_rest: bool
) -> Iterator[Value]:
    lengths = _PLAIN if is_rest and not metre.is_compound else _PLAIN_AND_DOTTED
    while start < end:
        tuplet = next((tuplet for tuplet in tuplets if tuplet.end > start), None)
        if tuplet and tuplet.start <= start:
            ratio = Fraction(tuplet.actual, tuplet.normal)
            rest = min(end, tuplet.end) - start
            written = _longest(_PLAIN_AND_DOTTED, rest * ratio)
            value = Value(start, written / ratio if written else rest, written or _PLAIN[-1], tuplet)
        else:
            stop = min(end, tuplet.start) if tuplet else end
            fitting = (n for n in lengths if start + n <= stop)
            length = next(n for n in fitting if _reads_well(metre, start, start + n, stop, is_rest))
            value = Value(start, length, length)
        yield value
        start += value.length


def _longest(lengths: Iterable[Fraction], limit: Fraction) -> Fraction | None:
    return next((length for length in lengths if length <= limit), None)


def _reads_well(metre: Metre, start: Fraction, end: Fraction, stop: Fraction, is_rest: bool) -> bool:
    """Whether one symbol from `start` to `end` keeps the beats in sight. Ties must go on to `stop`."""
    steps = _steps(metre)
    held_over = next(level for level, step in enumerate(steps) if (start // step + 1) * step < end)
    first, last = (next(level for level, step in enumerate(steps) if not at % step) for at in (start, end))
    if last > held_over and (end < stop or (metre.is_compound and held_over <= _BEAT_LEVEL)):
        return False
    if is_rest:
        return first < held_over
    is_plain_syncopation = first == held_over + 1 and last <= first and end == stop and not metre.is_compound
    return first <= held_over or is_plain_syncopation
