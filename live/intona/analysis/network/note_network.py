"""The note network, a frame at a time: an LSTM that tells from the sounds of words where notes lie."""

import math
from typing import NamedTuple

import numpy as np

from intona.analysis.network.layers import dense, lstm_step, read_taps
from intona.analysis.network.note_inputs import ODDS_SCALE
from intona.analysis.network.shape import NOTE_MEMORY, NOTE_TAPS, WINDOW
from intona.analysis.network.weights import NoteWeights
from intona.dsp.kernel import subroutine
from intona.model.units import Samples as Floats

_TAPS = np.array(NOTE_TAPS)


class NoteState(NamedTuple):
    states: Floats  # a ring of the LSTM's outputs
    cell: Floats
    vectors: Floats  # room to work in


def note_state() -> NoteState:
    shapes = (NOTE_TAPS[-1] + 1, NOTE_MEMORY), (NOTE_MEMORY,), (2, len(NOTE_TAPS) * NOTE_MEMORY)
    return NoteState(*(np.zeros(shape, np.float32) for shape in shapes))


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
    for i in range(WINDOW + 1):  # it corrects the pitch network's odds
        live[i] += ODDS_SCALE * inputs[i]
    read_taps(step, state.states, _TAPS, vector)
    dense(weights.settled_head, vector, hidden, 0.0)
    dense(weights.settled, hidden, settled, -math.inf)
