"""Call and response: play a phrase, listen to the answer, judge it, and move on.

The singer is never judged while the reference sounds, so it cannot be taken for them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from intona.apps.practice.exercise import Call
from intona.apps.practice.feedback import NoteFeedback
from intona.apps.practice.judging import judge
from intona.apps.practice.turn import Turn
from intona.apps.tuner.needle import Needle
from intona.devices.audio.playback import Playback
from intona.dsp.organ import drone
from intona.dsp.singer import Voice, sing
from intona.model.events import VOICE, Event, NoteOn, Pitch
from intona.model.note import PartNote
from intona.model.take import Collector, Take
from intona.model.units import hz_to_midi

_REFERENCE_VOICE = Voice(glide_s=0.03, level_db=-18.0)
_FIRST_LEAD_S = 1.0
_READING_S = 1.5  # to take in the feedback before the next phrase
_CONSONANT_S = 0.1
_RINGING_S = 0.3
_MOST_UNANSWERED = 3


class Stage(Enum):
    REVIEW = "review"
    LISTEN = "listen"
    SING = "sing"
    PAUSED = "paused"
    OVER = "over"


class Command(Enum):
    PAUSE = "pause"  # or go on
    REPEAT = "repeat"
    SKIP = "skip"


@dataclass(frozen=True)
class Attempt:
    """`number` counts phrases from 1. `notes` is empty if nobody sang."""

    number: int
    phrase: Call
    notes: list[NoteFeedback]
    trace: list[tuple[float, float]]


class LessonState(NamedTuple):
    """Phrase `current` is played at `call_s`, and answered in `turn`. `sung_midi` is None in a rest."""

    stage: Stage
    time_s: float
    phrases: Sequence[Call]
    current: int
    call_s: float
    turn: Turn
    attempts: Sequence[Attempt]
    sung_midi: float | None

    @property
    def is_over(self) -> bool:
        return self.stage is Stage.OVER


class Lesson:
    """Times are the stream's. `round_trip_s` is how much later than it is played a sound is heard."""

    def __init__(
        self,
        phrases: Sequence[Call],
        playback: Playback,
        sample_rate: int,
        a4_hz: float,
        clock: Callable[[], float],
        round_trip_s: float = 0.0,
        with_drone: bool = False,
        part: str = VOICE,
    ) -> None:
        self.phrases = phrases
        self.attempts: list[Attempt] = []
        self.index = 0
        self.time_s = 0.0
        self._playback, self._sample_rate, self._a4_hz = playback, sample_rate, a4_hz
        self._round_trip_s, self._with_drone = round_trip_s, with_drone
        self._collector = Collector([part])
        self.has_skipped = False
        self._clock, self._part, self._needle = clock, part, Needle()
        self._halt: Stage | None = None
        self._ends_s = math.inf
        self._cue(0, _FIRST_LEAD_S)

    @property
    def notes(self) -> list[NoteFeedback]:
        return [note for attempt in self.attempts for note in attempt.notes]

    @property
    def stage(self) -> Stage:
        if self._halt:
            return self._halt
        if self._ends_s < math.inf or (self._is_reviewing and self.time_s < self.call_s):
            return Stage.REVIEW
        is_calling = self.time_s < self.call_s + self.phrases[self.index].offset_s + self._round_trip_s
        return Stage.LISTEN if is_calling else Stage.SING

    def state(self) -> LessonState:
        key, cents = self._needle.key, self._needle.cents
        sung_midi = None if key is None or cents is None else key + cents / 100
        return LessonState(
            self.stage,
            self.time_s,
            self.phrases,
            self.index,
            self.call_s,
            self.turn,
            self.attempts,
            sung_midi,
        )

    def take(self) -> Take:
        """All that has been sung."""
        return self._collector.take(self.time_s, self._a4_hz)

    def handle(self, command: Command) -> None:
        {Command.PAUSE: self._toggle_pause, Command.REPEAT: self._repeat, Command.SKIP: self._skip}[command]()

    def push(self, events: Sequence[Event]) -> None:
        self.time_s = time_s = self._clock()
        events = [event for event in events if event.part == self._part]
        self._collector.push(events)
        for event in events:
            if type(event) is Pitch:
                self._needle.push(event.time_s, hz_to_midi(event.f0_hz, self._a4_hz))
            elif type(event) is NoteOn:
                self._needle.restart()
        if time_s >= self._ends_s:
            self._halt = Stage.OVER
        if self._halt or self._ends_s < math.inf:
            return
        self.turn.push(events)
        if not self.turn.is_over:
            return
        attempt = self._close_turn()
        recent = self.attempts[-_MOST_UNANSWERED:]
        has_left = len(recent) == _MOST_UNANSWERED and not any(past.notes for past in recent)
        if has_left or (attempt.notes and self.index + 1 == len(self.phrases)):
            self._ends_s = time_s + _READING_S
        else:
            self._cue(self.index + bool(attempt.notes), _READING_S, is_reviewing=True)

    def finish(self) -> list[NoteFeedback]:
        """Stop, with all the notes. What has been sung of this phrase counts, but not what was to come."""
        if self.stage is Stage.SING and self.turn.is_answered:
            notes = self._close_turn().notes
            while notes and notes[-1].cents is None:
                notes.pop()
        self._halt = Stage.OVER
        return self.notes

    def _repeat(self) -> None:
        """The phrase on the screen, once more."""
        self._cue(self.attempts[-1].number - 1 if self.stage is Stage.REVIEW else self.index, _RINGING_S)

    def _skip(self) -> None:
        self.has_skipped = True
        if self.index + 1 == len(self.phrases):
            self._halt = Stage.OVER
        else:
            self._cue(self.index + 1, _RINGING_S)

    def _toggle_pause(self) -> None:
        if self._halt is not Stage.PAUSED:
            self._halt = Stage.PAUSED
            self._playback.clear()
            self._playback.loop(None)
        elif self._ends_s < math.inf:
            self._halt = Stage.OVER
        else:
            self._cue(self.index, _FIRST_LEAD_S)

    def _close_turn(self) -> Attempt:
        phrase, number = self.phrases[self.index], self.index + 1
        notes = judge(self.turn.take(), phrase, number) if self.turn.is_answered else []
        is_heard = any(note.cents is not None for note in notes)
        self.attempts.append(Attempt(number, phrase, notes if is_heard else [], self.turn.trace))
        return self.attempts[-1]

    def _cue(self, index: int, lead_s: float, is_reviewing: bool = False) -> None:
        phrase = self.phrases[index]
        self.index, self._is_reviewing, self._halt, self._ends_s = index, is_reviewing, None, math.inf
        concert = 12 * math.log2(self._a4_hz / 440)
        notes = (
            PartNote.at_pitch(
                note.onset_s + _CONSONANT_S, note.offset_s + _CONSONANT_S, note.key + concert, note.syllable
            )
            for note in phrase.notes
        )
        reference = sing(notes, self._sample_rate, _REFERENCE_VOICE)
        self._playback.clear()
        self.call_s = self._playback.queue(reference, self._playback.position_s + lead_s) + _CONSONANT_S
        if self._with_drone:
            lowest = min(phrase.keys)
            self._playback.loop(drone(lowest - (lowest - phrase.tonic) % 12 + concert, self._sample_rate))
        self.turn = Turn(
            opens_s=self.call_s + phrase.offset_s + self._round_trip_s + _RINGING_S,
            length_s=sum(note.offset_s - note.onset_s for note in phrase.notes),
            a4_hz=self._a4_hz,
            note_count=len(phrase.notes),
            longest_rest_s=max((b.onset_s - a.offset_s for a, b in pairwise(phrase.notes)), default=0.0),
            echo_key=phrase.keys[-1],
        )
