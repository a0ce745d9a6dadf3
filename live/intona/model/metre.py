"""Time signatures and tempi, and how people type them."""

import re
from dataclasses import dataclass
from fractions import Fraction

from intona.model.errors import IntonaError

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
    def bar_quarters(self) -> Fraction:
        return Fraction(4 * self.count, self.unit)

    @property
    def beat_quarters(self) -> Fraction:
        return Fraction(12 if self.is_compound else 4, self.unit)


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
