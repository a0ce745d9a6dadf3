"""Tempo, metre and key through a piece. A beat is a place in quarter notes from the start, as a fraction."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import ceil
from operator import itemgetter
from typing import NamedTuple, TypeVar

from intona.model.metre import Metre
from intona.model.scales import Key

T = TypeVar("T")
Changes = tuple[tuple[Fraction, T], ...]
"""Values in order, each with the beat from which it holds."""

ZERO = Fraction(0)


class Bar(NamedTuple):
    """`number` is as printed: a pickup is bar 0, and a repeat goes through its numbers again."""

    start: Fraction
    end: Fraction
    number: int
    metre: Metre


@dataclass(frozen=True)
class Timeline:
    """`tempos` count quarter notes a minute, in any metre. They and `metres` start at beat 0.

    `keys` is empty where the key is not known. Beat 0 sounds at `start_s`. `pickup` is the length of a short
    first bar. Bars follow the metre, and a change of metre starts one, unless `bar_lines` lists each bar's
    first beat and printed number.
    """

    tempos: Changes[float] = ((ZERO, 120.0),)
    metres: Changes[Metre] = ((ZERO, Metre()),)
    keys: Changes[Key] = ()
    start_s: float = 0.0
    pickup: Fraction = ZERO
    bar_lines: Changes[int] = ()

    def seconds(self, beat: Fraction | float) -> float:
        place = float(beat)
        index = max(bisect_right(self._tempo_beats, place) - 1, 0)
        return self._tempo_times_s[index] + (place - self._tempo_beats[index]) * 60 / self.tempos[index][1]

    def beat(self, time_s: float) -> Fraction:
        """The inverse of `seconds`, and exact for any written place or MIDI tick."""
        index = max(bisect_right(self._tempo_times_s, time_s) - 1, 0)
        first, tempo = self.tempos[index]
        return Fraction(first + (time_s - self._tempo_times_s[index]) * tempo / 60).limit_denominator(1 << 16)

    def tempo_at(self, beat: Fraction) -> float:
        return _at(self.tempos, beat)

    def metre_at(self, beat: Fraction) -> Metre:
        return _at(self.metres, beat)

    def key_at(self, beat: Fraction) -> Key | None:
        return _at(self.keys, beat) if self.keys else None

    def bar_at(self, beat: Fraction) -> Bar:
        """Before beat 0, the first bar."""
        beat = max(beat, ZERO)
        index = bisect_right(self._runs, beat, key=itemgetter(0)) - 1
        first, number = self._runs[index]
        metre = self.metre_at(first)
        following = self._runs[index + 1][0] if index + 1 < len(self._runs) else None
        if self.bar_lines and following is not None:
            return Bar(first, following, number, metre)
        count = (beat - first) // metre.bar_quarters
        start = first + count * metre.bar_quarters
        end = start + metre.bar_quarters
        return Bar(start, end if following is None else min(end, following), number + count, metre)

    def bars(self, end: Fraction) -> list[Bar]:
        """The bars that start before `end`, and at least one."""
        bars = [self.bar_at(ZERO)]
        while bars[-1].end < end:
            bars.append(self.bar_at(bars[-1].end))
        return bars

    def at_speed(self, speed: float) -> "Timeline":
        tempos = tuple((beat, tempo * speed) for beat, tempo in self.tempos)
        return replace(self, tempos=tempos, start_s=self.start_s / speed)

    def transposed(self, semitones: int) -> "Timeline":
        return replace(self, keys=tuple((beat, key.transposed(semitones)) for beat, key in self.keys))

    @cached_property
    def _tempo_beats(self) -> list[float]:
        return [float(beat) for beat, _ in self.tempos]

    @cached_property
    def _tempo_times_s(self) -> list[float]:
        times_s = [self.start_s]
        for (start, tempo), (end, _) in pairwise(self.tempos):
            times_s.append(times_s[-1] + float(end - start) * 60 / tempo)
        return times_s

    @cached_property
    def _runs(self) -> Changes[int]:
        """The first beat and first number of each run of equal bars."""
        if self.bar_lines:
            return self.bar_lines
        starts = sorted({ZERO, self.pickup, *(beat for beat, _ in self.metres)})
        numbers = [0 if self.pickup else 1]
        for start, end in pairwise(starts):
            numbers.append(numbers[-1] + ceil((end - start) / self.metre_at(start).bar_quarters))
        return tuple(zip(starts, numbers, strict=True))


def _at(changes: Changes[T], beat: Fraction) -> T:
    return changes[max(bisect_right(changes, beat, key=itemgetter(0)) - 1, 0)][1]
