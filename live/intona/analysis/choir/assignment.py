"""Voice assignment: the HMM of McLeod et al. 2017 (§2.2), by beam search, read at a fixed lag.

A state holds each voice's recent notes, so states cannot be listed; the best `beam` are kept. Three things
can be added to the paper's model: a cost for each change, two voices on one note, and merging of states
whose voices now sing the same notes, which leaves the beam to states that differ.

The bell of eq. 14 peaks at 1, as an empty voice scores. As a density it would price most notes below a rest.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.analysis.choir.heard import MOST_NOTES, Doubles, Heard
from intona.analysis.choir.spectrogram import HOP_S
from intona.config.choir import AssignmentConfig
from intona.dsp.kernel import kernel
from intona.model.units import SILENCE_DB

Integers = NDArray[np.int64]

_REST = MOST_NOTES  # a voice's choice is a note's index, or this
_CHOICES = MOST_NOTES + 1
_SAME_NOTE_SEMITONES = 0.7
# What a state knows of a voice: Pitch(V), frames since its last note, and its last notes, newest first.
_PITCH, _GAP, _RECENT = 0, 1, 2


class _Rules(NamedTuple):
    sing: float
    rest: float
    spread: float
    gap_frames: float
    least_gap: float
    cross: float
    change: float
    leap: float


class VoiceAssignment:
    def __init__(self, config: AssignmentConfig, voices: int) -> None:
        self._config = config
        self._rules = _Rules(
            math.log(config.sounding),
            math.log(1 - config.sounding),
            float(config.pitch_spread_semitones),
            config.gap_spread_s / HOP_S,
            float(config.least_gap_score),
            math.log(config.crossing),
            float(config.change_cost),
            float(config.leap_cost_per_semitone),
        )
        self._states = np.zeros((1, voices, _RECENT + config.history))
        self._scores = np.zeros(1)
        depth = round(max(config.live_lag_s, config.settled_lag_s) / HOP_S) + 1
        self._parents = np.zeros((depth, config.beam), np.int64)
        self._codes = np.zeros((depth, config.beam), np.int64)
        self._notes = np.zeros((depth, _CHOICES, 3))
        self._notes[:, _REST, 2] = SILENCE_DB
        self._places = _CHOICES ** np.arange(voices)
        self._frame = -1

    def push(self, heard: Heard) -> None:
        self._frame += 1
        slot, config = self._frame % len(self._notes), self._config
        parents, codes, scores = self._parents[slot], self._codes[slot], np.empty(config.beam)
        self._notes[slot, : len(heard.midi)].T[:] = heard[:3]
        gains = np.empty((*self._states.shape[:2], len(heard.midi) + 1))
        _score_choices(self._states, heard.midi, heard.fit, self._rules, gains)
        count = _search(
            self._scores, gains, heard.claim, config.unisons, config.merge, scores, parents, codes
        )
        self._states = self._states[parents[:count]]
        _sing(self._states, codes, heard.midi)
        self._scores = scores[:count] - scores[0]

    def read(self, lag: int) -> Doubles:
        """(voices, 3): pitch (0 in a rest), confidence and level, `lag` frames back on the best path."""
        state, depth = 0, len(self._notes)
        for frame in range(self._frame, self._frame - lag, -1):
            state = self._parents[frame % depth, state]
        slot = (self._frame - lag) % depth
        return self._notes[slot, self._codes[slot, state] // self._places % _CHOICES]

    def expected_midi(self) -> Doubles:
        """Pitch(V) of each voice in the best state (eq. 12), and 0 for one that has not sung yet."""
        return self._states[0, :, _PITCH]


@kernel
def _score_choices(states: Doubles, midi: Doubles, fit: Doubles, rules: _Rules, gains: Doubles) -> None:
    """gains (states, voices, notes + 1): the log of eq. 10 to 16 for one voice. Resting comes last."""
    voices = states.shape[1]
    for s in range(len(states)):
        for v in range(voices):
            pitch, gap, last = states[s, v, _PITCH], states[s, v, _GAP], states[s, v, _RECENT]
            is_singing = pitch > 0 and gap == 0
            gains[s, v, len(midi)] = rules.rest - rules.change * is_singing
            gap_score = max(np.log(max(1 - gap / rules.gap_frames, 1e-9)) + 1, rules.least_gap)
            for n in range(len(midi)):
                gain = rules.sing + fit[v, n]
                if pitch > 0:
                    gain += np.log(gap_score) - 0.5 * ((midi[n] - pitch) / rules.spread) ** 2
                if v > 0 and 0 < states[s, v - 1, _PITCH] < midi[n] - 0.5:
                    gain += rules.cross
                if v + 1 < voices and states[s, v + 1, _PITCH] > midi[n] + 0.5:
                    gain += rules.cross
                if not is_singing:
                    gain -= rules.change
                elif abs(midi[n] - last) > _SAME_NOTE_SEMITONES:
                    gain -= rules.change + rules.leap * abs(midi[n] - last)
                gains[s, v, n] = gain


@kernel
def _search(
    old_scores: Doubles,
    gains: Doubles,
    claim: Doubles,
    unisons: bool,
    merge: bool,
    scores: Doubles,
    parents: Integers,
    codes: Integers,
) -> int:
    """The best successors of all states, in order: depth first, skipping hopeless branches."""
    voices, notes, count = gains.shape[1], len(claim), len(scores) * 0  # not a literal: one compilation
    choice, partial, hope = np.empty(voices, np.int64), np.empty(voices + 1), np.zeros(voices + 1)
    for s in range(len(old_scores)):
        for v in range(voices - 1, -1, -1):
            best = gains[s, v, notes]
            for n in range(notes):
                best = max(best, gains[s, v, n] + max(claim[n], 0.0))
            hope[v] = hope[v + 1] + best
        v, choice[0], partial[0] = 0, -1, old_scores[s]
        while v >= 0:
            choice[v] += 1
            n = choice[v]
            if n > notes:
                v -= 1
                continue
            is_taken = False
            for other in range(v):
                is_taken |= n < notes and choice[other] == n
            score = partial[v] + gains[s, v, n] + (0.0 if is_taken or n == notes else claim[n])
            if (is_taken and not unisons) or (count == len(scores) and score + hope[v + 1] <= scores[-1]):
                continue
            if v + 1 < voices:
                v += 1
                choice[v], partial[v] = -1, score
                continue
            code = 0
            for other in range(voices - 1, -1, -1):
                code = code * _CHOICES + (_REST if choice[other] == notes else choice[other])
            count = _insert(score, s, code, merge, count, scores, parents, codes)
    return count


@kernel
def _insert(
    score: float,
    parent: int,
    code: int,
    merge: bool,
    count: int,
    scores: Doubles,
    parents: Integers,
    codes: Integers,
) -> int:
    """Put a state in its place, over its twin or else the last. Returns how many are held."""
    place = min(count, len(scores) - 1)
    for twin in range(count if merge else 0):
        if codes[twin] == code:
            if scores[twin] >= score:
                return count
            place = twin
    count = max(count, place + 1)
    while place > 0 and scores[place - 1] < score:
        scores[place], parents[place], codes[place] = scores[place - 1], parents[place - 1], codes[place - 1]
        place -= 1
    scores[place], parents[place], codes[place] = score, parent, code
    return count


@kernel
def _sing(states: Doubles, codes: Integers, midi: Doubles) -> None:
    """Give each voice its note. In Pitch(V), each note weighs twice the one before (eq. 12)."""
    for s in range(len(states)):
        code = codes[s]
        for voice in states[s]:
            n, code = code % _CHOICES, code // _CHOICES
            if n == _REST:
                voice[_GAP] += 1
                continue
            total = weight = 0.0
            for age in range(len(voice) - 1, _RECENT - 1, -1):
                voice[age] = voice[age - 1] if age > _RECENT else midi[n]
                total, weight = total / 2 + voice[age], weight / 2 + (voice[age] > 0)
            voice[_PITCH], voice[_GAP] = total / weight, 0
