"""How one note was sung, and the one set of limits by which every note is judged."""

from collections.abc import Iterable
from statistics import median
from typing import Literal, TypeVar

import msgspec

from intona.model.names import fifths_name, spell
from intona.model.units import Frames
from intona.review.excerpt import spelling_in_key

IN_TUNE_CENTS = 25.0
"""Wide enough that a pure third, 14 cents from the piano's, is in tune."""
NEAR_CENTS = 50.0
WRONG_CENTS = 70.0
QUICK_S = 0.15
"""A shorter note never settles, and the ear forgives it."""

Grade = Literal["good", "near", "off", "missed"]
Semitones = TypeVar("Semitones", float, Frames)


class NoteResult(msgspec.Struct, frozen=True, kw_only=True):
    """A written note, as it was sung. What was not measured is None: all from `onset_s` on, if not heard."""

    phrase: int  # from 1
    key: int  # the target, in the octave and the key in which it was sung
    fifths: int | None = None  # its spelling, on the line of fifths
    degree: int | None = None  # semitones above the tonic, from 0 to 11
    interval: int | None = None  # semitones from the target before it in the phrase
    part: str = ""
    number: int = 0  # in the part's chosen bars, from 1
    bar: int = 0  # as printed
    bar_index: int = 0  # among the bars as they are sung, repeats and all, from 0
    word: str = ""
    onset_s: float | None = None
    offset_s: float | None = None
    run: int | None = None  # how many jumps and fresh starts came before it
    cents: float | None = None  # above the target in the key that is judged, at the centre of any vibrato
    key_cents: float | None = None  # where the singer's key stood, by the notes around it
    target_cents: float | None = None  # how far above `key` it was to be sung, in the key that is judged
    steadiness_cents: float | None = None  # standard deviation once settled, with the vibrato taken out
    settle_s: float | None = None
    attack_cents: float | None = None  # where it started, against where it settled
    drift_cents: float | None = None  # from the start of a long note to its end
    vibrato_hz: float | None = None
    vibrato_cents: float | None = None  # to either side
    late_s: float | None = None  # after the accompaniment, or after the pace of the notes before it
    due_length_s: float | None = None  # its written length, at the tempo that was sung

    @property
    def name(self) -> str:
        return spelled_name(self.key, self._spelling)

    @property
    def sung_name(self) -> str:
        """Of the note that it came nearest, spelled in the key."""
        key = self.key + round((self.cents or 0) / 100)
        return spelled_name(key, spelling_in_key(key, self.key - (self.degree or 0)))

    @property
    def midi(self) -> float | None:
        """As sung."""
        return None if self.cents is None else self.key + (self.cents + (self.target_cents or 0)) / 100

    @property
    def length_s(self) -> float:
        return (self.offset_s or 0) - (self.onset_s or 0)

    @property
    def verdict(self) -> str:
        if self.cents is None:
            return "not heard"
        if grade_of(self.cents) == "good":
            return "in tune"
        if abs(round(self.cents)) <= WRONG_CENTS:
            return "flat" if self.cents < 0 else "sharp"
        return "too low" if self.cents < 0 else "too high"

    @property
    def is_wrong(self) -> bool:
        return self.verdict.startswith("too")

    def summary(self) -> dict[str, object]:
        return {"name": self.name, "verdict": self.verdict, **msgspec.structs.asdict(self)}

    @property
    def _spelling(self) -> int:
        # Older entries of the history have none.
        return (
            spelling_in_key(self.key, self.key - (self.degree or 0)) if self.fifths is None else self.fifths
        )


def spelled_name(key: int, fifths: int) -> str:
    return f"{fifths_name(fifths)}{spell(key, fifths).octave}"


def grade_of(cents: float | None) -> Grade:
    if cents is None:
        return "missed"
    return (
        "good" if abs(round(cents)) <= IN_TUNE_CENTS else "near" if abs(round(cents)) <= NEAR_CENTS else "off"
    )


def fold(semitones: Semitones) -> Semitones:
    """Into the nearest octave."""
    return (semitones + 6) % 12 - 6


def median_of(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(median(known), 2) if known else None
