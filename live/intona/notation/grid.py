"""The places in a bar on which a note may start, and how strong each is."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from intona.model.metre import Metre

SIMPLE_BEAT, COMPOUND_BEAT = 24, 36
"""In ticks. Every metre is scaled to these, so 3/8 and 3/2 have the grid of 3/4, and 6/4 that of 6/8."""
EIGHTH, SIXTEENTH, THIRTY_SECOND = 12, 6, 3
BAR_LEVEL, HALF_BAR_LEVEL, BEAT_LEVEL, EIGHTH_LEVEL, FINE_LEVEL = range(5)
LEVELS = 5


@dataclass(frozen=True)
class Grid:
    """`finest` is the shortest value, such as 16; triplets are of the value twice as long."""

    metre: Metre
    finest: int = 16

    @cached_property
    def is_compound(self) -> bool:
        return self.metre.is_compound

    @cached_property
    def tick_quarters(self) -> Fraction:
        if self.metre.count == self.metre.unit == 2:
            return Fraction(1, SIMPLE_BEAT)  # songs in 2/2 move in quarters, as those in 4/4 do
        return Fraction(4, self.metre.unit) / (EIGHTH if self.is_compound else SIMPLE_BEAT)

    @cached_property
    def beat(self) -> int:
        return COMPOUND_BEAT if self.is_compound else SIMPLE_BEAT

    @cached_property
    def bar(self) -> int:
        return int(Fraction(4 * self.metre.count, self.metre.unit) / self.tick_quarters)

    @cached_property
    def counted_beat(self) -> int:
        """The beat that a tempo counts: in 2/2 the half note."""
        return int(self.metre.beat_quarters / self.tick_quarters)

    @cached_property
    def shortest(self) -> int:
        ticks = max(int(Fraction(4, self.finest) / self.tick_quarters), THIRTY_SECOND)
        # A plain value must divide the beat.
        return min(ticks, self.beat) if self.beat % ticks == 0 else self.beat

    @cached_property
    def is_place(self) -> NDArray[np.bool_]:
        """For each tick of the bar."""
        ticks = np.arange(self.bar)
        has_triplets = not self.is_compound and self.shortest <= SIXTEENTH
        return (ticks % self.shortest == 0) | (has_triplets & (ticks % max(4 * self.shortest // 3, 1) == 0))

    @cached_property
    def levels(self) -> NDArray[np.intp]:
        """For each tick of the bar; the bar line has the lowest."""
        levels = np.full(self.bar, FINE_LEVEL)
        levels[::EIGHTH] = EIGHTH_LEVEL
        levels[:: self.beat] = BEAT_LEVEL
        if self.bar == 4 * self.beat:
            levels[self.bar // 2] = HALF_BAR_LEVEL
        levels[0] = BAR_LEVEL
        return levels

    def can_follow(self, start: NDArray[np.intp] | int, end: NDArray[np.intp] | int) -> NDArray[np.bool_]:
        """Both are places, and no beat is divided both in twos and in threes."""
        start, end = np.asarray(start), np.asarray(end)
        share_beat = (start % self.beat != 0) & (start // self.beat == end // self.beat)
        both_plain = (start % THIRTY_SECOND == 0) & (end % THIRTY_SECOND == 0)
        both_triplets = (start % 4 == 0) & (end % 4 == 0)
        are_places = self.is_place[start % self.bar] & self.is_place[end % self.bar]
        return are_places & (~share_beat | both_plain | both_triplets)

    def nearest_place(self, tick: float) -> int:
        """Of two that are as near, the stronger."""
        ticks = np.arange(-self.beat, self.beat + 1) + round(tick)
        ticks = ticks[self.is_place[ticks % self.bar]]
        return int(ticks[(np.abs(ticks - tick) + 0.01 * self.levels[ticks % self.bar]).argmin()])
