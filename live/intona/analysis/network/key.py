"""From the odds of the pitch that a note will settle on, to the key that is most likely right."""

from intona.analysis.network.features import BINS_PER_SEMITONE
from intona.dsp.kernel import subroutine
from intona.model.units import Samples as Floats

_RIGHT_ST, _NEAR_ST = 0.7, 1.5  # how far from its pitch a key counts as right, and a bend can carry it


@subroutine
def _within(odds: Floats, place: float, reach_st: float) -> tuple[float, float]:
    """The mass within reach of a place among the bins, and its moment about that place."""
    mass = moment = 0.0
    for i in range(len(odds)):
        share = odds[i] * min(max(reach_st * BINS_PER_SEMITONE + 0.5 - abs(i - place), 0.0), 1.0)
        mass += share
        moment += share * (i - place)
    return mass, moment


@subroutine
def read_key(odds: Floats, first_midi: float, sharp_st: float) -> tuple[float, float, float]:
    """The pitch, the chance that its nearest key is right, and the chance that the note is near that pitch.

    The bins begin at `first_midi`. The keys lie `sharp_st` above A440's.
    """
    first = (sharp_st - first_midi) % 1 * BINS_PER_SEMITONE
    best, most = 0.0, 0.0
    for key in range(len(odds) // BINS_PER_SEMITONE):
        mass, moment = _within(odds, first + key * BINS_PER_SEMITONE, _RIGHT_ST)
        if mass > most:
            best, most = first + key * BINS_PER_SEMITONE + min(max(moment / mass, -0.99), 0.99), mass
    return first_midi + best / BINS_PER_SEMITONE, most, _within(odds, best, _NEAR_ST)[0]
