"""From the odds of the pitch that a note will settle on, to the key that is most likely right."""

from intona.analysis.network.features import BINS, BINS_PER_SEMITONE, LOWEST_MIDI
from intona.dsp.kernel import kernel
from intona.model.units import Samples as Floats

_REACH = 1.4  # bins to either side of a key, within which it counts as right


@kernel
def read_key(odds: Floats, sharp_st: float) -> tuple[float, float]:
    """The pitch, and the chance that its nearest key is right. The keys lie `sharp_st` above A440's."""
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
    return midi, most
