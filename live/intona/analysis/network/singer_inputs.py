"""What the note network is told of this singer's earlier notes, as the pitch network heard them.

Its own memory is about a second long. Over a song, it helps to know which notes a singer keeps to, which of
them has followed the last one, and from how far below or above they tend to begin.
"""

import math
from typing import NamedTuple

import numpy as np

from intona.analysis.network.features import BINS
from intona.analysis.network.layers import highest
from intona.analysis.network.note_inputs import LEAST_ODDS, ODDS_SCALE, log_seconds
from intona.analysis.network.shape import SCOOP_REACH, WINDOW
from intona.dsp.kernel import subroutine
from intona.model.units import HOP_S
from intona.model.units import Samples as Floats

_PLACES = BINS + WINDOW  # the bins, with half a window to either side
_HOLDING, _SHORTEST_S = 0.3, 0.02
_KEEP_NOTES, _KEEP_FOLLOWERS = 0.97, 0.85  # of what is known, at each note and each time that a pitch is left
_PRESENT, _FORESEEN, _SUNG = range(3)


class Singer(NamedTuple):
    seconds: Floats  # (3, _PLACES): the present note; what its start foresaw; all notes
    followers: Floats  # (_PLACES, _PLACES): the share of notes after each pitch
    scoops: Floats  # the shares of starts so many bins from their notes; then the count of notes
    previous: np.ndarray  # the place of the last note
    weight: float


def singer(weight: float) -> Singer:
    shapes = (3, _PLACES), (_PLACES, _PLACES), (2 * SCOOP_REACH + 2,)
    seconds, followers, scoops = (np.zeros(shape, np.float32) for shape in shapes)
    return Singer(seconds, followers, scoops, np.full(1, _PLACES // 2), float(weight))


@subroutine
def describe_singer(first: int, keys: Floats, ages: Floats, state: Singer, out: Floats) -> None:
    """Takes in a frame's `keys`, which are its first inputs, and the odds of its ages. Fills in `out`."""
    fresh, first = np.float32(0), first + WINDOW // 2
    for age in range(1, 8):
        fresh += ages[age]
    held = max(0.0, 1 - ages[0] - fresh)
    if held <= _HOLDING and state.seconds[_PRESENT, highest(state.seconds[_PRESENT])] > _SHORTEST_S:
        _end_note(state)
    row, share = (_PRESENT, held) if held > _HOLDING else (_FORESEEN, float(fresh) ** 2)
    previous, notes = state.previous[0], state.scoops[2 * SCOOP_REACH + 1]
    for i in range(WINDOW):
        odds = math.exp(ODDS_SCALE * (keys[i] - 1)) - LEAST_ODDS
        state.seconds[row, first + i] += state.weight * HOP_S * share * odds
        out[i] = log_seconds(state.seconds[_SUNG, first + i])
        after = np.float32(0)
        for near in range(max(previous - 1, 0), min(previous + 2, _PLACES)):
            after += state.followers[near, first + i]
        out[WINDOW + i] = log_seconds(np.float32(0.3) * after)
    for i in range(2 * SCOOP_REACH + 1):
        out[2 * WINDOW + i] = 3 * math.sqrt(max(state.scoops[i], 0) / (notes + 2))
    out[2 * WINDOW + 2 * SCOOP_REACH + 1] = 2 * notes / (notes + 8)
    out[2 * WINDOW + 2 * SCOOP_REACH + 2] = (
        min(max(previous - first - WINDOW // 2, -12), 12) / 6 * (notes > 0)
    )


@subroutine
def _end_note(state: Singer) -> None:
    present, foreseen, sung = state.seconds[_PRESENT], state.seconds[_FORESEEN], state.seconds[_SUNG]
    place, followers, scoops = highest(present), state.followers[state.previous[0]], state.scoops
    present_s = foreseen_s = 1e-6
    for i in range(_PLACES):
        present_s += present[i]
        foreseen_s += foreseen[i]
    for i in range(len(scoops)):
        scoops[i] = scoops[i] * _KEEP_NOTES + 1e-9
    scoops[2 * SCOOP_REACH + 1] += 1
    for i in range(_PLACES):  # the least sums keep what fades out of the slow denormal numbers
        scoops[SCOOP_REACH + min(max(i - place, -SCOOP_REACH), SCOOP_REACH)] += foreseen[i] / foreseen_s
        sung[i] = sung[i] * _KEEP_NOTES + 0.3 * present[i] / present_s + 1e-9
        followers[i] = followers[i] * _KEEP_FOLLOWERS + present[i] / present_s + 1e-9
        present[i] = foreseen[i] = 0
    state.previous[0] = place
