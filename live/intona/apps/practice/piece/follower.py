"""Score following: where in a piece the singer is, from their pitch and their onsets.

A beam search over a semi-Markov model. Each hypothesis is in one note, and knows when it entered it, the
singer's tempo, and how far their key has drifted. It may go on to the next note, leave a note or two out,
step aside for a sound that is not in the score, or jump. A jump is tried to a fixed number of places, so a
second of singing costs the same in a piece of any length. Costs are negative log odds.
"""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.apps.practice.alignment import fold
from intona.model.units import HOP_S, Frames

Indices = NDArray[np.intp]

_BEAM = 160
_BEAM_COST = 30.0
_STEP_FRAMES = 5  # a note may start this often, half as often in a held sound, and at every onset
_HELD_S = 0.3

# Pitch. The frames of one steady sound say much the same, so each counts for less than the one before.
_PITCH_PER_S = 32.0
_STEADY_S = 0.2
_NEW_SOUND_SEMITONES = 0.8
_HALF_WRONG_SEMITONES = 1.0
_SCOOP_WEIGHT = 0.5  # of the first step after an onset
_DRIFT_GAIN = 0.2
_MOST_DRIFT_STEP = 0.5

# Onsets.
_IGNORED_ONSET = 2.5
_UNHEARD_ONSET = 3.0
_QUICK_S = 0.4  # quicker notes than this run together, so their onsets are less surely heard
_IGNORED_BREATH = 4.0  # a note seldom goes on after a breath
_GAP_S = 0.045
_GAP_ONSET = 0.5  # how much of an onset the end of a gap is

# Time from one onset to the next, as the logarithm of its ratio to what was expected.
_TIMING_SPREAD = 0.16
_TIMING_SLACK_S = 0.12
_TIMING_WEIGHT = 2.4
_ONSET_JITTER_S = 0.05  # this much of an onset's error says nothing of when the next is due
_PAUSE_S = 0.3
_PAUSE = 4.0
_TEMPO_MEMORY_S = 4.0
_WRITTEN_TEMPO_S = 0.5  # the written tempo counts for as much as this much singing
_IN_TIME_SPREAD_S = 0.2
_IN_TIME_REACH_S = 1.0

# Moves.
_LEFT_OUT = 5.0
_MOST_LEFT_OUT = 2
_ASIDE = 5.0
_ASIDE_PITCH = 0.75  # of the cost of a wrong pitch
_JUMP = 12.0
_JUMP_TO_START = -3.0  # of a bar or a phrase
_JUMP_AFTER_PAUSE = -3.0
_JUMP_DISTANCE = 0.5
_JUMP_PLACES = 20  # each way: of all notes, of those with the pitch that is heard, and of such starts


@dataclass(frozen=True, eq=False)
class Score:
    """What is followed: notes, or a choir's chords. `keys` is (n, voices); repeat a key to fill a row.

    `is_start` marks the first of each bar and phrase, where singers start again.
    """

    onsets_s: Frames
    keys: Frames
    is_start: NDArray[np.bool_]


class Visit(NamedTuple):
    """From `onset_s` until the next visit the singer was on this note, or with None outside the score."""

    note: int | None
    onset_s: float


class Position(NamedTuple):
    """`stretch` is the singer's seconds to one of the score's, and `drift` their key's, in semitones."""

    note: int
    onset_s: float
    stretch: float
    drift: float


class _Hypotheses:
    """A column of `table` for each. Its rows are the attributes, which are changed in place."""

    ROWS = 11

    def __init__(self, table: Frames) -> None:
        self.table = table
        self.cost, self.note, self.is_aside, self.visit = table[:4]  # `note` is -1 before the first
        self.onset_s, self.beat_s = table[4:6]  # when the note began, and that without its jitter
        self.stretch, self.timed_s = table[6:8]  # as a logarithm, and how much singing it rests on
        self.drift, self.error_sum, self.error_weight = table[8:]  # this note's error moves the next's drift

    @classmethod
    def joined(cls, *groups: "_Hypotheses") -> "_Hypotheses":
        return cls(np.concatenate([group.table for group in groups], axis=1))

    @property
    def indices(self) -> Indices:
        return self.note.astype(np.intp)

    def take(self, which: Indices) -> "_Hypotheses":
        return _Hypotheses(self.table.take(which, axis=1))


class Follower:
    """Octaves do not count. With `in_time`, the frames' times are the score's.

    The singer is expected to start at note `first`.
    """

    def __init__(self, score: Score, in_time: bool = False, first: int = 0) -> None:
        self._score, self._in_time = score, in_time
        self._all = np.arange(len(score.keys))
        self._gaps_s = np.diff(score.onsets_s, append=np.inf)
        self._leads_s = np.roll(self._gaps_s, 1)
        classes = score.keys.astype(int) % 12
        holds = [(classes == pitch_class).any(axis=1) for pitch_class in range(12)]
        self._places = [(self._all[has], self._all[has & score.is_start]) for has in holds]
        self._beam = _Hypotheses(np.zeros((_Hypotheses.ROWS, 1)))
        self._beam.note[0], self._beam.is_aside[0], self._beam.visit[0] = first - 1, True, -1
        self._visits = _Visits()
        self._frames: list[Sequence[float]] = []
        self._step_s = self._onset = self._silence_s = self._steady_midi = self._aside_cost = 0.0
        self._sounded_s = self._steady_from_s = -math.inf

    def push(self, time_s: float, midi: Sequence[float], onset: float = 0.0) -> None:
        """One frame: the pitch of each voice, 0 where it rests, and how surely a note starts, from 0 to 1."""
        is_voiced, silence_s = any(midi), time_s - self._sounded_s - HOP_S
        if is_voiced and silence_s > _GAP_S:
            onset = max(onset, _GAP_ONSET)
        is_held = self._step_s > self._steady_from_s + _HELD_S and not self._onset
        if onset or len(self._frames) >= _STEP_FRAMES * (1 + is_held) or silence_s > _GAP_S:
            self.flush()
        if not self._frames:
            self._step_s, self._silence_s = time_s, silence_s
        self._onset = max(self._onset, onset)
        if is_voiced:
            self._frames.append(midi)
            self._sounded_s = time_s

    def flush(self) -> None:
        """Take in the last few frames."""
        if self._frames:
            self._step(np.array(self._frames))
            self._frames, self._onset = [], 0.0

    @property
    def position(self) -> Position:
        """The best guess so far, which later singing may overturn. `note` is -1 before the first."""
        beam = self._beam
        return Position(int(beam.note[0]), beam.onset_s[0], math.exp(beam.stretch[0]), beam.drift[0])

    @property
    def fit(self) -> float:
        """1 if the singing is just what the score has, and 0 if the score explains none of it."""
        return float(1 - self._beam.cost[0] / self._aside_cost) if self._aside_cost else 0.0

    def path(self) -> list[Visit]:
        return self._visits.leading_to(int(self._beam.visit[0]))

    def _step(self, midi: Frames) -> None:
        """`midi` is (frames, voices)."""
        staying = len(self._beam.cost)
        beam = _Hypotheses.joined(self._beam, self._entering(midi), self._stepping_aside())
        ignored = _IGNORED_ONSET * self._onset
        after_breath = _IGNORED_BREATH * (self._silence_s > _PAUSE_S)
        beam.cost[:staying] += np.where(self._beam.is_aside, _ASIDE_PITCH * ignored, ignored + after_breath)
        self._hear(beam, midi)
        outlook = beam.cost + self._overdue(beam)
        kept = np.argsort(outlook)[:_BEAM]
        kept = kept[outlook[kept] < outlook[kept[0]] + _BEAM_COST]
        self._beam = beam = beam.take(kept)
        is_new = kept >= staying
        indices = np.where(beam.is_aside, -1, beam.indices)[is_new]
        beam.visit[is_new] = self._visits.add(indices, beam.visit[is_new].astype(np.intp), self._step_s)

    def _entering(self, midi: Frames) -> _Hypotheses:
        """The best way into each note that may start now."""
        moves = _Hypotheses.joined(self._going_on(), self._jumping(midi)) if self._onset else self._going_on()
        order = np.argsort(moves.cost)
        moves = moves.take(order[np.unique(moves.note[order], return_index=True)[1]])
        indices = moves.indices
        moves.cost += _UNHEARD_ONSET * (1 - self._onset) * np.minimum(self._leads_s[indices] / _QUICK_S, 1)
        moves.drift += _DRIFT_GAIN * moves.error_sum / (moves.error_weight + _STEADY_S / 2)
        moves.error_sum[:] = moves.error_weight[:] = moves.is_aside[:] = 0
        moves.onset_s[:] = self._step_s
        if self._in_time:
            late_s = self._step_s - self._score.onsets_s[indices]
            moves.cost += _TIMING_WEIGHT * np.log1p((late_s / _IN_TIME_SPREAD_S) ** 2)
            moves.cost[np.abs(late_s) > _IN_TIME_REACH_S] = np.inf
        return moves

    def _going_on(self) -> _Hypotheses:
        onsets_s = self._score.onsets_s
        ahead = self._beam.indices + np.arange(1, _MOST_LEFT_OUT + 2)[:, None]
        left_out, sources = np.nonzero(ahead < len(onsets_s))
        moves = self._beam.take(sources)
        before, indices = moves.indices, ahead[left_out, sources]
        written_s = np.abs(onsets_s[indices] - onsets_s[before])
        expected_s = written_s * np.exp(moves.stretch)
        slowness = self._slowness(moves, expected_s)
        has_begun = moves.visit >= 0
        is_untimed = ~has_begun | ((slowness > 0) & ((moves.is_aside > 0) | (self._silence_s > _PAUSE_S)))
        timing = self._timing(moves, slowness)
        moves.cost += (
            _LEFT_OUT * left_out + np.where(is_untimed, np.minimum(timing, _PAUSE), timing) * has_begun
        )
        moves.note[:] = indices
        late_s = self._step_s - moves.beat_s - expected_s
        moves.beat_s[:] = self._step_s - (late_s / 2).clip(-_ONSET_JITTER_S, _ONSET_JITTER_S) * ~is_untimed
        if not self._in_time:
            timed_s = np.where(is_untimed, 0, np.minimum(written_s, 1))
            np.minimum(moves.timed_s + timed_s, _TEMPO_MEMORY_S, out=moves.timed_s)
            moves.stretch += slowness.clip(-0.7, 0.7) * timed_s / (moves.timed_s + _WRITTEN_TEMPO_S)
        return moves

    def _jumping(self, midi: Frames) -> _Hypotheses:
        score, here = self._score, int(self._beam.note[0])
        if self._in_time:
            reach_s = self._step_s + np.array([-_IN_TIME_REACH_S, _IN_TIME_REACH_S])
            first, end = np.searchsorted(score.onsets_s, reach_s)
            indices = np.arange(max(first, here + 1), end)
            costs = np.full(len(indices), _LEFT_OUT)
        else:
            heard = next(pitch for pitch in midi[-1] if pitch) - self._beam.drift[0]
            lists = (self._all, *self._places[math.floor(heard) % 12], *self._places[math.ceil(heard) % 12])
            indices = np.concatenate([[0], *(_nearest(places, here) for places in lists)])
            costs = _JUMP + _JUMP_TO_START * score.is_start[indices]
            costs += _JUMP_DISTANCE * np.log1p(np.abs(indices - here))
            costs += _JUMP_AFTER_PAUSE * (self._silence_s > 2 * _PAUSE_S)
        moves = self._beam.take(np.zeros(len(indices), np.intp))
        moves.note[:], moves.beat_s[:] = indices, self._step_s
        moves.cost += costs
        return moves

    def _stepping_aside(self) -> _Hypotheses:
        moves = self._beam.take(np.flatnonzero(self._beam.is_aside == 0)[: 1 if self._onset else 0])
        moves.cost += _ASIDE
        moves.is_aside[:] = True
        return moves

    def _hear(self, beam: _Hypotheses, midi: Frames) -> None:
        height = float(midi[-1].sum())
        if self._onset or abs(height - self._steady_midi) > _NEW_SOUND_SEMITONES:
            self._steady_from_s, self._steady_midi = self._step_s, height
        weight_s = len(midi) * HOP_S / (1 + (self._step_s - self._steady_from_s) / _STEADY_S)
        weight_s *= _SCOOP_WEIGHT if self._onset else 1
        keys = self._score.keys[beam.indices] + beam.drift[:, None]
        errors = fold(midi[midi > 0] - keys[:, :, None])  # (hypotheses, keys, pitches heard)
        errors = errors[:, 0] if keys.shape[1] == 1 else _smallest(errors)
        # In a chord, any pitch is near some note.
        wrongness = (errors**2 / (errors**2 + _HALF_WRONG_SEMITONES**2 / keys.shape[1])).mean(axis=1)
        beam.cost += _PITCH_PER_S * weight_s * np.where(beam.is_aside, _ASIDE_PITCH, wrongness)
        weights_s = weight_s * (1 - beam.is_aside)
        beam.error_sum += weights_s * errors.mean(axis=1).clip(-_MOST_DRIFT_STEP, _MOST_DRIFT_STEP)
        beam.error_weight += weights_s
        self._aside_cost += _ASIDE_PITCH * (_PITCH_PER_S * weight_s + _IGNORED_ONSET * self._onset)

    def _overdue(self, beam: _Hypotheses) -> Frames:
        """What a hypothesis will have to pay for having stayed so long in its note."""
        expected_s = np.minimum(self._gaps_s[beam.indices], 1e6) * np.exp(beam.stretch)
        timing = self._timing(beam, np.maximum(self._slowness(beam, expected_s), 0))
        return np.minimum(timing, _PAUSE) * (1 - beam.is_aside)

    def _slowness(self, beam: _Hypotheses, expected_s: Frames) -> Frames:
        taken_s = np.maximum(self._step_s - beam.beat_s, 0)
        return np.log((taken_s + _TIMING_SLACK_S) / (expected_s + _TIMING_SLACK_S))

    def _timing(self, beam: _Hypotheses, slowness: Frames) -> Frames:
        """Heavy tails allow a fermata or a hurried note.

        Less is asked while the tempo is unknown, and in time, where each onset is also held to its beat.
        """
        spread = _TIMING_SPREAD * (2 if self._in_time else 1 + 1 / (1 + 2 * beam.timed_s))
        return _TIMING_WEIGHT * np.log1p((slowness / spread) ** 2)


class _Visits:
    """The tree of every hypothesis's visits, in flat arrays. A visit is known by its number."""

    def __init__(self) -> None:
        self._indices, self._parents, self._onsets_s = array("i"), array("i"), array("d")

    def add(self, indices: Indices, parents: Indices, onset_s: float) -> Indices:
        self._indices.extend(indices.tolist())
        self._parents.extend(parents.tolist())
        self._onsets_s.extend([onset_s] * len(indices))
        return np.arange(len(self._indices) - len(indices), len(self._indices))

    def leading_to(self, visit: int) -> list[Visit]:
        visits = []
        while visit >= 0:
            index = self._indices[visit]
            visits.append(Visit(None if index < 0 else index, self._onsets_s[visit]))
            visit = self._parents[visit]
        return visits[::-1]


def _nearest(places: Indices, here: int) -> Indices:
    at = int(np.searchsorted(places, here))
    return places[max(at - _JUMP_PLACES, 0) : at + _JUMP_PLACES]


def _smallest(errors: Frames) -> Frames:
    return np.take_along_axis(errors, np.abs(errors).argmin(axis=1)[:, None], axis=1)[:, 0]
