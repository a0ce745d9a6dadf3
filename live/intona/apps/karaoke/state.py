"""What the karaoke app shows, and what it can be told: data that goes out, and comes in, as JSON."""

from dataclasses import replace
from enum import StrEnum

import msgspec

from intona.apps.karaoke.attempt import Match, Point
from intona.apps.karaoke.report import LineReport, Report
from intona.model.piece import Phrase


class Control(StrEnum):
    PAUSE = "pause"
    RESTART = "restart"
    LOOP = "loop"
    BACK = "back"  # to the line before, in a loop
    FORWARD = "forward"  # to the next line in a loop, or else past an interlude
    HIGHER = "higher"
    LOWER = "lower"
    EARLIER = "earlier"
    LATER = "later"
    LEAD_VOCAL = "lead vocal"


class Practise(msgspec.Struct, frozen=True):
    """Loop this line, counted from 1."""

    line: int


Command = Control | Practise


class SongSheet(msgspec.Struct, frozen=True):
    """What stays the same through a song. `parts` has each one's lines, at `speed` and in the song's key."""

    name: str
    difficulty: str
    speed: float
    parts: tuple[tuple[Phrase, ...], ...]


class SingerState(msgspec.Struct, frozen=True, kw_only=True):
    """`hits` has the share of each judged note that was hit, by its index in the part.

    `lines` are those of the song so far, and `tries` those of the line that is looped. `best` is from before.
    """

    label: str
    part: int
    score: int
    best: int | None
    hits: dict[int, float]
    lines: tuple[LineReport, ...]
    tries: tuple[LineReport, ...]
    trace: tuple[Point, ...]


class KaraokeState(msgspec.Struct, frozen=True, kw_only=True):
    """`result` is there from the last note on, and `over_for_s` from the end of the song.

    `looped` is a line of the first singer's, from 0. `rated` has the lines that the last push ended, each
    with its singer's number.
    """

    sheet: SongSheet
    singers: tuple[SingerState, ...]
    position_s: float
    end_s: float
    semitones: int
    looped: int | None
    is_paused: bool
    can_skip: bool
    is_live: bool
    result: Report | None
    over_for_s: float | None
    notice: str | None
    rated: tuple[tuple[int, LineReport], ...]

    @property
    def bests(self) -> list[int | None]:
        return [singer.best for singer in self.singers]


def sheet_of(match: Match) -> SongSheet:
    parts = (part.map_notes(lambda note: replace(note, start=None, end=None)) for part in match.song.parts)
    return SongSheet(
        match.song.name, match.difficulty.value, match.speed, tuple(part.phrases for part in parts)
    )
