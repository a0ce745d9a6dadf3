"""The one note of the model, sung or written."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction

from intona.model.events import Note
from intona.model.names import note_name
from intona.model.units import nearest_key

HELD = "~"
"""The syllable of a note that holds the one before it, as in a melisma."""

_CHORD_S = 0.03  # notes that start within this are one chord


class Kind(Enum):
    """How karaoke scores a note. The values are UltraStar's signs."""

    PLAIN = ":"
    GOLDEN = "*"
    RAP = "R"
    GOLDEN_RAP = "G"
    FREESTYLE = "F"

    @property
    def is_golden(self) -> bool:
        return self in (Kind.GOLDEN, Kind.GOLDEN_RAP)

    @property
    def is_pitched(self) -> bool:
        return self in (Kind.PLAIN, Kind.GOLDEN)


@dataclass(frozen=True, slots=True)
class PartNote:
    """A note of a take or of a piece. (`events.Note` is the stream's report of one.)

    `key` is a MIDI number, and `cents` how far from it the note was sung. A space at either end of `syllable`
    marks the end of a word, and `later_verses` holds the syllables that are printed below it.
    A written note also has `start` and `end`, in quarter notes on its piece's timeline. A grace note ends
    where it starts. `fifths` is the note's spelling, as a place on the line of fifths.
    """

    onset_s: float
    offset_s: float
    key: int
    syllable: str = ""
    kind: Kind = Kind.PLAIN
    cents: float = 0.0
    level_db: float | None = None
    velocity: int | None = None
    start: Fraction | None = None
    end: Fraction | None = None
    fifths: int | None = None
    later_verses: tuple[str, ...] = ()

    @classmethod
    def at_pitch(cls, onset_s: float, offset_s: float, midi: float, syllable: str = "") -> "PartNote":
        key = nearest_key(midi)
        return cls(onset_s, offset_s, key, syllable, cents=100 * (midi - key))

    @classmethod
    def from_event(cls, note: Note) -> "PartNote":
        return cls(
            note.time_s, note.offset_s, note.key, cents=100 * (note.midi - note.key), level_db=note.level_db
        )

    @property
    def midi(self) -> float:
        return self.key + self.cents / 100

    @property
    def duration_s(self) -> float:
        return self.offset_s - self.onset_s

    @property
    def is_grace(self) -> bool:
        return self.start is not None and self.start == self.end

    @property
    def label(self) -> str:
        """What a singer reads: the syllable, or the note's name where it has none."""
        return self.syllable or note_name(self.key, octave=False) + " "

    def with_key(self, key: int) -> "PartNote":
        """The same sung pitch under another key's name."""
        return self if key == self.key else replace(self, key=key, cents=100 * (self.midi - key), fifths=None)


def top_line(notes: Iterable[PartNote]) -> list[PartNote]:
    """One note at a time: the highest of each chord, cut off by the next. `notes` are in order of onset."""
    top: list[PartNote] = []
    for note in notes:
        if top and note.onset_s - top[-1].onset_s < _CHORD_S and top[-1].offset_s > note.onset_s:
            if note.key <= top[-1].key:
                continue
            top.pop()
        if top and top[-1].offset_s > note.onset_s:
            top[-1] = replace(top[-1], offset_s=note.onset_s, end=note.start)
        top.append(note)
    return top
