"""The pitch network, a frame at a time: convolutions shared across pitch, around an LSTM that sees all."""

import math
from typing import NamedTuple

import numpy as np

from intona.analysis.network.features import BINS, FRAME_FEATURES
from intona.analysis.network.layers import dense, lstm_step, read_taps, sigmoid, softmax
from intona.analysis.network.matmul import add_product
from intona.analysis.network.shape import (
    DILATIONS,
    ENTRY_EXTRA,
    HEAD_TAPS,
    HEAD_WIDTH,
    MEMORY,
    PITCH_OUTPUTS,
    RECALLED,
    REST,
    TILE_COLUMNS,
    TILE_ROWS,
    TRACE_RATES,
    TRACE_REACH,
)
from intona.analysis.network.weights import PitchWeights
from intona.dsp.kernel import in_place_kernel, subroutine
from intona.model.units import Samples as Floats

_TINY = 1e-20  # keeps a fading trace out of the slow denormal numbers
_FIRST_SLOT = tuple(
    sum(dilation + 1 for dilation in DILATIONS[:layer]) for layer in range(len(DILATIONS) + 1)
)
_TAPS = np.array(HEAD_TAPS)
_LAST = len(DILATIONS) - 1


class PitchState(NamedTuple):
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


def pitch_state(width: int) -> PitchState:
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
    return PitchState(*(np.zeros(shape, np.float32) for shape in shapes))


@subroutine
def _clear(values: Floats) -> None:
    flat = values.reshape(-1)
    for i in range(len(flat)):
        flat[i] = 0


@subroutine
def _project(state: PitchState, weights: Floats, out: Floats) -> None:
    """out (outputs, BINS) = the first columns of hidden @ weights."""
    _clear(state.projected)
    add_product(state.projected, state.hidden, weights)
    for output in range(len(out)):
        for pitch in range(BINS):
            out[output, pitch] = state.projected[pitch, output]


@subroutine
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


@subroutine
def _enter(by_pitch: Floats, weights: PitchWeights, wide: Floats, hidden: Floats) -> None:
    spread(weights.entry_bias, wide)
    add_product(wide, by_pitch, weights.entry)
    flat = wide.reshape(-1)
    for i in range(len(flat)):
        flat[i] = max(flat[i], np.float32(0))
    _clear(hidden)
    add_product(hidden, wide, weights.narrow)


@subroutine
def _convolve(step: int, layer: int, taps: Floats, state: PitchState) -> None:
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


@subroutine
def _summarise(state: PitchState, frame: Floats, summary: Floats) -> np.float32:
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


@in_place_kernel
def forward(
    first_step: int,
    by_pitch: Floats,
    weight_arrays: tuple,
    state_arrays: tuple,
    odds: Floats,
    frames: Floats,
    column: int,
) -> None:
    """From features to `odds` (steps, PITCH_OUTPUTS, BINS).

    From `column`, each row of `frames` holds FRAME_FEATURES. The LSTM's output and the odds of the
    FRAME_OUTPUTS are put after them.
    """
    weights, state = PitchWeights(*weight_arrays), PitchState(*state_arrays)
    traces, vectors = state.traces, state.vectors
    for n in range(len(frames)):
        step, frame = first_step + n, frames[n, column:]
        outputs = frame[FRAME_FEATURES + MEMORY :]
        _enter(by_pitch[n], weights, state.wide, state.hidden)
        for layer in range(_LAST):
            spread(weights.convolution_bias[layer], state.sums)
            _convolve(step, layer, weights.convolutions[layer], state)

        focus = traces[RECALLED - 1]
        _project(state, weights.attention, traces[RECALLED - 1 :])
        softmax(focus)
        height = _summarise(state, frame, vectors[0])
        dense(weights.summary, vectors[0], vectors[1], 0.0)
        lstm_step(step, weights.lstm, vectors[1], vectors[0], state.states, state.cell)
        context = vectors[0, : len(weights.convolution_bias[0])]
        dense(weights.projection, state.states[step % len(state.states)], context, -math.inf)
        spread(context, state.sums)
        for row in range(RECALLED):
            for pitch in range(BINS):
                state.recalled[pitch, row] = math.sqrt(traces[row, pitch])
        add_product(state.sums, state.recalled, weights.recall)
        _convolve(step, _LAST, weights.convolutions[_LAST], state)
        for row in range(RECALLED - 1):
            trace, rate = traces[row], np.float32(TRACE_RATES[row])
            for pitch in range(BINS):
                trace[pitch] += rate * (focus[pitch] * height + np.float32(_TINY) - trace[pitch])

        _project(state, weights.by_pitch, odds[n])
        read_taps(step, state.states, _TAPS, vectors[0])
        dense(weights.head, vectors[0], vectors[1, :HEAD_WIDTH], 0.0)
        dense(weights.by_frame, vectors[1], outputs, -math.inf)
        read_taps(step, state.states, _TAPS[:1], frame[FRAME_FEATURES:])
        for output in range(PITCH_OUTPUTS):
            softmax(odds[n, output])
        for flag in range(REST):
            outputs[flag] = sigmoid(outputs[flag])
        softmax(outputs[REST:])
