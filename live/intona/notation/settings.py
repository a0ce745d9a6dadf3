"""What the user may tell the notation, where it would otherwise guess."""

import math
from dataclasses import dataclass
from fractions import Fraction

from intona.model.errors import IntonaError
from intona.model.metre import Metre, check_bpm, parse_metre

FINEST_VALUES = (4, 8, 16, 32)


@dataclass(frozen=True)
class NotationSettings:
    """`bpm` and `pickup` count the metre's beats, which in 6/8 are dotted quarters.

    `pickup` reaches from the first note to the first bar line, and `downbeat_s` is the time of any bar line.
    Only the notes that start between `start_s` and `end_s` are written. `finest` is 16 for sixteenths.
    """

    bpm: float | None = None
    time: str | None = None
    pickup: float | None = None
    downbeat_s: float | None = None
    start_s: float | None = None
    end_s: float | None = None
    finest: int = 16

    def __post_init__(self) -> None:
        if self.bpm is not None:
            check_bpm(self.bpm)
        for name, time_s in (("downbeat", self.downbeat_s), ("start", self.start_s), ("end", self.end_s)):
            if time_s is not None and not 0 <= time_s < math.inf:
                raise IntonaError(f"--{name} {time_s:g} is not a time. Give seconds, as in 2.5.")
        if self.end_s is not None and self.end_s <= (self.start_s or 0):
            raise IntonaError(f"--end {self.end_s:g} is not after the start. Give a later time, in seconds.")
        if self.finest not in FINEST_VALUES:
            raise IntonaError(f"--finest {self.finest} is not a note value. Give 4, 8, 16 or 32.")
        metre = self.metre or Metre()
        beats = metre.bar_quarters / metre.beat_quarters
        if self.pickup is not None and not 0 <= self.pickup < beats:
            raise IntonaError(
                f"--pickup {self.pickup:g} does not fit in a bar of {metre.name}. "
                f"Give 0 or more beats, and fewer than {beats}."
            )
        if self.pickup is not None and self.downbeat_s is not None:
            raise IntonaError("--pickup and --downbeat both place the bar lines. Give only one of them.")

    @property
    def metre(self) -> Metre | None:
        return None if self.time is None else parse_metre(self.time)


def parse_pickup(text: str) -> float:
    """Beats, as in "1", "1.5" or "1/3"."""
    try:
        return float(Fraction(text) if "/" in text else text)
    except (ValueError, ZeroDivisionError, OverflowError):
        raise IntonaError(
            f"--pickup {text[:40]!r} is not a number of beats. Give it as in 1, 1.5 or 1/3."
        ) from None
