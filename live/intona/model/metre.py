"""Time signatures, and how strong each place in their bar is."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from intona.model.errors import IntonaError

QUARTER = 12
"""Ticks to a quarter note: enough for sixteenths and for triplets of eighths."""
SIXTEENTH = QUARTER // 4
TRIPLET_EIGHTH = QUARTER // 3
BAR_LEVEL, HALF_BAR_LEVEL, BEAT_LEVEL = 0, 1, 2
MIN_BPM, MAX_BPM = 20, 400
MAX_COUNT = 16

_NAMED = {"c": "4/4", "common": "4/4", "c|": "2/2", "cut": "2/2"}


@dataclass(frozen=True)
class Metre:
    count: int = 4
    unit: int = 4

    @property
    def name(self) -> str:
        return f"{self.count}/{self.unit}"

    @property
    def is_compound(self) -> bool:
        return self.count % 3 == 0 and self.count > 3

    @property
    def has_triplets(self) -> bool:
        return not self.is_compound and self.unit <= 4

    @property
    def bar_quarters(self) -> Fraction:
        return Fraction(4 * self.count, self.unit)

    @property
    def beat_quarters(self) -> Fraction:
        return Fraction(12 if self.is_compound else 4, self.unit)

    @property
    def bar_ticks(self) -> int:
        return self.count * 4 * QUARTER // self.unit

    @property
    def beat_ticks(self) -> int:
        return (3 if self.is_compound else 1) * 4 * QUARTER // self.unit

    def level(self, tick: int) -> int:
        """0 on the bar line, 2 on a beat, and one more for each division of the beat."""
        return self.levels[tick % self.bar_ticks]

    def strongest_inside(self, start: int, end: int) -> int | None:
        """The level of the strongest place that a note from `start` to `end` is held over."""
        first = (start // SIXTEENTH + 1) * SIXTEENTH
        return min(map(self.level, range(first, min(end, first + self.bar_ticks), SIXTEENTH)), default=None)

    @cached_property
    def levels(self) -> dict[int, int]:
        """Every tick of the bar on which a note may start."""
        steps = {BAR_LEVEL: self.bar_ticks, BEAT_LEVEL: self.beat_ticks}
        if self.bar_ticks == 4 * self.beat_ticks:
            steps[HALF_BAR_LEVEL] = self.bar_ticks // 2
        level = BEAT_LEVEL
        while steps[level] > SIXTEENTH:
            steps[level + 1] = steps[level] // (3 if self.is_compound and level == BEAT_LEVEL else 2)
            level += 1
        levels = dict.fromkeys(range(0, self.bar_ticks, TRIPLET_EIGHTH) if self.has_triplets else (), level)
        for level, step in sorted(steps.items(), reverse=True):
            levels |= dict.fromkeys(range(0, self.bar_ticks, step), level)
        return dict(sorted(levels.items()))


def is_triplet(tick: int) -> bool:
    return tick % SIXTEENTH != 0


def can_follow(start: int, end: int) -> bool:
    """A quarter note is divided in four or in three, never in both ways."""
    shares_quarter = start % QUARTER != 0 and start // QUARTER == end // QUARTER
    return not shares_quarter or is_triplet(start) == is_triplet(end)


def parse_metre(text: str) -> Metre:
    name = text.strip().lower()
    match = re.fullmatch(r"([0-9]{1,2}) *[/:] *([248])", _NAMED.get(name, name))
    if match is None or not 1 <= int(match[1]) <= MAX_COUNT:
        raise IntonaError(
            f"{text[:40]!r} is not a time signature. "
            f"Give 1 to {MAX_COUNT} halves, quarters or eighths, as in 3/4 or 6/8."
        )
    return Metre(int(match[1]), int(match[2]))


def check_bpm(bpm: float) -> float:
    if not MIN_BPM <= bpm <= MAX_BPM:
        raise IntonaError(f"{bpm:g} is not a usable tempo. Give {MIN_BPM} to {MAX_BPM} beats a minute.")
    return bpm
