"""Tunes written as text, and the one that the demo sings."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from intona.model.names import parse_note


class TuneNote(NamedTuple):
    """Times are in quarter notes, from the first note."""

    start: Fraction
    length: Fraction
    key: int


@dataclass(frozen=True)
class Tune:
    """`melody` holds words like `G4:3/2`, a note and its length in quarter notes, which is 1 if left out.

    `r` is a rest and `|` a bar line. `lyrics` has one syllable for each note.
    """

    title: str
    key: str
    time: str
    quarters_per_minute: float
    melody: str
    lyrics: str = ""

    def notes(self) -> list[TuneNote]:
        notes, start = [], Fraction(0)
        for word in self.melody.replace("|", " ").split():
            name, _, quarters = word.partition(":")
            length = Fraction(quarters or 1)
            if name != "r":
                notes.append(TuneNote(start, length, parse_note(name)))
            start += length
        return notes

    def timed(self) -> list[tuple[float, float, int]]:
        """Each note's onset and offset in seconds, and its key."""
        quarter_s = 60 / self.quarters_per_minute
        return [(start * quarter_s, (start + length) * quarter_s, key) for start, length, key in self.notes()]


AMAZING_GRACE = Tune(
    "Amazing Grace",
    "G major",
    "3/4",
    100,
    "D4 | G4:2 B4:1/2 G4:1/2 | B4:2 A4 | G4:2 E4 | D4:2 D4 | G4:2 B4:1/2 G4:1/2 | B4:2 A4 | D5:4 r B4 |"
    "D5:2 B4:1/2 G4:1/2 | B4:2 A4 | G4:2 E4 | D4:2 D4 | G4:2 B4:1/2 G4:1/2 | B4:2 A4 | G4:3",
    "a ma zi ing grace how sweet the sound that saved a a wretch like me "
    "i once wa as lost but now am found was blind bu ut now i see",
)
