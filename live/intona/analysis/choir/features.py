"""What the choir's network hears, and what it is told about the ensemble. Training uses the same code."""

import numpy as np

from intona.analysis.choir.spectrogram import (
    HOP_S,
    KEYS,
    LOWEST_KEY,
    NARROW,
    WIDE,
    Floats,
    harmonic_bins,
    variable_q,
)
from intona.config.choir import ChoirPart

VIEWS = 3
# Partials of the pitch itself, then of the pitches that it is most often mistaken for.
STACK = harmonic_bins(np.array([*range(1, 13), 1 / 3, 1 / 2, 3 / 2, 5 / 2]))
SEATS = 4
REGISTER_INPUTS = 3 * SEATS + 1

_SPAN_DB = 60
_RELEASE_DB_PER_S = 8
_QUIETEST_PEAK = 10 ** (-70 / 20)


class Features:
    """Three spectrograms in decibels below the recent peak, scaled to 0..1, so that gain doesn't matter."""

    def __init__(self) -> None:
        self._peak = _QUIETEST_PEAK

    def push(self, spectra: Floats) -> tuple[Floats, Floats]:
        """The features (frames, VIEWS, BINS), and the plain narrow spectrogram (frames, BINS)."""
        narrow, sharp = variable_q(spectra, NARROW)
        views = np.stack([narrow, sharp, variable_q(spectra, WIDE)[1]], axis=1)
        release = 10 ** (-_RELEASE_DB_PER_S * HOP_S / 20)
        for view, loudest in zip(views, narrow.max(axis=1).tolist(), strict=True):
            self._peak = max(loudest, self._peak * release, _QUIETEST_PEAK)
            view /= self._peak
        return 1 + np.log10(np.maximum(views, 10 ** (-_SPAN_DB / 20))) * (20 / _SPAN_DB), narrow


def seats(parts: int) -> list[int]:
    """Which of the network's outputs each part reads: the lowest part always takes the last."""
    return [*range(parts - 1), SEATS - 1]


def registers(parts: tuple[ChoirPart, ...]) -> Floats:
    """(KEYS, REGISTER_INPUTS): where each key lies in each part's range. An empty seat has zeros."""
    keys = LOWEST_KEY + np.arange(KEYS)
    table = np.zeros((KEYS, REGISTER_INPUTS), np.float32)
    table[:, -1] = (keys - 60) / 24
    for seat, part in zip(seats(len(parts)), parts, strict=True):
        table[:, 3 * seat] = 0.5
        table[:, 3 * seat + 1] = np.tanh((keys - part.lowest) / 6) / 2
        table[:, 3 * seat + 2] = np.tanh((part.highest - keys) / 6) / 2
    return table
