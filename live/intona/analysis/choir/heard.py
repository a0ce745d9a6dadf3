"""What an acoustic model tells the voice assignment about one frame."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.analysis.choir.spectrogram import (
    BINS,
    FIRST_PITCH_BIN,
    LOWEST_KEY,
    PITCH_MIDI,
    STEPS,
    Floats,
    harmonic_bins,
)
from intona.dsp.kernel import kernel

Doubles = NDArray[np.float64]

MOST_NOTES = 6
PEAK_REACH = 2  # bins to either side that belong to a peak
_LEVEL_PARTIALS = harmonic_bins(np.arange(1.0, 7))


class Heard(NamedTuple):
    """The frame's notes. Giving one to anybody scores `claim`; to each part, `fit` (parts, notes)."""

    midi: Doubles
    confidence: Doubles
    level_db: Doubles
    claim: Doubles
    fit: Doubles


def peaks(salience: Doubles, least: float) -> tuple[Doubles, Doubles]:
    """The pitch and the mass of the heaviest peaks above `least`, a semitone or so apart."""
    found = np.empty((2, MOST_NOTES))
    count = _take_peaks(salience.copy(), least, found)
    return PITCH_MIDI[0] + found[0, :count] / STEPS, found[1, :count]


def key_index(midi: Doubles) -> NDArray[np.int64]:
    return np.round(midi - LOWEST_KEY).astype(np.int64)


def levels_db(midi: Doubles, spectrogram: Floats) -> Doubles:
    """RMS re full scale of each note's first partials. A partial that two notes share counts for both."""
    bins = (
        FIRST_PITCH_BIN + np.round((midi - PITCH_MIDI[0]) * STEPS).astype(np.int64)[:, None] + _LEVEL_PARTIALS
    )
    power = (spectrogram[np.minimum(bins, BINS - 1)].astype(np.float64) ** 2).sum(axis=1) / 2
    return 10 * np.log10(power + 1e-12)


@kernel
def _take_peaks(salience: Doubles, least: float, found: Doubles) -> int:
    for count in range(MOST_NOTES):
        centre, most, moment = 0, 0.0, 0.0
        for b in range(len(salience)):
            mass = weighted = 0.0
            for near in range(max(b - PEAK_REACH, 0), min(b + PEAK_REACH + 1, len(salience))):
                mass += salience[near]
                weighted += salience[near] * near
            if mass > most:
                centre, most, moment = b, mass, weighted
        if most <= least:
            return count
        found[0, count], found[1, count] = moment / most, most
        for near in range(max(centre - PEAK_REACH - 1, 0), min(centre + PEAK_REACH + 2, len(salience))):
            salience[near] = 0
    return MOST_NOTES
