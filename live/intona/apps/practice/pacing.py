"""Who keeps the time while a piece is sung: the accompaniment, or the singer."""

import math
from collections.abc import Sequence
from typing import Protocol

from intona.apps.practice.accompanist import Accompanist, Pace, Player
from intona.devices.audio.playback import REACTION_S
from intona.review.excerpt import Excerpt
from intona.review.follower import Follower, score_of

SETTLING_S = 0.8
"""After the last note, for a late singer and for the settled contour."""

_AHEAD_S = (2.2, 3.2)  # in time, notes are queued this far ahead, a second of them at once
_FOLLOWING_AHEAD_S = 0.15
_SURE_JUMP_S = 0.5
_NEXT_NOTES = 3
_LEAST_STRETCH, _MOST_STRETCH = 0.5, 2.5
_WAITING_S = 0.7
_DONE_S = 1.2


class Pacing(Protocol):
    """Times are the stream's, at the speakers: the round trip has been taken off the singer's."""

    def hear(self, time_s: float, midi: Sequence[float], is_onset: bool) -> None: ...

    def play(self, now_s: float) -> None: ...

    def score_at(self, time_s: float) -> float: ...

    def is_waiting(self, time_s: float) -> bool: ...

    def is_over(self, time_s: float) -> bool: ...


class InTime:
    def __init__(self, excerpt: Excerpt, accompanist: Player, pace: Pace) -> None:
        self._accompanist, self._pace = accompanist, pace
        self._end_s = _end_s(excerpt)
        self._queued_s = -math.inf

    def hear(self, time_s: float, midi: Sequence[float], is_onset: bool) -> None:
        """The accompaniment does not listen."""

    def play(self, now_s: float) -> None:
        if self._queued_s < now_s + _AHEAD_S[0]:
            self._queued_s = now_s + _AHEAD_S[1]
            self._accompanist.play(self.score_at(self._queued_s), self._pace.time_of, now_s + REACTION_S)

    def score_at(self, time_s: float) -> float:
        return self._pace.score_at(time_s)

    def is_waiting(self, time_s: float) -> bool:
        return False

    def is_over(self, time_s: float) -> bool:
        return self.score_at(time_s) > self._end_s + SETTLING_S


class Following:
    """As a pianist does: on in the singer's tempo as far as their next note, and there it waits."""

    def __init__(self, excerpt: Excerpt, accompanist: Player, pace: Pace) -> None:
        assert isinstance(accompanist, Accompanist), "a recording cannot wait"
        self._accompanist, self._pace, self._start_s = accompanist, pace, pace.start_s
        score = score_of(excerpt)
        self._onsets_s, self._end_s = [*score.onsets_s.tolist(), math.inf], _end_s(excerpt)
        first = next(index for index, onset_s in enumerate(self._onsets_s) if onset_s >= pace.score_s - 0.05)
        self._follower, self._note = Follower(score, first=first), first - 1
        self._agreed_s = self._sung_s = pace.start_s

    def hear(self, time_s: float, midi: Sequence[float], is_onset: bool) -> None:
        if time_s < self._start_s - _FOLLOWING_AHEAD_S:
            return
        self._follower.push(time_s, midi, float(is_onset))
        if not any(midi):
            return
        self._sung_s = time_s
        note, onset_s, stretch = self._follower.position
        goes_on = 0 < note - self._note <= _NEXT_NOTES
        # One note of doubt is no reason to go back.
        if -1 <= note - self._note <= 0 or note < 0:
            self._agreed_s = time_s
        elif goes_on or time_s - self._agreed_s > _SURE_JUMP_S:
            if not goes_on:
                self._accompanist.go_to(self._onsets_s[note])
            self._note, self._agreed_s = note, time_s
            self._pace = Pace(onset_s, self._onsets_s[note], min(max(stretch, _LEAST_STRETCH), _MOST_STRETCH))

    def play(self, now_s: float) -> None:
        until_s = self.score_at(now_s + _FOLLOWING_AHEAD_S) + 0.001
        self._accompanist.play(until_s, self._pace.time_of, now_s + REACTION_S)

    def score_at(self, time_s: float) -> float:
        return min(self._pace.score_at(time_s), self._onsets_s[self._note + 1])

    def is_waiting(self, time_s: float) -> bool:
        return time_s > max(self._pace.time_of(self._onsets_s[self._note + 1]), self._sung_s) + _WAITING_S

    def is_over(self, time_s: float) -> bool:
        """Also where only the last note was not heard."""
        to_come = len(self._onsets_s) - 2 - self._note
        patience_s = (
            _DONE_S if to_come == 0 else 3 * _DONE_S if to_come == 1 and self._note >= 0 else math.inf
        )
        return time_s > self._sung_s + patience_s and self._pace.score_at(time_s) > self._end_s


def _end_s(excerpt: Excerpt) -> float:
    return max(target.note.offset_s for part in excerpt.sung_parts for target in excerpt.targets_of(part))
