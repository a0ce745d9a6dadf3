"""The note network, a frame at a time: an LSTM that tells from the sounds of words where notes lie."""

import math
from typing import NamedTuple

import numpy as np

from intona.analysis.network import shape
from intona.analysis.network.layers import dense, lstm_step, read_taps
from intona.analysis.network.matmul import add_product
from intona.analysis.network.note_inputs import ODDS_SCALE
from intona.analysis.network.shape import NOTE_MEMORY, NOTE_TAPS, STEPS, WINDOW
from intona.analysis.network.weights import NoteWeights
from intona.dsp.kernel import subroutine
from intona.model.units import Samples as Floats

_TAPS, _ANCHORS, _PLANES = np.array(NOTE_TAPS), np.array(shape.ANCHORS), shape.STEP_PLANES.astype(np.uint32)


class NoteState(NamedTuple):
    states: Floats  # a ring of the LSTM's outputs
    cell: Floats
    vectors: Floats  # from here on, room to work in
    features: Floats
    hidden: Floats


def note_state() -> NoteState:
    shapes = (NOTE_TAPS[-1] + 1, NOTE_MEMORY), (NOTE_MEMORY,), (2, len(NOTE_TAPS) * NOTE_MEMORY)
    by_step = (STEPS, shape.STEP_FEATURES), (STEPS, shape.STEP_WIDTH)
    return NoteState(*(np.zeros(size, np.float32) for size in (*shapes, *by_step)))


@subroutine
def _weigh_steps(inputs: Floats, weights: Floats, features: Floats, hidden: Floats, live: Floats) -> None:
    """Adds the pitch network's odds to each step's logit, and the step layer's correction of them."""
    planes = _PLANES.shape[2]
    for k in range(STEPS):
        for plane in range(planes):
            features[k, plane] = (inputs[_PLANES[0, k, plane]] + inputs[_PLANES[1, k, plane]]) / np.float32(2)
        for n in range(len(_ANCHORS)):
            away_st = (k - STEPS // 2) / shape.STEPS_PER_SEMITONE - shape.ANCHOR_SCALE_ST * inputs[
                _ANCHORS[n]
            ]
            features[k, planes + 2 * n] = min(max(away_st, -3.0), 3.0)
            features[k, planes + 2 * n + 1] = min(abs(away_st), 1.5)
        for unit in range(shape.STEP_WIDTH):
            hidden[k, unit] = live[shape.STEP_BIASES + unit]
    add_product(hidden, features, weights)
    for k in range(STEPS):
        logit = np.float32(ODDS_SCALE) * features[k, 0]
        for unit in range(shape.STEP_WIDTH):
            logit += max(hidden[k, unit], np.float32(0)) * live[shape.STEP_GATES + unit]
        live[k] += logit
    live[STEPS] += ODDS_SCALE * inputs[WINDOW]


@subroutine
def forward(
    step: int, inputs: Floats, weights: NoteWeights, state: NoteState, live: Floats, settled: Floats
) -> None:
    """One frame's inputs to logits: `live` (LIVE_OUTPUTS) and `settled` (SETTLED_OUTPUTS)."""
    vector, hidden = state.vectors[0], state.vectors[1]
    dense(weights.entry, inputs, vector, 0.0)
    lstm_step(step, weights.lstm, vector, hidden, state.states, state.cell)
    read_taps(step, state.states, _TAPS[:1], vector[NOTE_MEMORY:])
    dense(weights.live_head, vector, hidden, 0.0)
    dense(weights.live, hidden, live, -math.inf)
    _weigh_steps(inputs, weights.steps, state.features, state.hidden, live)
    read_taps(step, state.states, _TAPS, vector)
    dense(weights.settled_head, vector, hidden, 0.0)
    dense(weights.settled, hidden, settled, -math.inf)
