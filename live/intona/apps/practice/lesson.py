"""Call and response: play a phrase, listen to the answer, judge it, and move on.

The singer is never judged while the reference sounds, so it cannot be taken for them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from itertools import pairwise

from intona.apps.practice.drone import drone
from intona.apps.practice.exercise import Phrase
from intona.apps.practice.feedback import NoteFeedback
from intona.apps.practice.judging import judge
from intona.apps.practice.turn import Turn
from intona.devices.audio.playback import Playback
from intona.dsp.singer import Voice, sing
from intona.model.events import Event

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


@dataclass(frozen=True)
class Attempt:
    """`number` counts phrases from 1. `notes` is empty if nobody sang."""

    number: int
    phrase: Phrase
    notes: list[NoteFeedback]
    trace: list[tuple[float, float]]


class Lesson:
    """Times are the stream's. `round_trip_s` is how much later than it is played a sound is heard."""

    def __init__(
        self,
        phrases: Sequence[Phrase],
        playback: Playback,
        sample_rate: int,
        a4_hz: float,
        round_trip_s: float = 0.0,
        with_drone: bool = False,
    ) -> None:
        self.phrases = phrases
        self.attempts: list[Attempt] = []
        self.index = 0
        self.time_s = 0.0
        self._playback, self._sample_rate, self._a4_hz = playback, sample_rate, a4_hz
        self._round_trip_s, self._with_drone = round_trip_s, with_drone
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
        is_calling = self.time_s < self.call_s + self.phrases[self.index].duration_s + self._round_trip_s
        return Stage.LISTEN if is_calling else Stage.SING

    def push(self, events: Sequence[Event], time_s: float) -> Attempt | None:
        """Returns the attempt that these events complete, if they do."""
        self.time_s = time_s
        if time_s >= self._ends_s:
            self._halt = Stage.OVER
        if self._halt or self._ends_s < math.inf:
            return None
        self.turn.push(events)
        if not self.turn.is_over:
            return None
        attempt = self._close_turn()
        recent = self.attempts[-_MOST_UNANSWERED:]
        has_left = len(recent) == _MOST_UNANSWERED and not any(past.notes for past in recent)
        if has_left or (attempt.notes and self.index + 1 == len(self.phrases)):
            self._ends_s = time_s + _READING_S
        else:
            self._cue(self.index + bool(attempt.notes), _READING_S, is_reviewing=True)
        return attempt

    def finish(self) -> Attempt | None:
        """Stop here. What has been sung of this phrase still counts, but not the notes that were to come."""
        was_singing = self.stage is Stage.SING and self.turn.is_answered
        self._halt = Stage.OVER
        if not was_singing:
            return None
        attempt = self._close_turn()
        while attempt.notes and attempt.notes[-1].cents is None:
            attempt.notes.pop()
        return attempt

    def repeat(self) -> None:
        """The phrase on the screen, once more."""
        self._cue(self.attempts[-1].number - 1 if self.stage is Stage.REVIEW else self.index, _RINGING_S)

    def skip(self) -> None:
        if self.index + 1 == len(self.phrases):
            self._halt = Stage.OVER
        else:
            self._cue(self.index + 1, _RINGING_S)

    def toggle_pause(self) -> None:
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
        notes = judge(self.turn.singing(), phrase, number) if self.turn.is_answered else []
        is_heard = any(note.cents is not None for note in notes)
        self.attempts.append(Attempt(number, phrase, notes if is_heard else [], self.turn.trace))
        return self.attempts[-1]

    def _cue(self, index: int, lead_s: float, is_reviewing: bool = False) -> None:
        phrase = self.phrases[index]
        self.index, self._is_reviewing, self._halt, self._ends_s = index, is_reviewing, None, math.inf
        concert = 12 * math.log2(self._a4_hz / 440)
        notes = (
            replace(
                note,
                onset_s=note.onset_s + _CONSONANT_S,
                offset_s=note.offset_s + _CONSONANT_S,
                midi=note.midi + concert,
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
            opens_s=self.call_s + phrase.duration_s + self._round_trip_s + _RINGING_S,
            length_s=sum(note.offset_s - note.onset_s for note in phrase.notes),
            a4_hz=self._a4_hz,
            note_count=len(phrase.notes),
            longest_rest_s=max((b.onset_s - a.offset_s for a, b in pairwise(phrase.notes)), default=0.0),
            echo_key=phrase.keys[-1],
        )
