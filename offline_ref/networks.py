"""The pitch network and the note network over a whole recording. `weights` are their torch state dicts."""

from collections.abc import Mapping

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit, softmax

from offline_ref.features import BINS, LOWEST_MIDI
from offline_ref.yin import Array

Weights = Mapping[str, Array]


def relu(x: Array) -> Array:
    return np.maximum(x, 0)


def delayed(x: Array, frames: int) -> Array:
    return np.concatenate([np.zeros_like(x[:frames]), x[: max(len(x) - frames, 0)]])


def linear(weights: Weights, name: str, x: Array) -> Array:
    return x @ weights[f"{name}.weight"].T + weights.get(f"{name}.bias", 0)


def lstm(weights: Weights, x: Array) -> Array:
    recurrent = weights["lstm.weight_hh_l0"]
    states, cell = [np.zeros(recurrent.shape[1])], np.zeros(recurrent.shape[1])
    for gates in x @ weights["lstm.weight_ih_l0"].T + weights["lstm.bias_ih_l0"] + weights["lstm.bias_hh_l0"]:
        enter, keep, news, show = (gates + recurrent @ states[-1]).reshape(4, -1)
        cell = expit(keep) * cell + expit(enter) * np.tanh(news)
        states.append(expit(show) * np.tanh(cell))
    return np.array(states[1:])


def convolution(weights: Weights, layer: int, x: Array) -> Array:
    """Over three neighbouring pitches, in this frame and the one 2 ** layer before it."""
    kernel, padded = weights[f"convolutions.{layer}.weight"], np.pad(x, ((0, 0), (1, 1), (0, 0)))
    frames = delayed(padded, 2**layer), padded
    taps = (frames[t][:, p : p + BINS] @ kernel[:, :, t, p].T for t in range(2) for p in range(3))
    return sum(taps, weights[f"convolutions.{layer}.bias"])


def pitch_network(weights: Weights, by_pitch: Array, by_frame: Array) -> tuple[Array, Array, Array]:
    """Logits (frames, BINS, 3) of the live pitch, the key and the settled pitch; 17 by frame; the states."""
    hidden = linear(weights, "narrow", relu(linear(weights, "entry", by_pitch)))
    for layer in range(3):
        hidden = hidden + relu(convolution(weights, layer, hidden))
    focus = softmax(linear(weights, "attention", hidden)[..., 0], axis=1)
    height = focus.max(1, keepdims=True)
    traces = [lfilter([0, rate], [1, rate - 1], focus * height, axis=0) for rate in (0.25, 0.05, 0.01)]
    overlaps = [
        2 * np.sqrt((focus * np.pad(trace, ((0, 0), (4, 4)))[:, shift : shift + BINS]).sum(1))
        for trace in traces[:2]
        for shift in range(9)
    ]
    pooled = np.einsum("tp,tpc->tc", focus, hidden) / 4, hidden.mean(1) / 2
    summary = np.column_stack([*pooled, *overlaps, height, focus @ np.linspace(-1, 1, BINS), by_frame])
    states = lstm(weights, relu(linear(weights, "summary", summary)))
    recalled = linear(weights, "recall", np.sqrt(np.stack([*traces, focus], -1)))
    hidden = hidden + relu(
        convolution(weights, 3, hidden) + recalled + linear(weights, "projection", states)[:, None]
    )
    head = relu(linear(weights, "head", np.hstack([delayed(states, tap) for tap in (0, 4, 8, 12)])))
    return linear(weights, "by_pitch", hidden), linear(weights, "by_frame", head), states


def held_seconds(midi: Array, voiced: Array, span_s: float) -> Array:
    """(frames, BINS): for how long each pitch has been held before each frame, fading over `span_s`."""
    steadiness = voiced * np.exp(-2 * np.abs(midi - delayed(midi, 4)).clip(max=5))
    nearness = relu(1 - np.abs(np.arange(BINS) - (2 * (midi - LOWEST_MIDI)).clip(0, BINS - 1)[:, None]))
    return lfilter([0, 0.01], [1, -np.exp(-0.01 / span_s)], steadiness[:, None] * nearness, axis=0)


def key_inputs(odds: Array, periodicity: Array, held_s: list[Array]) -> tuple[Array, Array]:
    """What lies in the 16 bins around the likeliest key, and the pitch of that key."""
    best, frames = odds[..., 1].argmax(1)[:, None], np.arange(len(odds))[:, None]

    def window(plane: Array) -> Array:
        return np.pad(plane, ((0, 0), (8, 8)))[frames, best + np.arange(16)]

    keys = window(odds[..., 1])
    keys = np.column_stack([keys, relu(1 - keys.sum(1))])
    chroma = np.pad(held_s[0], ((0, 0), (0, 8))).reshape(len(odds), 5, 24).sum(1)
    held = np.hstack([*map(window, held_s), chroma[frames, (best + np.arange(24)) % 24]])
    inputs = np.log(1e-4 + keys) / 4 + 1, 2 * np.sqrt(window(odds[..., 0])), window(periodicity)
    return np.hstack([*inputs, np.log(0.01 + held) / 3 + 1]), LOWEST_MIDI + best[:, 0] / 2


def contour_inputs(midi: Array, voiced: Array, settled: Array, key: Array) -> Array:
    """Where the voice has been, seen from the key; how it moves; how near it is to the mains' hum."""
    lags = (0, 1, 2, 3, 5, 7, 10, 14, 18, 24)
    past = [2 * delayed(voiced, lag) * np.tanh((delayed(midi, lag) - key) / 2) for lag in lags]
    moved, hz = np.diff(midi, prepend=0), 440 * 2 ** ((midi - 69) / 12)
    off_mains = np.minimum(*(np.abs(hz - mains * np.floor(hz / mains + 0.5)) for mains in (50, 60))) / hz
    on_mains = np.exp(-off_mains / 0.004) * (hz < 310)
    live = voiced * np.tanh(3 * (midi - key)), 2 * voiced * np.tanh(2 * moved)
    stillness = np.log(0.003 + np.abs(moved).clip(max=1)) / 2 + 1
    late = np.tanh((settled - key) / 2), 2 * np.tanh(2 * np.diff(settled, prepend=0))
    height = 2 * np.tanh(np.diff(key, prepend=0) / 3), (key - 58) / 12
    mains = 2 * on_mains, 3 * lfilter([0.1], [1, -0.9], on_mains)
    return np.column_stack([*past, *live, stillness, *late, *height, *mains])


def singer_inputs(odds: Array, ages: Array) -> Array:
    """The notes sung so far and those that followed the last one, around the key; and how they began."""
    sung, present, foreseen = np.zeros((3, BINS + 16))
    followers, scoops, notes, previous, rows = np.zeros((BINS + 16, BINS + 16)), np.zeros(11), 0.0, 64, []
    for key_odds, fresh, silent in zip(
        np.pad(odds, ((0, 0), (8, 8))), ages[:, 1:8].sum(1), ages[:, 0], strict=True
    ):
        held, window = 1 - silent - fresh, slice(key_odds.argmax() - 8, key_odds.argmax() + 8)
        if held <= 0.3 and present.max() > 0.02:
            place, note = int(present.argmax()), present / (present.sum() + 1e-6)
            away = (np.arange(BINS + 16) - place).clip(-5, 5) + 5
            scoops = 0.97 * scoops + np.bincount(away, foreseen / (foreseen.sum() + 1e-6), 11)
            sung, followers[previous] = 0.97 * sung + 0.3 * note, 0.85 * followers[previous] + note
            notes, previous, present, foreseen = 0.97 * notes + 1, place, 0 * present, 0 * foreseen
        (present if held > 0.3 else foreseen)[window] += (
            0.01 * (held if held > 0.3 else fresh**2) * key_odds[window]
        )
        known = np.append(sung[window], 0.3 * followers[max(previous - 1, 0) : previous + 2, window].sum(0))
        leap = np.clip(previous - key_odds.argmax(), -12, 12) / 6 * (notes > 0)
        rows.append(
            [*np.log(0.01 + known) / 3 + 1, *3 * np.sqrt(scoops / (notes + 2)), 2 * notes / (notes + 8), leap]
        )
    return np.array(rows)


def tuning_inputs(midi: Array, holding: Array, key: Array, periodicity: Array) -> Array:
    """The quarter semitones held lately around the key, and their phase; the live and the newest pitch.

    `periodicity` is that of the 16 bins around the key.
    """
    steps, frames = np.arange(-20, 2 * BINS + 20), np.arange(len(midi))[:, None]
    steadiness = holding * np.exp(-np.abs(midi - delayed(midi, 4)).clip(max=5) / 0.3)
    place, centre = (4 * (midi - LOWEST_MIDI)).clip(0, 2 * BINS), np.rint(4 * (key - LOWEST_MIDI)).astype(int)
    nearness = relu(1 - np.abs(steps - place[:, None]))
    held_s = lfilter([0.01], [1, -np.exp(-0.01 / 12)], steadiness[:, None] * nearness, axis=0)
    near = held_s + (np.roll(held_s, 1, 1) + np.roll(held_s, -1, 1)) / 2
    window = np.log(0.01 + near[frames, centre[:, None] + np.arange(4, 36)]) / 3 + 1
    turns = np.cos(np.pi / 2 * (steps[:, None] - centre[:, None, None] - np.arange(4)))
    phase = 2 * np.einsum("ts,tsq->tq", held_s, turns) / (held_s.sum(1, keepdims=True) + 0.3)
    best = periodicity[:, 1:15].argmax(1) + 1
    left, middle, right = (1.5 - periodicity[frames, best[:, None] + [-1, 0, 1]].T) ** 2
    newest = best - 8 + ((left - right) / (2 * np.abs(left - 2 * middle + right) + 1e-3)).clip(-1, 1)
    return np.column_stack([window, phase, ((place - centre) / 4).clip(-4, 4) / 3, newest / 6])


def step_features(inputs: Array) -> Array:
    """(frames, 32 quarter semitones around the key, 21): what is known of each."""
    by_bin = [inputs[:, first : first + 16] for first in (0, 17, 33, 49, 65, 124, 140)]
    by_bin += [np.roll(inputs[:, 81:105], 8 - 2 * interval, 1)[:, :16] for interval in (0, 1, -1, 7, -7, 6)]
    between = np.array([np.interp(np.arange(32) / 2, np.arange(16), row) for row in np.eye(16)])
    planes = [*(plane @ between for plane in by_bin), inputs[:, 169:201], np.tile(inputs[:, 201:205], 8)]
    for anchor in (168, 205, 206):
        away = np.arange(-16, 16) / 4 - 3 * inputs[:, anchor, None]
        planes += [away.clip(-3, 3), np.abs(away).clip(max=1.5)]
    return np.stack(planes, -1)


def repetition(frames: Array) -> Array:
    """How exactly each frame's last 20 ms repeat what came whole periods of the mains before."""
    newest, earlier = frames[:, -320:], [frames[:, -320 - lag : -lag] for lag in (267, 320, 800, 1600)]
    ratios = [(1e-20 + ((newest - e) ** 2).sum(1)) / (1e-20 + (newest**2 + e**2).sum(1)) for e in earlier]
    return -np.log(0.01 + np.transpose(ratios)) / 2


def note_network(weights: Weights, inputs: Array) -> tuple[Array, Array]:
    """Live logits: 33 of the pitch, 12 ages, voicing. Settled ones: voicing, onset, offset, within a note."""
    entered = relu(linear(weights, "entry", inputs))
    states = lstm(weights, entered)
    live = linear(weights, "live", relu(linear(weights, "live_head", np.hstack([entered, states]))))
    features = step_features(inputs)
    live, biases, gates = np.split(live, [46, 62], axis=1)
    hidden = relu(linear(weights, "steps", features) + biases[:, None])
    live[:, :32] += 4 * features[..., 0] + (hidden * gates[:, None]).sum(2)
    live[:, 32] += 4 * inputs[:, 16]
    taps = np.hstack([delayed(states, tap) for tap in (0, 7, 12, 16, 20)])
    return live, linear(weights, "settled", relu(linear(weights, "settled_head", taps)))
