"""Score following: where in a piece the singer is, from their pitch and their onsets, in any key.

A jump is tried to a fixed number of places, so a second of singing costs the same in a piece of any length.
"""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.model.note import PartNote
from intona.model.units import HOP_S, Frames
from intona.review import beam
from intona.review.excerpt import EARLY_NOTE_S, Excerpt

Indices = NDArray[np.intp]

_STEP_FRAMES = 5  # a note may start this often, half as often in a held sound, and at every onset or leap
_HELD_S = 0.3

# The frames of one steady sound say much the same, so each counts for less than the one before.
_PITCH_PER_S = 36.0
_STEADY_S = 0.2
_NEW_SOUND_SEMITONES = 0.8
_SCOOP_WEIGHT = 0.5  # of the first step after an onset

_LEAP_SEMITONES = 0.9  # in one frame
_GAP_S = 0.045
_GAP_ONSET = 0.5  # how much of an onset the end of a gap is

_JUMP = 11.5
_JUMP_TO_START = -3.0  # of a bar or a phrase
_JUMP_AFTER_PAUSE = -3.0
_JUMP_DISTANCE = 1.0
_JUMP_IN_NEW_KEY = 4.0
_STRAYING_JUMP = 3.0  # times the cost
_JUMP_PLACES = 20  # each way: of all notes, of those with the pitch that is heard, and of such starts
_UNFINISHED = 4.0
_NO_JUMPS = np.zeros((0, 3))


@dataclass(frozen=True, eq=False)
class Score:
    """What is followed: notes, or a choir's chords. `keys` is (n, voices); repeat a key to fill a row.

    `is_start` marks the first of each bar and phrase, where singers start again. With `phrases_move`, each
    of those may well be in a key of its own, as in an exercise.
    """

    onsets_s: Frames
    keys: Frames
    is_start: NDArray[np.bool_]
    phrases_move: bool = False


class Visit(NamedTuple):
    """From `onset_s` until the next visit the singer was on this note, or with None outside the score."""

    note: int | None
    onset_s: float


class Position(NamedTuple):
    """`stretch` is the singer's seconds to one of the score's."""

    note: int
    onset_s: float
    stretch: float


def score_of(excerpt: Excerpt, parts: Sequence[int] | None = None) -> Score:
    """One line's notes, or the chords of several: a new one wherever any part moves."""
    lines = [line for part in parts or excerpt.sung_parts if (line := excerpt.targets_of(part))]
    targets = sorted((target for line in lines for target in line), key=lambda target: target.note.onset_s)
    if len(lines) == 1:
        moves = [[target] for target in lines[0]]
    else:
        moves = [list(group) for _, group in groupby(targets, lambda each: round(each.note.onset_s, 2))]
    sounding: list[PartNote] = []
    chords = []
    for group in moves:
        held = [note for note in sounding if note.offset_s > group[0].note.onset_s + EARLY_NOTE_S]
        sounding = [target.note for target in group] + held
        chords.append(([note.midi for note in sounding] * len(lines))[: len(lines)])
    places = np.array([(group[0].bar, group[0].phrase if len(lines) == 1 else 0) for group in moves])
    is_start = np.count_nonzero(np.diff(places, axis=0, prepend=-1), axis=1) > 0
    onsets_s = np.array([group[0].note.onset_s for group in moves], float)
    return Score(onsets_s, np.array(chords, float), is_start, excerpt.is_exercise)


class Follower:
    """Octaves do not count. With `in_time`, the frames' times are the score's.

    The singer is expected to start at note `first`. One who `strays` from the notes fits any place as well as
    the right one, so it takes much more to believe that they jumped.
    """

    def __init__(self, score: Score, in_time: bool = False, first: int = 0, strays: bool = False) -> None:
        self._score, self._in_time, self._strays = score, in_time, strays
        self._all = np.arange(len(score.keys))
        self._starts = self._all[score.is_start]
        classes = np.rint(score.keys).astype(int) % 12
        holds = [(classes == pitch_class).any(axis=1) for pitch_class in range(12)]
        self._places = [(self._all[has], self._all[has & score.is_start]) for has in holds]
        self._slots = np.zeros((len(score.keys), beam.KEY_SLOTS), np.int32)
        self._beam = beam.first_beam(first, score.keys[first, 0])
        self._visits = _Visits()
        self._frames: list[Sequence[float]] = []
        self._step_s = self._onset = self._silence_s = self._steady_midi = self._aside_cost = 0.0
        self._sounded_s = self._steady_from_s = -math.inf
        self._onset_count = 0

    def push(self, time_s: float, midi: Sequence[float], onset: float = 0.0) -> None:
        """One frame: the pitch of each voice, 0 where it rests, and how surely a note starts, from 0 to 1."""
        is_voiced, silence_s = any(midi), time_s - self._sounded_s - HOP_S
        if is_voiced and silence_s > _GAP_S:
            onset = max(onset, _GAP_ONSET)
        is_held = self._step_s > self._steady_from_s + _HELD_S and not self._onset
        is_full = len(self._frames) >= _STEP_FRAMES * (1 + is_held)
        leaps = (
            len(midi) == 1
            and is_voiced
            and self._frames
            and abs(midi[0] - self._frames[-1][0]) > _LEAP_SEMITONES
        )
        if onset or is_full or leaps or silence_s > _GAP_S:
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
            self._step()
            self._frames, self._onset = [], 0.0

    def finish(self) -> None:
        """The singing has ended. An exercise seldom does so in the middle of a phrase."""
        self.flush()
        if self._score.phrases_move:
            ends = np.append(self._score.is_start[1:], True)
            self._beam = self._beam[np.argsort(self._beam["cost"] + _UNFINISHED * ~ends[self._beam["note"]])]

    @property
    def position(self) -> Position:
        """The best guess so far, which later singing may overturn. `note` is -1 before the first."""
        best = self._beam[0]
        return Position(int(best["note"]), float(best["onset_s"]), math.exp(best["stretch"]))

    @property
    def fit(self) -> float:
        """1 if the singing is just what the score has, and 0 if the score explains none of it."""
        return float(1 - self._beam[0]["cost"] / self._aside_cost) if self._aside_cost else 0.0

    def path(self) -> list[Visit]:
        return self._visits.leading_to(int(self._beam[0]["visit"]))

    def _step(self) -> None:
        score, height = self._score, sum(self._frames[-1])
        if self._onset or abs(height - self._steady_midi) > _NEW_SOUND_SEMITONES:
            self._steady_from_s, self._steady_midi = self._step_s, height
        weight_s = len(self._frames) * HOP_S / (1 + (self._step_s - self._steady_from_s) / _STEADY_S)
        weight = _PITCH_PER_S * weight_s * (_SCOOP_WEIGHT if self._onset else 1)
        self._aside_cost += beam.ASIDE_PITCH * (weight + beam.IGNORED_ONSET * self._onset)
        step = beam.Step(
            self._step_s, self._silence_s, self._onset, weight, self._in_time, score.phrases_move
        )
        midi, jumps = np.array(self._frames, float), self._jumps() if self._onset else _NO_JUMPS
        self._beam = kept = beam.advance(
            self._beam, step, midi, score.onsets_s, score.keys, score.is_start, jumps, self._slots
        )
        is_new, visits = kept["is_new"], kept["visit"]
        notes = np.where(kept["is_aside"], -1, kept["note"])[is_new]
        visits[is_new] = self._visits.add(notes, visits[is_new], self._step_s)

    def _jumps(self) -> Frames:
        score, here = self._score, int(self._beam[0]["note"])
        if self._in_time:
            reach_s = self._step_s + np.array([-beam.IN_TIME_REACH_S, beam.IN_TIME_REACH_S])
            first, end = np.searchsorted(score.onsets_s, reach_s)
            in_key = in_new_key = np.arange(max(first, here + 1), end)
            costs = np.repeat([beam.LEFT_OUT, beam.LEFT_OUT + beam.NEW_KEY], len(in_key))
        else:
            heard = next(pitch for pitch in self._frames[-1] if pitch) - self._beam[0]["key"]
            lists = (self._all, *self._places[math.floor(heard) % 12], *self._places[math.ceil(heard) % 12])
            in_key = np.concatenate([[0], *(_nearest(places, here) for places in lists)])
            # Any start may be meant in another key, so those that are far off take turns.
            self._onset_count += 1
            turn = np.arange(2 * _JUMP_PLACES) + 2 * _JUMP_PLACES * self._onset_count
            in_new_key = np.concatenate(
                [[0], _nearest(self._starts, here), self._starts.take(turn, mode="wrap")]
            )
            places = np.concatenate([in_key, in_new_key])
            costs = _JUMP + _JUMP_TO_START * score.is_start[places]
            costs += _JUMP_DISTANCE * np.log1p(np.abs(places - here))
            costs += _JUMP_AFTER_PAUSE * (self._silence_s > 2 * beam.PAUSE_S)
            costs[len(in_key) :] += _JUMP_IN_NEW_KEY
            costs *= _STRAYING_JUMP if self._strays else 1
        is_new_key = np.arange(len(costs)) >= len(in_key)
        return np.column_stack([np.concatenate([in_key, in_new_key]), costs, is_new_key])


def load_kernel() -> None:
    """Compile or load it now, so that a live run never waits for it."""
    follower = Follower(Score(np.zeros(1), np.full((1, 1), 60.0), np.ones(1, bool)))
    follower.push(0.0, [60.0])
    follower.flush()


class _Visits:
    """The tree of every hypothesis's visits, in flat arrays. A visit is known by its number."""

    def __init__(self) -> None:
        self._notes, self._parents, self._onsets_s = array("i"), array("i"), array("d")

    def add(self, notes: Indices, parents: Indices, onset_s: float) -> Indices:
        self._notes.frombytes(notes.astype(np.intc).tobytes())
        self._parents.frombytes(parents.astype(np.intc).tobytes())
        self._onsets_s += array("d", [onset_s]) * len(notes)
        return np.arange(len(self._notes) - len(notes), len(self._notes))

    def leading_to(self, visit: int) -> list[Visit]:
        visits = []
        while visit >= 0:
            note = self._notes[visit]
            visits.append(Visit(None if note < 0 else note, self._onsets_s[visit]))
            visit = self._parents[visit]
        return visits[::-1]


def _nearest(places: Indices, here: int) -> Indices:
    at = int(places.searchsorted(here))
    return places[max(at - _JUMP_PLACES, 0) : at + _JUMP_PLACES]
