"""Sutton's continuous-pitch HMM (2006, §3.4), decoded online by a fixed-lag Viterbi.

The states of a frame are silence, the frame's candidates, and "dummies" that carry on a pitch which no
candidate supports. Departures from the paper: the states are capped; candidates that agree may share a state;
a leap of any size has a small chance; and a voicing probability may come from outside.
"""

import math

import numpy as np

from intona.config.melody import HmmConfig
from intona.dsp.kernel import kernel, subroutine
from intona.model.units import HOP_S, Frames, to_frames

NEAR_ST = 0.5
"""A candidate supports the states within this many semitones (eq. 3.5)."""

_IDLE_FRAMES = 2  # a dummy that no path has used for this long is dropped (eq. 3.14)
_UNSUPPORTED = 0.01  # without histograms, the chance of a pitch that no candidate names
_SUREST = 1e-9
_OUT_OF_REACH = 50.0  # exp(-50) is nothing
# The columns of a state. State 0 is silence.
_MIDI, _RELIABILITY, _FROM, _SCORE, _RUN, _IDLE = range(6)


class Tracker:
    """One trellis read at two lags: candidates in, a live and a settled contour out.

    `evidence` is (candidates, 3, bins): for each column of candidates, the log likelihood of each reliability
    from 0 to 1 in silence, when it is right, and when it is wrong (see `tracking.evidence`). Without it, a
    reliability is taken as the probability that the candidate is the pitch, given that somebody sings.
    """

    def __init__(self, config: HmmConfig, evidence: Frames | None = None) -> None:
        self.live_lag, self.settled_lag = to_frames(config.live_lag_s), to_frames(config.settled_lag_s)
        self.latency_s = self.live_lag * HOP_S
        self._evidence = np.zeros((0, 3, 2)) if evidence is None else np.ascontiguousarray(evidence, float)
        self._model = _model(config)
        self._trellis = np.zeros((self.settled_lag + 2, config.max_states, 6))
        # Before the first frame there is silence, and there always was.
        self._trellis[-1, 0, _SCORE], self._trellis[-1, 0, _RUN] = 1, math.inf
        self._frames = 0

    def push(self, candidates: Frames, voicing: Frames | None = None) -> tuple[Frames, Frames]:
        """Take (frames, candidates, 2) of MIDI number and reliability, and each frame's chance of voice.

        Returns the live and the settled contour's new frames, each (frames, 2): MIDI number (0 for silence)
        and its candidate's reliability. Each is shorter than the input until its lag has passed; its last
        row is always the one decided by the input's last frame.
        """
        count, first = len(candidates), self._frames
        self._frames += count
        live, settled = np.empty((count, 2)), np.empty((count, 2))
        voicing = np.full(count, 0.5) if voicing is None else voicing
        _advance(
            self._trellis,
            first,
            candidates,
            voicing,
            self._evidence,
            self._model,
            self.live_lag,
            live,
            settled,
        )
        if first >= self.settled_lag:
            return live, settled
        return live[max(0, self.live_lag - first) :], settled[self.settled_lag - first :]

    def flush(self) -> tuple[Frames, Frames]:
        """What each contour still lacks, from the best path of all."""
        path = np.empty((min(self._frames, self.settled_lag), 2))
        state = int(self._trellis[(self._frames - 1) % len(self._trellis), :, _SCORE].argmax())
        for back in range(1, len(path) + 1):
            row = self._trellis[(self._frames - back) % len(self._trellis), state]
            path[-back], state = row[:_FROM], int(row[_FROM])
        return path[max(0, len(path) - self.live_lag) :], path


# The places of the model's constants in the array that the kernels read.
_SAME, _CHANGE, _CHANGE_SHARE, _LEAP, _START, _STOP, _MIN_RUN, _MERGE = range(8)


def _model(config: HmmConfig) -> Frames:
    same, change = (0.5 * (100 / cents) ** 2 for cents in (config.same_note_cents, config.change_note_cents))
    chances = config.change_note, config.leap, config.start, config.stop
    return np.array([same, change, *chances, to_frames(config.min_run_s), config.merge_cents / 100])


@kernel
def _advance(
    trellis: Frames,
    first: int,
    candidates: Frames,
    voicing: Frames,
    evidence: Frames,
    model: Frames,
    live_lag: int,
    live: Frames,
    settled: Frames,
) -> None:
    """`trellis` is a ring of (frames, states, columns), in which an unused state has no score."""
    depth, cap = trellis.shape[0], trellis.shape[1]
    states = np.empty((cap + candidates.shape[1], 6))
    weights, used = np.empty(len(states)), np.empty(cap)
    for n in range(len(candidates)):
        frame = first + n
        before = trellis[(frame + depth - 1) % depth]
        count = _generate(before, candidates[n], model[_MERGE], states)
        _transit(before, states, count, model, weights, used)
        _observe(states, count, candidates[n], voicing[n], evidence)
        state = _keep_best(states, count, trellis[frame % depth])
        # Until a lag has passed, its rows are of no use, and the caller drops them.
        for back in range(min(frame + 1, depth - 1)):
            slot = (frame - back) % depth
            for column in range(2):
                settled[n, column] = trellis[slot, state, column]
                if back == live_lag:
                    live[n, column] = trellis[slot, state, column]
            state = int(trellis[slot, state, _FROM])


@subroutine
def _generate(before: Frames, candidates: Frames, merge_st: float, states: Frames) -> int:
    """Silence, the candidates, and a dummy for each old state with no candidate near (eq. 3.1 to 3.3)."""
    states[0, _MIDI] = states[0, _RELIABILITY] = states[0, _IDLE] = 0.0
    count = 1
    for k in range(len(candidates)):
        is_new = candidates[k, 0] > 0
        for j in range(1, count):
            is_new = is_new and abs(candidates[k, 0] - states[j, _MIDI]) >= merge_st
        if is_new:
            states[count, _MIDI], states[count, _RELIABILITY] = candidates[k, 0], candidates[k, 1]
            states[count, _IDLE] = -1.0
            count += 1
    named = count
    for i in range(1, len(before)):
        is_dummy = before[i, _SCORE] > 0 and before[i, _IDLE] < _IDLE_FRAMES
        for j in range(1, named):
            is_dummy = is_dummy and abs(before[i, _MIDI] - states[j, _MIDI]) > NEAR_ST
        if is_dummy:
            # Until `_transit` has counted the dummy's idle frames, the column names its parent.
            states[count, _MIDI], states[count, _RELIABILITY], states[count, _IDLE] = before[i, _MIDI], 0.0, i
            count += 1
    return count


@subroutine
def _transit(
    before: Frames, states: Frames, count: int, model: Frames, weights: Frames, used: Frames
) -> None:
    """The best way into each state (eq. 3.6), with voice and silence each lasting a minimum."""
    for j in range(count):
        states[j, _SCORE] = states[j, _FROM] = 0.0
    for i in range(len(before)):
        used[i] = 0.0
        if before[i, _SCORE] <= 0:
            continue
        total = 0.0
        for j in range(1, count):
            weights[j] = 1.0 if i == 0 else _glide((states[j, _MIDI] - before[i, _MIDI]) ** 2, model)
            total += weights[j]
        switch = model[_START] if i == 0 else model[_STOP]
        # Where there is no pitch to go on with, silence comes whether the minimum has passed or not.
        leave = switch if before[i, _RUN] >= model[_MIN_RUN] or total == 0 else 0.0
        to_silence, to_voice = (1 - switch, leave) if i == 0 else (leave, 1 - switch)
        weights[0] = to_silence
        for j in range(count if total > 0 else 1):
            score = before[i, _SCORE] * weights[j] * (to_voice / total if j else 1.0)
            if score > states[j, _SCORE]:
                states[j, _SCORE], states[j, _FROM] = score, i
    for j in range(count):
        source = int(states[j, _FROM])
        states[j, _RUN] = before[source, _RUN] + 1 if (source == 0) == (j == 0) else 1.0
        used[source] = 1.0
    for j in range(1, count):
        parent = int(states[j, _IDLE])
        states[j, _IDLE] = 0.0 if parent < 0 or used[parent] else before[parent, _IDLE] + 1


@subroutine
def _glide(squared_st: float, model: Frames) -> float:
    weight = model[_LEAP]
    if squared_st * model[_SAME] < _OUT_OF_REACH:
        weight += (1 - model[_CHANGE_SHARE]) * math.exp(-squared_st * model[_SAME])
    if squared_st * model[_CHANGE] < _OUT_OF_REACH:
        weight += model[_CHANGE_SHARE] * math.exp(-squared_st * model[_CHANGE])
    return weight


@subroutine
def _observe(states: Frames, count: int, candidates: Frames, voicing: float, evidence: Frames) -> None:
    """Weigh each voiced state against silence, by every candidate (eq. 3.4, 3.5)."""
    voicing = min(max(voicing, _SUREST), 1 - _SUREST)
    for j in range(1, count):
        log_ratio, support = 0.0, _UNSUPPORTED
        for k in range(len(candidates)):
            is_near = candidates[k, 0] > 0 and abs(candidates[k, 0] - states[j, _MIDI]) <= NEAR_ST
            if len(evidence):
                column = int(min(max(candidates[k, 1], 0.0), 1.0) * (evidence.shape[2] - 1) + 0.5)
                log_ratio += evidence[k, 1 if is_near else 2, column] - evidence[k, 0, column]
            elif is_near:
                support += candidates[k, 1]
        states[j, _SCORE] *= (math.exp(log_ratio) if len(evidence) else support) * voicing / (1 - voicing)


@subroutine
def _keep_best(states: Frames, count: int, kept: Frames) -> int:
    """Copy silence and the best states that fit, scaled so that the best of all has 1; return that one."""
    for _ in range(count - len(kept)):
        worst = 0
        for j in range(1, count):
            if states[j, _SCORE] >= 0 and (worst == 0 or states[j, _SCORE] <= states[worst, _SCORE]):
                worst = j
        states[worst, _SCORE] = -1.0
    size = best = 0
    for j in range(count):
        if states[j, _SCORE] >= 0:
            for column in range(states.shape[1]):
                kept[size, column] = states[j, column]
            if kept[size, _SCORE] > kept[best, _SCORE]:
                best = size
            size += 1
    scale = 1 / kept[best, _SCORE]
    for j in range(len(kept)):
        kept[j, _SCORE] = kept[j, _SCORE] * scale if j < size else 0.0
    return best
