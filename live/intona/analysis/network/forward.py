"""The network, one frame at a time: convolutions shared across pitch, around an LSTM that sees them all."""

import math
from typing import NamedTuple

import numpy as np

from intona.analysis.network.features import BINS, FRAME_FEATURES
from intona.analysis.network.matmul import TILE_COLUMNS, TILE_ROWS, add_product
from intona.analysis.network.shape import (
    DILATIONS,
    ENTRY_EXTRA,
    HEAD_TAPS,
    HEAD_WIDTH,
    MEMORY,
    RECALLED,
    TRACE_RATES,
    TRACE_REACH,
)
from intona.analysis.network.weights import Weights
from intona.dsp.kernel import kernel
from intona.model.units import Samples as Floats

_NEGLIGIBLE_LOGIT = -18.0
_TINY = 1e-20  # keeps a fading trace out of the slow denormal numbers
_FIRST_SLOT = tuple(
    sum(dilation + 1 for dilation in DILATIONS[:layer]) for layer in range(len(DILATIONS) + 1)
)
_LAST = len(DILATIONS) - 1


class NetworkState(NamedTuple):
    rings: Floats  # each convolution's recent inputs, with a row of zeros at either end
    traces: Floats  # (RECALLED, BINS): running averages of the focus, then the focus itself
    states: Floats  # a ring of the LSTM's outputs
    cell: Floats
    wide: Floats  # from here on, room to work in
    hidden: Floats
    sums: Floats
    recalled: Floats
    projected: Floats
    pooling: Floats
    vectors: Floats


def network_state(width: int) -> NetworkState:
    shapes = (
        (_FIRST_SLOT[-1], BINS + 2, width),
        (RECALLED, BINS),
        (HEAD_TAPS[-1] + 1, MEMORY),
        (MEMORY,),
        (BINS, width + ENTRY_EXTRA),
        (BINS, width),
        (BINS, width),
        (BINS, RECALLED),
        (BINS, TILE_COLUMNS),
        (TILE_ROWS, BINS),
        (2, 4 * MEMORY),
    )
    return NetworkState(*(np.zeros(shape, np.float32) for shape in shapes))


@kernel
def highest(values: Floats) -> int:
    """As argmax, which is slow to compile."""
    best = 0
    for i in range(len(values)):
        if values[i] > values[best]:
            best = i
    return best


@kernel
def softmax(values: Floats) -> None:
    """In place."""
    top, total = values[highest(values)], np.float32(0)
    for i in range(len(values)):
        logit = values[i] - top
        values[i] = math.exp(logit) if logit > _NEGLIGIBLE_LOGIT else 0
        total += values[i]
    for i in range(len(values)):
        values[i] /= total


@kernel
def sigmoid(logit: np.float32) -> np.float32:
    return np.float32(1) / (np.float32(1) + math.exp(-logit))


@kernel
def _dense(weights: Floats, inputs: Floats, out: Floats, floor: float) -> None:
    """out = max(weights @ [inputs, 1], floor)."""
    count = weights.shape[1] - 1
    for row in range(len(weights)):
        total = weights[row, count]
        for i in range(count):
            total += weights[row, i] * inputs[i]
        out[row] = max(total, floor)


@kernel
def _clear(values: Floats) -> None:
    flat = values.reshape(-1)
    for i in range(len(flat)):
        flat[i] = 0


@kernel
def _project(state: NetworkState, weights: Floats, out: Floats) -> None:
    """out (outputs, BINS) = the first columns of hidden @ weights."""
    _clear(state.projected)
    add_product(state.projected, state.hidden, weights)
    for output in range(len(out)):
        for pitch in range(BINS):
            out[output, pitch] = state.projected[pitch, output]


@kernel
def spread(bias: Floats, out: Floats) -> None:
    """Every row of `out` becomes `bias`, by doubling."""
    flat, done = out.reshape(-1), len(bias)
    for i in range(done):
        flat[i] = bias[i]
    while done < len(flat):
        target = flat[done : 2 * done]
        for i in range(len(target)):
            target[i] = flat[i]
        done *= 2


@kernel
def _enter(by_pitch: Floats, weights: Weights, wide: Floats, hidden: Floats) -> None:
    spread(weights.entry_bias, wide)
    add_product(wide, by_pitch, weights.entry)
    flat = wide.reshape(-1)
    for i in range(len(flat)):
        flat[i] = max(flat[i], np.float32(0))
    _clear(hidden)
    add_product(hidden, wide, weights.narrow)


@kernel
def _convolve(step: int, layer: int, taps: Floats, state: NetworkState) -> None:
    """hidden += relu(sums + convolution)."""
    first, depth = _FIRST_SLOT[layer], DILATIONS[layer] + 1
    now, then = state.rings[first + step % depth], state.rings[first + (step + 1) % depth]
    hidden, sums, kept = state.hidden.reshape(-1), state.sums.reshape(-1), now[1:].reshape(-1)
    for i in range(len(hidden)):
        kept[i] = hidden[i]
    add_product(state.sums, then, taps[0])
    add_product(state.sums, now, taps[1])
    for i in range(len(hidden)):
        hidden[i] += max(sums[i], np.float32(0))


@kernel
def _summarise(state: NetworkState, frame: Floats, summary: Floats) -> np.float32:
    """What the LSTM is told of all the pitches. Returns the height of the focus."""
    traces, width = state.traces, state.hidden.shape[1]
    focus, at = traces[RECALLED - 1], 2 * width
    height = centre = np.float32(0)
    for pitch in range(BINS):
        state.pooling[0, pitch], state.pooling[1, pitch] = focus[pitch] * np.float32(0.25), 0.5 / BINS
        height = max(height, focus[pitch])
        centre += focus[pitch] * np.float32(2 * pitch / (BINS - 1) - 1)
    pooled = summary[: TILE_ROWS * width].reshape(TILE_ROWS, width)
    _clear(pooled)
    add_product(pooled, state.pooling, state.hidden)
    for trace in range(2):
        for shift in range(-TRACE_REACH, TRACE_REACH + 1):
            here, there = focus[max(-shift, 0) :], traces[trace, max(shift, 0) :]
            overlap = np.float32(0)
            for pitch in range(BINS - abs(shift)):
                overlap += here[pitch] * there[pitch]
            summary[at] = 2 * math.sqrt(overlap)
            at += 1
    summary[at], summary[at + 1] = height, centre
    for i in range(FRAME_FEATURES):
        summary[at + 2 + i] = frame[i]
    return height


@kernel
def _remember(step: int, weights: Weights, state: NetworkState) -> Floats:
    """One step of the LSTM on the summary in `vectors[0]`; returns its output."""
    gates, inputs, cell = state.vectors[0], state.vectors[1], state.cell
    before, now = state.states[(step - 1) % len(state.states)], state.states[step % len(state.states)]
    _dense(weights.summary, state.vectors[0], inputs, 0.0)
    for i in range(MEMORY):
        inputs[MEMORY + i] = before[i]
    _dense(weights.memory, inputs, gates, -math.inf)
    one, two = np.float32(1), np.float32(2)
    for i in range(MEMORY):
        news = sigmoid(gates[i]) * (two * sigmoid(two * gates[2 * MEMORY + i]) - one)
        cell[i] = sigmoid(gates[MEMORY + i]) * cell[i] + news
        now[i] = sigmoid(gates[3 * MEMORY + i]) * (two * sigmoid(two * cell[i]) - one)
    return now


@kernel
def forward(
    step: int,
    by_pitch: Floats,
    frame: Floats,
    weights: Weights,
    state: NetworkState,
    pitch_logits: Floats,
    frame_logits: Floats,
) -> None:
    """One frame's features to pitch_logits (PITCH_OUTPUTS, BINS) and frame_logits (FRAME_OUTPUTS)."""
    traces, vectors = state.traces, state.vectors
    _enter(by_pitch, weights, state.wide, state.hidden)
    for layer in range(_LAST):
        spread(weights.convolution_bias[layer], state.sums)
        _convolve(step, layer, weights.convolutions[layer], state)

    focus = traces[RECALLED - 1]
    _project(state, weights.attention, traces[RECALLED - 1 :])
    softmax(focus)
    height = _summarise(state, frame, vectors[0])
    advice = vectors[0, : len(weights.advice)]
    _dense(weights.advice, _remember(step, weights, state), advice, -math.inf)
    for c in range(len(advice)):
        advice[c] += weights.convolution_bias[_LAST, c]
    spread(advice, state.sums)
    for row in range(RECALLED):
        for pitch in range(BINS):
            state.recalled[pitch, row] = math.sqrt(traces[row, pitch])
    add_product(state.sums, state.recalled, weights.recall)
    _convolve(step, len(weights.convolutions) - 1, weights.convolutions[_LAST], state)
    for row in range(RECALLED - 1):
        trace, rate = traces[row], np.float32(TRACE_RATES[row])
        for pitch in range(BINS):
            trace[pitch] += rate * (focus[pitch] * height + np.float32(_TINY) - trace[pitch])

    _project(state, weights.by_pitch, pitch_logits)
    for index in range(len(HEAD_TAPS)):
        past = state.states[(step - HEAD_TAPS[index]) % len(state.states)]
        for i in range(MEMORY):
            vectors[0, index * MEMORY + i] = past[i]
    _dense(weights.head, vectors[0], vectors[1, :HEAD_WIDTH], 0.0)
    _dense(weights.by_frame, vectors[1], frame_logits, -math.inf)
