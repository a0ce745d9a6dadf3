"""A karaoke song: voices, made of lines, made of notes. Times are seconds into its recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path

MAX_SONG_S = 3600.0
HELD = "~"
"""The text of a note that holds the syllable before it."""

_BREATH_S = 0.6
_LONG_LINE_S = 7.0


class Kind(Enum):
    """The values are UltraStar's signs."""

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
class SongNote:
    """`key` is a MIDI number. A space at either end of `text` marks the end of a word."""

    onset_s: float
    offset_s: float
    key: int
    text: str
    kind: Kind = Kind.PLAIN


@dataclass(frozen=True, slots=True)
class Line:
    """One line of the lyrics; never empty."""

    notes: tuple[SongNote, ...]

    @property
    def onset_s(self) -> float:
        return self.notes[0].onset_s

    @property
    def offset_s(self) -> float:
        return max(note.offset_s for note in self.notes)

    @property
    def text(self) -> str:
        return " ".join("".join(note.text for note in self.notes).replace(HELD, "").split())


@dataclass(frozen=True, slots=True)
class Part:
    """What one singer sings."""

    name: str
    lines: tuple[Line, ...]

    @property
    def notes(self) -> list[SongNote]:
        return [note for line in self.lines for note in line.notes]


@dataclass(frozen=True, slots=True)
class Song:
    """`beat_s` is the unit in which notes are scored and written, counted from `gap_s`.

    `audio` and `instrumental` are file references as the song gives them, not yet trusted.
    `band` holds the other instruments of a MIDI song.
    """

    title: str
    artist: str
    parts: tuple[Part, ...]
    beat_s: float
    gap_s: float = 0.0
    start_s: float = 0.0
    end_s: float | None = None
    audio: str = ""
    instrumental: str = ""
    other_headers: tuple[tuple[str, str], ...] = ()
    band: tuple[SongNote, ...] = ()
    path: Path | None = None

    @property
    def name(self) -> str:
        return song_name(self.artist, self.title)

    @property
    def last_offset_s(self) -> float:
        return max(line.offset_s for part in self.parts for line in part.lines)

    def transposed(self, semitones: int) -> "Song":
        def moved(line: Line) -> Line:
            return Line(tuple(replace(note, key=note.key + semitones) for note in line.notes))

        return replace(self, parts=tuple(Part(p.name, tuple(map(moved, p.lines))) for p in self.parts))


def song_name(artist: str, title: str) -> str:
    return f"{artist} - {title}" if artist else title


def phrases(notes: Sequence[SongNote]) -> Iterator[Line]:
    """Cut notes into lines where no lyrics say how: at each breath, and long lines at their widest rest."""
    pending = [tuple(notes)] if notes else []
    while pending:
        run = pending.pop()
        middle = len(run) / 2

        def width(i: int, run: tuple[SongNote, ...] = run, middle: float = middle) -> tuple[float, float]:
            return round(min(run[i].onset_s - run[i - 1].offset_s, _BREATH_S), 1), -abs(i - middle)

        cut = max(range(1, len(run)), key=width, default=0)
        if cut and (width(cut)[0] >= _BREATH_S or run[-1].offset_s - run[0].onset_s > _LONG_LINE_S):
            pending += [run[cut:], run[:cut]]
        else:
            yield Line(run)
