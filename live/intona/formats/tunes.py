"""Tunes written as text, and the one that the demo sings."""

import re
from dataclasses import dataclass
from fractions import Fraction

from intona.model.errors import IntonaError
from intona.model.names import parse_note
from intona.model.note import PartNote

_WORD = re.compile(r"(?P<name>[^:]+)(?::(?P<beats>[0-9]{0,3}[.,]?[0-9]{1,6})(?:/(?P<over>[1-9][0-9]?))?)?")
_RESTS = ("-", "r")


def parse_melody(text: str, quarters_per_minute: float, syllable: str = "") -> list[PartNote]:
    """From "C4 D4:1/2 -:1/2 | E4:2": a note, or `-` or `r` for a rest, and its quarter notes if not one."""
    notes, start = [], Fraction(0)
    quarter_s = 60 / quarters_per_minute
    for word in filter(None, (word.strip(",") for word in text.replace("|", " ").split())):
        if not (match := _WORD.fullmatch(word)):
            raise IntonaError(
                f"{word[:40]!r} has no length after its colon. Write beats, as in C4:2 or C4:1/2."
            )
        end = start + Fraction((match["beats"] or "1").replace(",", ".")) / int(match["over"] or 1)
        if match["name"] not in _RESTS:
            key = parse_note(match["name"])
            notes.append(PartNote(start * quarter_s, end * quarter_s, key, syllable, start=start, end=end))
        start = end
    return notes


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

    def notes(self) -> list[PartNote]:
        return parse_melody(self.melody, self.quarters_per_minute)

    def timed(self) -> list[tuple[float, float, int]]:
        """Each note's onset and offset in seconds, and its key."""
        return [(note.onset_s, note.offset_s, note.key) for note in self.notes()]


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
