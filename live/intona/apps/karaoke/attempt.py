"""One go at a song, or at one line of it, by one singer or several."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from intona.apps.karaoke.scoring import Difficulty, Scorer, fold
from intona.model.errors import IntonaError
from intona.model.events import Event, Pitch, SettledPitch
from intona.model.song import Song, SongNote
from intona.model.units import FRAMES_PER_S, hz_to_midi

_TRACE_S = 8


class Singer(NamedTuple):
    """`name` may be empty. `part` counts the song's parts from 0."""

    name: str
    part: int


@dataclass(frozen=True)
class Match:
    """Who sings what, and by which rules. Notes before `start_s` are left out."""

    song: Song
    singers: tuple[Singer, ...] = (Singer("", 0),)
    difficulty: Difficulty = Difficulty.MEDIUM
    start_s: float = 0.0
    a4_hz: float = 440.0

    @property
    def from_s(self) -> float:
        return max(self.start_s, self.song.start_s)

    def label(self, number: int) -> str:
        """What to call the singer of this number, from 0: nothing, if alone and nameless."""
        name, part = self.singers[number]
        return name or self.song.parts[part].name or (f"Singer {number + 1}" if self.singers[1:] else "")


def cast(song: Song, names: Sequence[str], count: int, first_part: int = 1) -> tuple[Singer, ...]:
    """`count` singers, who take the song's parts in turn from `first_part`, which counts from 1."""
    parts = len(song.parts)
    if not 1 <= first_part <= parts:
        raise IntonaError(f'"{song.name}" has no part {first_part}. Its last is {parts}.')
    return tuple(
        Singer(names[i] if i < len(names) else "", (first_part - 1 + i) % parts) for i in range(count)
    )


class Point(NamedTuple):
    """A frame of the voice, moved to the octave of the nearest note. `midi` is 0 where unvoiced."""

    time_s: float
    midi: float
    is_hit: bool | None  # None between notes


class Attempt:
    """`voices` are the engine's parts: as many for each singer, and the first of them is the one scored."""

    def __init__(
        self, match: Match, voices: Sequence[str], span_s: tuple[float, float] | None = None
    ) -> None:
        song, count = match.song, len(match.singers)
        from_s, until_s = span_s or (match.from_s or -math.inf, song.end_s or math.inf)
        parts = [song.parts[singer.part] for singer in match.singers]
        self.match = match
        self.scorers = [Scorer(part.lines, song.beat_s, match.difficulty, from_s, until_s) for part in parts]
        self.traces: list[deque[Point]] = [deque(maxlen=_TRACE_S * FRAMES_PER_S) for _ in parts]
        self._singer_of = {voices[number * len(voices) // count]: number for number in range(count)}
        self._notes = [part.notes for part in parts]

    @property
    def is_complete(self) -> bool:
        return all(scorer.is_complete for scorer in self.scorers)

    def hear(self, event: Event, song_s: float) -> None:
        """The settled contour is scored; the live one, which comes sooner, is drawn."""
        number = self._singer_of.get(event.part)
        if number is None:
            return
        if isinstance(event, SettledPitch):
            self.scorers[number].hear(song_s, hz_to_midi(event.f0_hz, self.match.a4_hz))
        elif isinstance(event, Pitch):
            trace = self.traces[number]
            while trace and trace[-1].time_s >= song_s:
                trace.pop()
            trace.append(self._point(self._notes[number], song_s, hz_to_midi(event.f0_hz, self.match.a4_hz)))

    def finish(self) -> None:
        for scorer in self.scorers:
            scorer.judge_until(math.inf)

    def _point(self, notes: list[SongNote], song_s: float, midi: float) -> Point:
        if not midi:
            return Point(song_s, 0.0, None)
        after = bisect_right(notes, song_s, key=lambda note: note.onset_s)
        neighbours = notes[max(0, after - 1) : after + 1]
        note = min(neighbours, key=lambda note: max(note.onset_s - song_s, song_s - note.offset_s))
        error = fold(midi - note.key)
        is_hit = abs(error) <= self.match.difficulty.semitones or not note.kind.is_pitched
        return Point(song_s, note.key + error, is_hit if note.onset_s <= song_s < note.offset_s else None)
