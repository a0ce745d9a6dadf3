"""The network, one frame at a time: convolutions shared across pitch, around an LSTM that sees them all."""

import math
from typing import NamedTuple

import numpy as np

from intona.kernel import kernel
from intona.pitch.network.features import BINS, FRAME_FEATURES
from intona.pitch.network.matmul import add_product
from intona.pitch.network.shape import (
    DILATIONS,
    ENTRY_WIDTH,
    HEAD_TAPS,
    HEAD_WIDTH,
    MEMORY,
    PITCH_OUTPUTS,
    RECALLED,
    SUMMARY,
    TRACE_RATES,
    TRACE_REACH,
    WIDTH,
)
from intona.pitch.network.weights import Weights
from intona.units import Samples as Floats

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
    vectors: Floats


def network_state() -> NetworkState:
    shapes = (
        (_FIRST_SLOT[-1], BINS + 2, WIDTH),
        (RECALLED, BINS),
        (HEAD_TAPS[-1] + 1, MEMORY),
        (MEMORY,),
        (BINS, ENTRY_WIDTH),
        (BINS, WIDTH),
        (BINS, WIDTH),
        (BINS, RECALLED),
        (2, 4 * MEMORY),
    )
    return NetworkState(*(np.zeros(shape, np.float32) for shape in shapes))


@kernel
def softmax(values: Floats) -> None:
    """In place."""
    highest, total = values[0], np.float32(0)
    for i in range(len(values)):
        highest = max(highest, values[i])
    for i in range(len(values)):
        logit = values[i] - highest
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
def _project(hidden: Floats, weights: Floats, output: int, out: Floats) -> None:
    for pitch in range(BINS):
        out[pitch] = 0
    values = hidden.reshape(-1)
    for c in range(0, WIDTH, 2):
        first, second = weights[c, output], weights[c + 1, output]
        for pitch in range(BINS):
            out[pitch] += values[pitch * WIDTH + c] * first + values[pitch * WIDTH + c + 1] * second


@kernel
def _enter(by_pitch: Floats, weights: Weights, wide: Floats, hidden: Floats) -> None:
    flat, narrow = wide.reshape(-1), hidden.reshape(-1)
    for i in range(len(flat)):
        flat[i] = 0
    add_product(wide, by_pitch, weights.entry)
    for pitch in range(BINS):
        row = wide[pitch]
        for c in range(len(row)):
            row[c] = max(row[c] + weights.entry_bias[c], np.float32(0))
    for i in range(len(narrow)):
        narrow[i] = 0
    add_product(hidden, wide, weights.narrow)


@kernel
def _convolve(step: int, layer: int, taps: Floats, bias: Floats, state: NetworkState) -> None:
    """hidden += relu(sums + convolution + bias), and `sums` is left at zero."""
    first, depth = _FIRST_SLOT[layer], DILATIONS[layer] + 1
    now, then = state.rings[first + step % depth], state.rings[first + (step + 1) % depth]
    hidden, sums, kept = state.hidden.reshape(-1), state.sums.reshape(-1), now.reshape(-1)[WIDTH:]
    for i in range(len(hidden)):
        kept[i] = hidden[i]
    add_product(state.sums, then, taps[0])
    add_product(state.sums, now, taps[1])
    for i in range(len(hidden)):
        hidden[i] += max(sums[i] + bias[i], np.float32(0))
        sums[i] = 0


@kernel
def _summarise(hidden: Floats, traces: Floats, frame: Floats, summary: Floats) -> np.float32:
    """What the LSTM is told of all the pitches. Returns the height of the focus."""
    focus, at = traces[RECALLED - 1], 2 * WIDTH
    highest = centre = np.float32(0)
    for i in range(SUMMARY):
        summary[i] = 0
    for pitch in range(BINS):
        share = focus[pitch]
        for c in range(WIDTH):
            summary[WIDTH + c] += hidden[pitch, c] * np.float32(0.5 / BINS)
        if share > 0:
            for c in range(WIDTH):
                summary[c] += hidden[pitch, c] * share * np.float32(0.25)
            highest = max(highest, share)
            centre += share * np.float32(2 * pitch / (BINS - 1) - 1)
    for trace in range(2):
        for shift in range(-TRACE_REACH, TRACE_REACH + 1):
            here, there = focus[max(-shift, 0) :], traces[trace, max(shift, 0) :]
            overlap = np.float32(0)
            for pitch in range(BINS - abs(shift)):
                overlap += here[pitch] * there[pitch]
            summary[at] = 2 * math.sqrt(overlap)
            at += 1
    summary[at], summary[at + 1] = highest, centre
    for i in range(FRAME_FEATURES):
        summary[at + 2 + i] = frame[i]
    return highest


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
def _spread(bias: Floats, out: Floats) -> Floats:
    """The bias repeated for every pitch."""
    for pitch in range(BINS):
        for c in range(WIDTH):
            out[pitch * WIDTH + c] = bias[c]
    return out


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
    hidden, traces, vectors, spare = state.hidden, state.traces, state.vectors, state.wide.reshape(-1)
    _enter(by_pitch, weights, state.wide, hidden)
    for layer in range(_LAST):
        _convolve(
            step, layer, weights.convolutions[layer], _spread(weights.convolution_bias[layer], spare), state
        )

    focus = traces[RECALLED - 1]
    _project(hidden, weights.attention, 0, focus)
    softmax(focus)
    highest = _summarise(hidden, traces, frame, vectors[0])
    _dense(weights.advice, _remember(step, weights, state), vectors[0], -math.inf)
    for c in range(WIDTH):
        vectors[0, c] += weights.convolution_bias[_LAST, c]
    for row in range(RECALLED):
        for pitch in range(BINS):
            state.recalled[pitch, row] = math.sqrt(traces[row, pitch])
    add_product(state.sums, state.recalled, weights.recall)
    _convolve(
        step, len(weights.convolutions) - 1, weights.convolutions[_LAST], _spread(vectors[0], spare), state
    )
    for row in range(RECALLED - 1):
        trace, rate = traces[row], np.float32(TRACE_RATES[row])
        for pitch in range(BINS):
            trace[pitch] += rate * (focus[pitch] * highest + np.float32(_TINY) - trace[pitch])

    for output in range(PITCH_OUTPUTS):
        _project(hidden, weights.by_pitch, output, pitch_logits[output])
    for index in range(len(HEAD_TAPS)):
        past = state.states[(step - HEAD_TAPS[index]) % len(state.states)]
        for i in range(MEMORY):
            vectors[0, index * MEMORY + i] = past[i]
    _dense(weights.head, vectors[0], vectors[1, :HEAD_WIDTH], 0.0)
    _dense(weights.by_frame, vectors[1], frame_logits, -math.inf)
