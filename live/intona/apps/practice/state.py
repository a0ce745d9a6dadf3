"""What the practice app shows, and what it can be told: data that goes out, and comes in, as JSON."""

from enum import StrEnum
from typing import Literal

import msgspec

from intona.model.note import HELD
from intona.model.tempo import beats_per_minute
from intona.review.excerpt import Excerpt, Section, Unit
from intona.review.figures import Figures
from intona.review.judge import Review
from intona.review.notes import spelled_name
from intona.review.passages import Passage

Guide = Literal["loud", "soft", "silent"]
Mode = Literal["in-time", "follow", "echo"]


class Stage(StrEnum):
    COUNT = "count"
    LISTEN = "listen"
    SING = "sing"
    WAIT = "wait"  # for the singer, when following
    PAUSED = "paused"
    REVIEW = "review"


class Control(StrEnum):
    PAUSE = "pause"  # or go on
    AGAIN = "again"
    FINISH = "finish"  # this run, and review it
    BACK = "back"
    FORWARD = "forward"  # by a bar, or to the next phrase
    WHOLE = "whole"
    GUIDE = "guide"
    SLOWER = "slower"
    FASTER = "faster"
    HIGHER = "higher"  # the answers to "Did it go up or down?"
    LOWER = "lower"


class Loop(msgspec.Struct, frozen=True):
    """Sing these bars round and round, counted as a `Passage` counts them."""

    start: int
    end: int


Command = Control | Loop


class SheetNote(msgspec.Struct, frozen=True):
    onset_s: float
    offset_s: float
    key: int
    name: str
    syllable: str
    phrase: int


class Sheet(msgspec.Struct, frozen=True, kw_only=True):
    """The notes of one run, at its tempo. `bars` are those that it goes through, and `speed` is a share."""

    part: str
    unit: Unit
    bars_name: str
    speed: float
    beats_per_minute: float | None
    has_flats: bool
    bars: tuple[Section, ...]
    notes: tuple[SheetNote, ...]


class Hint(msgspec.Struct, frozen=True):
    """The voice lies `cents` above the sheet's note of this index, and should go this `way`, if any."""

    note: int
    cents: float
    way: Literal["higher", "lower"] | None


class PracticeState(msgspec.Struct, frozen=True, kw_only=True):
    """`position_s` is the place on the sheet, and `trace` has the voice at such places, in the notes' octave.

    `cents` has a first reading of each note that this run has passed, by its index: None if it was not sung.
    Run number `run` began, or will, at `starts_s` of the stream. After `ended` runs, the last left `review`,
    or else `refusal`; `remark` is the course's word on it. `figures` sum up all the phrases echoed so far.
    """

    title: str
    advice: str
    prompt: str
    progress: str
    mode: Mode
    stage: Stage
    guide: Guide
    loops: bool
    shows_notes: bool
    asks_direction: bool
    sheet: Sheet
    position_s: float
    trace: tuple[tuple[float, float], ...]
    cents: dict[int, float | None]
    hint: Hint | None
    run: int
    starts_s: float
    ended: int
    review: Review | None
    refusal: str | None
    remark: str
    figures: Figures | None
    passages: tuple[Passage, ...]
    is_over: bool


def sheet_of(excerpt: Excerpt) -> Sheet:
    bars = excerpt.bars[excerpt.span.start : excerpt.span.stop]
    notes = (
        SheetNote(
            float(note.onset_s),
            float(note.offset_s),
            note.key,
            spelled_name(note.key, excerpt.spelling(note)),
            note.syllable.replace(HELD, ""),
            phrase,
        )
        for note, _, phrase in excerpt.targets
    )
    return Sheet(
        part=", ".join(map(excerpt.name_of_part, excerpt.sung_parts)),
        unit=excerpt.unit,
        bars_name=excerpt.name_of(excerpt.span),
        speed=excerpt.speed,
        beats_per_minute=beats_per_minute(excerpt.piece, bars[0].start_s) if excerpt.has_bars else None,
        has_flats=excerpt.key_at(excerpt.targets[0].note).sharps < 0,
        bars=tuple(Section(number, float(start_s), float(end_s)) for number, start_s, end_s in bars),
        notes=tuple(notes),
    )
