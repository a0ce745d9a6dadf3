"""One run through an excerpt: sung along with what plays, or echoed after it."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import numpy as np

from intona.apps.practice.accompanist import Pace, Player
from intona.apps.practice.pacing import Following, InTime, Pacing
from intona.apps.practice.plans import Task
from intona.apps.practice.state import Stage
from intona.apps.practice.turn import Turn
from intona.devices.audio.playback import REACTION_S, Playback
from intona.dsp.organ import drone
from intona.dsp.singer import Voice, sing
from intona.model.events import Event
from intona.model.note import PartNote
from intona.model.take import Take
from intona.model.units import FRAMES_PER_S, HOP_S
from intona.review.alignment import EARLY_S, Cue
from intona.review.band import Sounded
from intona.review.follower import Follower, score_of
from intona.review.judge import NotThePiece, Review, review_take
from intona.review.notes import fold
from intona.runtime.session import Session

_LEAD_S = 0.4  # before the count-in or the call
_TRACE_FRAMES = 8 * FRAMES_PER_S
_FEWEST_FRAMES = 4
_REFERENCE_VOICE = Voice(glide_s=0.03, level_db=-18.0)
_CONSONANT_S = 0.1
_RINGING_S = 0.3
_FOUND_S = 1.0  # of a slide, only the end is judged

Trace = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Studio:
    """Where the singer is. `voices` are the engine's parts to listen to, and `clock` the stream's time.

    `delay_s` is the round trip from the speakers to the microphone.
    """

    playback: Playback
    sample_rate: int
    voices: Sequence[str]
    clock: Callable[[], float]
    a4_hz: float = 440.0
    delay_s: float = 0.0

    @classmethod
    def of(cls, session: Session, a4_hz: float, is_choir: bool) -> "Studio":
        voices = session.parts if is_choir else session.parts[:1]
        return cls(session.playback, session.source.sample_rate, voices, lambda: session.time_s, a4_hz)


class AlongRun:
    """In time with the accompaniment, or with it following. It may be stopped, and go on from any bar."""

    def __init__(self, task: Task, studio: Studio, player: Player, count_in_bars: int) -> None:
        self._task, self._studio, self._player, self._count_in_bars = task, studio, player, count_in_bars
        excerpt = self._excerpt = task.excerpt
        self._onsets_s = [target.note.onset_s for target in excerpt.targets]
        self._cues: list[Cue] = []
        self._stopped: tuple[float, float] | None = None  # in the score, and in the stream
        self._key_sounded = False
        self.cents: dict[int, float | None] = {}
        # With nothing to play, the empty bars at the start are left out.
        first_s = min(part.notes[0].onset_s for part in excerpt.piece.all_parts if part.notes)
        self.start_at(min(excerpt.bar_at(first_s), excerpt.targets[0].bar))

    @property
    def starts_s(self) -> float:
        return self._pace.start_s

    @property
    def stage(self) -> Stage:
        if self._now_s < self._pace.start_s:
            return Stage.COUNT
        return Stage.WAIT if self._pacing.is_waiting(self._now_s) else Stage.SING

    @property
    def position_s(self) -> float:
        return self._stopped[0] if self._stopped else self._pacing.score_at(self._now_s)

    @property
    def bar(self) -> int:
        return self._excerpt.bar_at(max(self.position_s, self._pace.score_s) + 0.001)

    @property
    def note(self) -> int:
        return max(self._note, 0)

    @property
    def is_over(self) -> bool:
        return self._pacing.is_over(self._studio.clock() - self._studio.delay_s)

    def trace(self) -> Trace:
        return tuple(self._trace)

    def start_at(self, bar: int) -> None:
        excerpt, studio = self._excerpt, self._studio
        score_s = excerpt.bars[min(max(bar, excerpt.span[0]), excerpt.targets[-1].bar)].start_s
        soonest_s = studio.playback.position_s + REACTION_S + _LEAD_S
        self._pace = Pace(self._player.start(excerpt, score_s, self._count_in_bars, soonest_s), score_s)
        pacing = Following if self._task.mode == "follow" else InTime
        self._pacing: Pacing = pacing(excerpt, self._player, self._pace)
        after_s = self._stopped[1] if self._stopped else studio.clock()
        self._cues.append(Cue(self._pace.start_s + studio.delay_s, score_s, after_s))
        self._trace: deque[tuple[float, float]] = deque(maxlen=_TRACE_FRAMES)
        self._errors: list[float] = []
        self._note, self._stopped = -1, None

    def stop(self) -> None:
        self._stopped = self._stopped or (self.position_s, self._studio.clock())
        self._studio.playback.clear()

    def push(self, events: Sequence[Event]) -> None:
        self._key_sounded |= self._player.sounds_the_key
        self._pacing.play(self._studio.playback.position_s)

    def hear(self, time_s: float, midi: Sequence[float], is_onset: bool) -> None:
        time_s -= self._studio.delay_s
        if time_s < self._pace.start_s - EARLY_S:
            return
        self._pacing.hear(time_s, midi, is_onset)
        score_s = self._pacing.score_at(time_s)
        index = max(bisect_right(self._onsets_s, score_s - 0.001) - 1, 0)
        if index != self._note:
            if index > self._note >= 0:
                self.cents[self._note] = median(self._errors) if len(self._errors) >= _FEWEST_FRAMES else None
            self._note, self._errors = index, []
        while self._trace and self._trace[-1][0] > score_s + EARLY_S:
            self._trace.pop()
        note = self._excerpt.targets[index].note
        nearest = min(filter(None, midi), key=lambda pitch: abs(pitch - note.key), default=0.0)
        error = fold(nearest - note.midi)
        self._trace.append((float(score_s), note.key + error if nearest else 0.0))
        if nearest and note.onset_s <= score_s <= note.offset_s + 0.001:
            self._errors.append(100 * error)

    def review(self, take: Take) -> Review:
        """Once it has stopped. `take` is all that has been sung."""
        assert self._stopped
        sung = take.between(self._cues[0].start_s - EARLY_S, self._stopped[1])
        cues = () if self._task.mode == "follow" else self._cues
        return review_take(sung, self._excerpt, Sounded() if self._key_sounded else None, cues)

    @property
    def _now_s(self) -> float:
        return self._studio.clock() - self._studio.delay_s / 2


class EchoRun:
    """A phrase is sung to the singer, and then by them. They are not judged while it sounds."""

    def __init__(self, task: Task, studio: Studio) -> None:
        self._task, self._studio = task, studio
        notes = self._notes = [target.note for target in task.excerpt.targets]
        self._first_s, length_s = notes[0].onset_s, notes[-1].offset_s - notes[0].onset_s
        self.cents: dict[int, float | None] = {}
        self._follower = Follower(score_of(task.excerpt))
        self._call_s = self._play()
        self._called_s = self._call_s + (0 if task.call == "none" else length_s + studio.delay_s)
        self._turn = Turn(
            opens_s=self._called_s + _RINGING_S,
            length_s=sum(note.duration_s for note in notes),
            a4_hz=studio.a4_hz,
            note_count=len(notes),
            longest_rest_s=max((b.onset_s - a.offset_s for a, b in pairwise(notes)), default=0.0),
            echo_key=None if task.call == "none" else notes[-1].key,
        )

    @property
    def starts_s(self) -> float:
        """The singer's turn."""
        return self._turn.opens_s

    @property
    def stage(self) -> Stage:
        return Stage.LISTEN if self._studio.clock() < self._called_s else Stage.SING

    @property
    def position_s(self) -> float:
        if self.stage is Stage.LISTEN:
            return self._first_s + self._studio.clock() - self._call_s
        return self._notes[self.note].onset_s

    @property
    def note(self) -> int:
        return max(self._follower.position.note, 0)

    @property
    def is_over(self) -> bool:
        return self._turn.is_over

    def trace(self) -> Trace:
        """The singer sets the time: each note that they have sung is drawn over its own bar."""
        if not self._turn.trace:
            return ()
        times_s, midi = np.array(self._turn.trace).T
        knots = [(times_s[0], self._first_s)]
        for note, onset_s in self._follower.path():
            if note is not None and self._notes[note].onset_s > knots[-1][1] and onset_s > knots[-1][0]:
                knots.append((onset_s, self._notes[note].onset_s))
        end_s = max(times_s[midi > 0].max(initial=0), knots[-1][0]) + 0.01
        knots.append((end_s, min(knots[-1][1] + end_s - knots[-1][0], self._notes[self.note].offset_s)))
        places_s = np.interp(times_s, *np.array(knots).T)
        onsets_s, keys = np.array([(note.onset_s, note.key) for note in self._notes]).T
        errors = (midi - keys[np.maximum(onsets_s.searchsorted(places_s, "right") - 1, 0)])[midi > 0]
        octaves = 12 * round(float(np.median(errors)) / 12) if len(errors) else 0
        return tuple(zip(places_s.tolist(), np.where(midi > 0, midi - octaves, 0).tolist(), strict=True))

    def stop(self) -> None:
        self._studio.playback.clear()
        if self._task.call == "held":
            self._studio.playback.loop(None)

    def push(self, events: Sequence[Event]) -> None:
        self._turn.push(events)

    def hear(self, time_s: float, midi: Sequence[float], is_onset: bool) -> None:
        if time_s >= self._turn.opens_s:
            self._follower.push(time_s, midi, float(is_onset))

    def review(self, take: Take) -> Review:
        """Of the turn's own take. If that was cut short, what was still to come does not count."""
        if not self._turn.is_answered:
            raise NotThePiece("no singing was heard. Check the microphone with `intona tune`, and try again.")
        sung = self._turn.take()
        end_s = float(sung.first.contour.times_s[-1])
        if self._task.call == "held":
            sung = sung.between(end_s - _FOUND_S, math.inf)
        left_s = self._notes[-1].offset_s - self._first_s if self.is_over else 0.0
        sung = replace(sung, duration_s=end_s + left_s + HOP_S)
        return review_take(sung, self._task.excerpt, None if self._task.call == "none" else Sounded())

    def _play(self) -> float:
        """Returns when the call starts."""
        task, playback, rate = self._task, self._studio.playback, self._studio.sample_rate
        concert = 12 * math.log2(self._studio.a4_hz / 440)
        start_s = playback.position_s + _LEAD_S
        playback.clear()
        if task.call == "held":
            playback.loop(drone(self._notes[0].key + concert, rate))
        elif task.call == "sung":
            lag_s = _CONSONANT_S - self._first_s
            notes = (
                PartNote.at_pitch(
                    note.onset_s + lag_s, note.offset_s + lag_s, note.key + concert, note.syllable
                )
                for note in self._notes
            )
            start_s = playback.queue(sing(notes, rate, _REFERENCE_VOICE), start_s) + _CONSONANT_S
        if task.has_drone:
            lowest, tonic = min(note.key for note in self._notes), task.excerpt.key_at(self._notes[0]).tonic
            playback.loop(drone(lowest - (lowest - tonic) % 12 + concert, rate))
        return start_s
