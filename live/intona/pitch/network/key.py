"""The key that a note will settle on: the network's guess, weighed by what this singer has been singing.

The network remembers about a second. Singers come back to the same few pitches for a whole song, and
knowing those often settles whether a scoop is bound for this key or the next.
"""

import math

import numpy as np

from intona.kernel import kernel
from intona.pitch.network.features import BINS, BINS_PER_SEMITONE, LOWEST_MIDI
from intona.units import HOP_S
from intona.units import Samples as Floats

_KEEP = np.float32(math.exp(-HOP_S / 30))
# A pitch counts as held for at least and at most this long, so that none is ruled out and none takes over.
_LEAST_S, _MOST_S = 0.01, 1.5
_NEIGHBOUR_SHARE = 0.3
_NEGLIGIBLE = 1e-4
_REACH = 1.5  # bins to either side of a key, within which it counts as right


def habit_state() -> Floats:
    """The seconds for which each bin's pitch has lately been held, with a zero at either end."""
    return np.zeros(BINS + 2, np.float32)


@kernel
def read_key(
    odds: Floats, held: float, habit_s: Floats, weight: float, sharp_st: float
) -> tuple[float, float]:
    """The pitch, and the chance that its nearest key is right.

    `held` is the chance that the note has settled. The keys lie `sharp_st` above those of A440.
    """
    total = 1e-20
    for i in range(BINS):
        seconds = habit_s[i + 1] * _KEEP + np.float32(held * HOP_S) * odds[i]
        habit_s[i + 1] = seconds if seconds > 1e-9 else 0
    for i in range(BINS):
        if odds[i] < _NEGLIGIBLE:
            odds[i] = 0
            continue
        near_s = habit_s[i + 1] + _NEIGHBOUR_SHARE * (habit_s[i] + habit_s[i + 2] - 2 * habit_s[i + 1])
        odds[i] *= (_LEAST_S + min(near_s, _MOST_S)) ** weight
        total += odds[i]
    first = (sharp_st - LOWEST_MIDI) % 1 * BINS_PER_SEMITONE
    midi, most = 0.0, 0.0
    for key in range(BINS // BINS_PER_SEMITONE):
        place, mass, moment = first + key * BINS_PER_SEMITONE, 0.0, 0.0
        for i in range(max(int(place) - 1, 0), min(int(place) + 3, BINS)):
            share = odds[i] * min(max(_REACH + 0.5 - abs(i - place), 0.0), 1.0)
            mass += share
            moment += share * (i - place)
        if mass > most:
            midi, most = (
                LOWEST_MIDI + (place + min(max(moment / mass, -0.99), 0.99)) / BINS_PER_SEMITONE,
                mass,
            )
    return midi, most / total
