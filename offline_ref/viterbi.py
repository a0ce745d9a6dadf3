"""Sutton's continuous-pitch HMM (2006, §3.4), decoded over a whole recording. Pitches are MIDI numbers."""

from dataclasses import dataclass

import numpy as np

from offline_ref.yin import Array


@dataclass(frozen=True)
class Model:
    """The paper's values, with the spreads that its prose gives. It has no leaps, and merges no states."""

    same_note_cents: float = 50
    change_note_cents: float = 100
    change_note: float = 0.05 / 0.986
    start: float = 0.03
    stop: float = 0.014
    min_run_s: float = 0.05
    leap: float = 0
    merge_cents: float = 0


def observations(states: Array, estimates: Array, log_p: Array | None) -> Array:
    """Eq. 3.4 and 3.5, as logarithms. `log_p` is (estimates, P1 P2 P3, bins); state 0 is silence.

    Without it, as for a network, a reliability is the probability of its pitch.
    """
    pitch, reliability = estimates.T
    near = (np.abs(states[1:, None] - pitch) <= 0.5) & (pitch > 0)
    if log_p is None:
        return np.log(np.append(1, 0.01 + near @ reliability))
    bins = np.floor(reliability * (log_p.shape[2] - 1) + 0.5).astype(int)
    p1, p2, p3 = log_p[np.arange(len(pitch)), :, bins].T
    return np.append(p1.sum(), np.where(near, p2, p3).sum(1))


def transitions(before: Array, states: Array, runs: Array, model: Model) -> Array:
    """Eq. 3.6, (from, to). A path whose run of voice or silence is still short may not switch."""
    d = 100 * (before[:, None] - states[1:])
    same, change = (0.5 * (d / cents) ** 2 for cents in (model.same_note_cents, model.change_note_cents))
    # Beyond ten standard deviations there is nothing.
    same, change = (np.exp(-x) * (x < 50) for x in (same, change))
    voiced = (1 - model.change_note) * same + model.change_note * change + model.leap
    voiced[0] = 1
    total = voiced.sum(1, keepdims=True)
    voiced = np.divide(voiced, total, out=np.zeros_like(voiced), where=total > 0)
    may_switch = (runs >= round(100 * model.min_run_s)) | (total[:, 0] == 0)
    to_silence = np.append(1 - model.start, model.stop * may_switch[1:])
    to_voice = np.append(model.start * may_switch[0], np.full(len(before) - 1, 1 - model.stop))
    return np.column_stack((to_silence, to_voice[:, None] * voiced))


def viterbi(
    estimates: Array, log_p: Array | None, model: Model, voicing: Array | None = None, lag: int | None = None
) -> Array:
    """The best path through (frames, estimates, pitch and reliability); 0 is silence.

    With a `lag`, each frame is read from the path that is best so many frames later.
    """
    states, scores, runs, idle = np.zeros(1), np.zeros(1), np.array([np.inf]), np.zeros(1)
    history = []
    for t, frame in enumerate(estimates):
        named: list[float] = []
        for pitch in frame[:, 0]:  # eq. 3.2
            if pitch > 0 and all(100 * abs(pitch - other) >= model.merge_cents for other in named):
                named.append(pitch)
        dummies = [  # eq. 3.3, pruned by eq. 3.14
            j
            for j in range(1, len(states))
            if scores[j] > -np.inf and idle[j] < 2 and all(abs(states[j] - pitch) > 0.5 for pitch in named)
        ]
        before, states = states, np.array([0, *named, *states[dummies]])
        with np.errstate(divide="ignore"):
            paths = scores[:, None] + np.log(transitions(before, states, runs, model))
        pointers, scores = paths.argmax(0), paths.max(0) + observations(states, frame, log_p)
        if voicing is not None:
            chance = np.clip(voicing[t], 1e-9, 1 - 1e-9)
            scores += np.log(np.where(states > 0, chance, 1 - chance))
        runs = np.where((before[pointers] > 0) == (states > 0), runs[pointers] + 1, 1)
        idle = np.array([0] * (1 + len(named)) + [0 if j in pointers else idle[j] + 1 for j in dummies])
        history.append((states, pointers, scores.argmax()))
    path = best_path(history)
    if lag is not None:
        for t in range(len(history) - lag):
            path[t] = best_path(history[t : t + lag + 1])[0]
    return path


def best_path(history: list[tuple[Array, Array, np.intp]]) -> Array:
    path, state = [], history[-1][2]
    for states, pointers, _ in reversed(history):
        path.append(states[state])
        state = pointers[state]
    return np.array(path[::-1])
