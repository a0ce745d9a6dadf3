"""From the odds of the pitch that a note will settle on, to the key that is most likely right."""

import math

from intona.analysis.network.shape import STEPS, STEPS_PER_SEMITONE
from intona.dsp.kernel import subroutine
from intona.model.units import Frames
from intona.model.units import Samples as Floats

KEYS = STEPS // STEPS_PER_SEMITONE
_RIGHT_ST, _NEAR_ST = 0.7, 1.5  # how far from its pitch a key counts as right, and a bend can carry it


@subroutine
def _within(odds: Floats, place_st: float, reach_st: float) -> tuple[float, float]:
    """The mass within reach of a place above the first step, and its moment about that place."""
    mass = moment_st = 0.0
    for i in range(STEPS):
        away_st = i / STEPS_PER_SEMITONE - place_st
        share = odds[i] * min(max((reach_st - abs(away_st)) * STEPS_PER_SEMITONE + 0.5, 0.0), 1.0)
        mass += share
        moment_st += share * away_st
    return mass, moment_st


@subroutine
def read_key(odds: Floats, first_midi: float, sharp_st: float, out: Frames) -> tuple[float, float, float]:
    """The pitch, the chance that its nearest key is right, and the chance that the note is near that pitch.

    The steps begin at `first_midi`. The keys lie `sharp_st` above A440's. `out` gets the lowest of KEYS keys,
    and then each one's chance.
    """
    out[0] = math.ceil(first_midi - sharp_st)
    lowest_st = out[0] + sharp_st - first_midi
    best_st, most = 0.0, 0.0
    for key in range(KEYS):
        mass, moment_st = _within(odds, lowest_st + key, _RIGHT_ST)
        out[1 + key] = mass
        if mass > most:
            best_st, most = lowest_st + key + min(max(moment_st / mass, -0.495), 0.495), mass
    return first_midi + best_st, most, _within(odds, best_st, _NEAR_ST)[0]
