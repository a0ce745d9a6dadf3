"""How far from A440 the band plays."""

import math

import numpy as np

from intona.model.units import ANALYSIS_RATE_HZ, Frames, Samples

STEP = ANALYSIS_RATE_HZ // 10
"""Samples from one estimate to the next."""

_SIZE = 4096
_BIN_HZ = ANALYSIS_RATE_HZ / _SIZE
_FIRST_BIN, _LAST_BIN = round(100 / _BIN_HZ), round(2000 / _BIN_HZ)
_WINDOW = np.hanning(_SIZE)
_STEADY_ST = 0.04
_WRAP_ST = (
    0.75  # beyond half a semitone, so that a band near the quarter tone does not make it jump to and fro
)


class BandTuning:
    """The circular mean, over the semitone, of the partials that hold still: a voice's seldom do."""

    def __init__(self, offset_st: float, memory_s: float) -> None:
        self.offset_st = math.remainder(offset_st, 1)
        self._keep = math.exp(-STEP / ANALYSIS_RATE_HZ / memory_s) if memory_s else 0.0
        self._recent = np.zeros(_SIZE)
        self._last_midi = np.zeros(0)
        self._sum = 0j

    def update(self, step: Samples) -> None:
        """Hear the next STEP samples. With no memory, the offset stays as it was given."""
        if not self._keep:
            return
        self._recent = np.concatenate((self._recent[STEP:], step))
        midi, amplitude = _peaks(self._recent)
        moved_st = np.abs(midi[:, None] - self._last_midi).min(axis=1, initial=1.0)
        self._last_midi = midi
        steady = moved_st < _STEADY_ST
        if steady.any():
            self._sum = self._keep * self._sum + amplitude[steady] @ np.exp(2j * np.pi * midi[steady])
            self.offset_st += math.remainder(np.angle(self._sum) / (2 * np.pi) - self.offset_st, 1)
            if abs(self.offset_st) > _WRAP_ST:
                self.offset_st = math.remainder(self.offset_st, 1)


def _peaks(samples: Frames) -> tuple[Frames, Frames]:
    """Pitch and amplitude of the peaks within 30 dB of the strongest."""
    magnitude = np.abs(np.fft.rfft(samples * _WINDOW)[_FIRST_BIN:_LAST_BIN])
    log = np.log(magnitude + 1e-9)
    is_peak = (log[1:-1] > log[:-2]) & (log[1:-1] >= log[2:]) & (magnitude[1:-1] > 0.03 * magnitude.max())
    bins = np.flatnonzero(is_peak) + 1
    left, right = log[bins - 1] - log[bins], log[bins + 1] - log[bins]
    hz = (_FIRST_BIN + bins + (left - right) / (2 * (left + right))) * _BIN_HZ
    return 69 + 12 * np.log2(hz / 440), magnitude[bins]
