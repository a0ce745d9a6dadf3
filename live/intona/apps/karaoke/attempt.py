"""One go at a song, or at one line of it, by one singer or several."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from intona.apps.karaoke.scoring import Difficulty, Scorer
from intona.model.events import Event, Note, Pitch, SettledPitch
from intona.model.note import PartNote
from intona.model.piece import Piece
from intona.model.take import Collector, Take
from intona.model.units import FRAMES_PER_S, hz_to_midi
from intona.review.follower import load_kernel
from intona.review.notes import fold

MISS, HIT, NO_NOTE = range(3)

_TRACE_S = 8
_RANGE_NEEDS_S = 10


class Singer(NamedTuple):
    """`name` may be empty. `part` counts the song's parts from 0."""

    name: str
    part: int


@dataclass(frozen=True)
class Match:
    """Who sings what, and by which rules. Notes before `start_s` are left out.

    `song` and `start_s` are already at `speed`. The song stays in its own key, and the singers start
    `semitones` above it, `nudge_ms` later than it says. `chart_id` is the name that the nudge is kept under.
    """

    song: Piece
    singers: tuple[Singer, ...] = (Singer("", 0),)
    difficulty: Difficulty = Difficulty.MEDIUM
    start_s: float = 0.0
    a4_hz: float = 440.0
    semitones: int = 0
    speed: float = 1.0
    nudge_ms: int = 0
    chart_id: str = ""

    @property
    def from_s(self) -> float:
        return max(self.start_s, self.song.chart.start_s)

    @property
    def counts(self) -> bool:
        """Whether the score may be compared with others: the whole song, at its own tempo."""
        return self.start_s <= self.song.chart.start_s and self.speed == 1

    def label(self, number: int) -> str:
        """What to call the singer of this number, from 0: nothing, if alone and nameless."""
        name, part = self.singers[number]
        return name or self.song.parts[part].name or (f"Singer {number + 1}" if self.singers[1:] else "")


class Point(NamedTuple):
    """A frame of the voice, moved to the octave of the nearest note. `midi` is 0 where unvoiced."""

    time_s: float
    midi: float
    verdict: int  # MISS, HIT or NO_NOTE


class Placing(NamedTuple):
    """Where a note lies in the take: `lag_s` later, and `semitones` higher, than in the song."""

    lag_s: float
    semitones: int


class Attempt:
    """`voices` are the engine's parts: as many for each singer, and the first of them is the one scored.

    The voice is moved down by `semitones`, into the song's own key, before it is scored or drawn.
    """

    def __init__(
        self, match: Match, voices: Sequence[str], span_s: tuple[float, float] | None = None
    ) -> None:
        load_kernel()
        chart, count = match.song.chart, len(match.singers)
        from_s, until_s = span_s or (match.from_s or -math.inf, chart.end_s or math.inf)
        self._parts = [match.song.parts[singer.part] for singer in match.singers]
        self._onsets_s = [[note.onset_s for note in part.notes] for part in self._parts]
        self.match, self.semitones = match, match.semitones
        self.voices = [voices[number * len(voices) // count] for number in range(count)]
        self.scorers = [
            Scorer(part.phrases, chart.beat_s, match.difficulty, from_s, until_s) for part in self._parts
        ]
        self.traces: list[deque[Point]] = [deque(maxlen=_TRACE_S * FRAMES_PER_S) for _ in self._parts]
        self.placings: list[dict[PartNote, Placing]] = [{} for _ in self._parts]
        self._heard = Collector(self.voices)
        self._lag_s = self._heard_s = 0.0
        self._singer_of = {voice: number for number, voice in enumerate(self.voices)}

    @property
    def is_complete(self) -> bool:
        return all(scorer.is_complete for scorer in self.scorers)

    def hear(self, event: Event, song_s: float) -> None:
        """The settled contour is scored; the live one, which comes sooner, is drawn."""
        number = self._singer_of.get(event.part)
        if number is not None and isinstance(event, Note):
            self.scorers[number].hear_note(song_s, song_s + event.offset_s - event.time_s)
        if number is None or not isinstance(event, Pitch | SettledPitch):
            return
        midi = event.f0_hz and hz_to_midi(event.f0_hz, self.match.a4_hz) - self.semitones
        if isinstance(event, SettledPitch):
            self._heard.push([event])
            self._lag_s, self._heard_s = event.time_s - song_s, event.time_s
            self.scorers[number].hear(song_s, midi)
            self._place(number)
        else:
            trace = self.traces[number]
            while trace and trace[-1].time_s >= song_s:
                trace.pop()
            trace.append(self._point(number, song_s, midi))

    def finish(self) -> None:
        for number, scorer in enumerate(self.scorers):
            scorer.judge_until(math.inf)
            self._place(number)

    def take(self) -> Take:
        """The contours that were scored, on the clock of the input."""
        return self._heard.take(self._heard_s, self.match.a4_hz)

    def sung_range(self, number: int) -> tuple[int, int] | None:
        """The keys between which a singer spent most of the time; None after only a few seconds."""
        midi = self.take().parts[self.voices[number]].contour.midi(self.match.a4_hz)
        if np.count_nonzero(midi) < _RANGE_NEEDS_S * FRAMES_PER_S:
            return None
        low, high = np.quantile(midi[midi > 0], (0.05, 0.95))
        return round(low), round(high)

    def _place(self, number: int) -> None:
        judged, placings = self.scorers[number].notes, self.placings[number]
        for note in islice(reversed(judged), len(judged) - len(placings)):
            placings[note] = Placing(self._lag_s, self.semitones)

    def _point(self, number: int, song_s: float, midi: float) -> Point:
        if not midi:
            return Point(song_s, 0.0, NO_NOTE)
        after = bisect_right(self._onsets_s[number], song_s)
        neighbours = self._parts[number].notes[max(0, after - 1) : after + 1]
        note = min(neighbours, key=lambda note: max(note.onset_s - song_s, song_s - note.offset_s))
        error = fold(midi - note.key)
        is_hit = abs(error) <= self.match.difficulty.semitones or not note.kind.is_pitched
        verdict = (HIT if is_hit else MISS) if note.onset_s <= song_s < note.offset_s else NO_NOTE
        return Point(float(song_s), note.key + error, verdict)
