"""Each frame's level, and how much it sounds like the start of a syllable."""

import math

import numpy as np

from intona.kernel import kernel
from intona.pitch.frames import HOP, Framer
from intona.pitch.spectrum import Plan, power_spectrum, spectrum_plan
from intona.units import ANALYSIS_RATE_HZ, SILENCE_DB, Frames, Samples

LEVEL_DB, ONSET = 0, 1
"""The columns of the meter's rows."""

_SIZE = 512
_EDGES = np.array([0, 400, 800, 1400, 2400, 4000, 7000]) * _SIZE // ANALYSIS_RATE_HZ


class Meter:
    rate_hz = ANALYSIS_RATE_HZ

    def __init__(self) -> None:
        window = np.hanning(_SIZE)
        # Scaled so that the bins sum to the mean square.
        self._window = (window * math.sqrt(2 / _SIZE / (window**2).sum())).astype(np.float32)
        self._plan = spectrum_plan(_SIZE)
        self._framer = Framer(_SIZE)
        self.needed = self._framer.needed
        self._recent = np.full(4, SILENCE_DB)

    def push(self, samples: Samples) -> Frames:
        span, count = self._framer.push(samples)
        rows = np.empty((count, 2))
        _measure(span, self._window, self._plan, self._recent, rows)
        return rows


@kernel
def _measure(span: Samples, window: Samples, plan: Plan, recent: Frames, rows: Frames) -> None:
    work, power = np.empty((2, 2, _SIZE // 2), np.float32), np.empty(_SIZE // 2, np.float32)
    for frame in range(len(rows)):
        power_spectrum(span[frame * HOP :], window, plan, work, power)
        total = 0.0
        for k in range(len(power)):
            total += power[k]
        rows[frame, LEVEL_DB] = max(SILENCE_DB, 10 * math.log10(total + 1e-30))
        rows[frame, ONSET] = min(1.0, max(0.0, (rows[frame, LEVEL_DB] - recent[0]) / 8))
        for n in range(len(recent) - 1):
            recent[n] = recent[n + 1]
        recent[-1] = rows[frame, LEVEL_DB]
