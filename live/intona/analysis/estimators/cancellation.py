"""Semitone cancellation, then two-way mismatch (Sutton 2006, §3.2).

The paper zeroes bins of one FFT of the whole recording, at A440. Here a cascade of minimum-phase notches
does the work without looking ahead, at the band's own tuning. The notches have a floor, so that a voice
held exactly in tune is weakened and not lost.
"""

import math

import numpy as np

from intona.analysis.estimators import twm
from intona.analysis.estimators.band_tuning import STEP, BandTuning
from intona.config import Config
from intona.config.accompanied import CancellationConfig
from intona.dsp.kernel import kernel
from intona.model.units import ANALYSIS_RATE_HZ, Frames, Samples, hz_to_midi

_DENORMAL_GUARD = 1e-30
# The band-pass falls by only 12 dB an octave, so the notches go on beyond its corners.
_BELOW_ST, _ABOVE_ST = 6, 3


class Estimator:
    rate_hz = ANALYSIS_RATE_HZ

    def __init__(self, config: Config, sample_rate: int) -> None:
        self._canceller = Canceller(config.cancellation, config.a4_hz)
        self._twm = twm.Estimator(config, sample_rate, config.cancellation.twm)
        self.candidates, self.needed = self._twm.candidates, self._twm.needed

    def push(self, samples: Samples) -> Frames:
        return self._twm.push(self._canceller.push(samples))


class Canceller:
    """A filter at the analysis rate. It starts tuned to `a4_hz`."""

    latency_s = 0.0

    def __init__(self, config: CancellationConfig, a4_hz: float = 440.0) -> None:
        self._config = config
        self.tuning = BandTuning(hz_to_midi(a4_hz) - 69, config.tuning_memory_s)
        lowest, highest = round(hz_to_midi(config.low_hz)), round(hz_to_midi(config.high_hz))
        self._keys = np.arange(lowest - _BELOW_ST, highest + _ABOVE_ST + 1)
        self._sections = self._design()
        self._state = np.zeros((len(self._sections), 2))
        self._step, self._filled = np.empty(STEP, np.float32), 0

    def push(self, samples: Samples) -> Samples:
        out = np.empty_like(samples)
        start = 0
        while start < len(samples):
            piece = samples[start : start + STEP - self._filled]
            _cascade(piece, self._sections, self._state, out[start:])
            self._step[self._filled : self._filled + len(piece)] = piece
            start += len(piece)
            self._filled = (self._filled + len(piece)) % STEP
            if not self._filled:
                self.tuning.update(self._step)
                self._sections = self._design()
        return out

    def _design(self) -> Frames:
        """State-variable sections, safe to retune while they ring: a high-pass, a low-pass, the notches.

        Columns: tan(πf / rate), damping, the loop's gain, and the shares of the high, band and low outputs.
        """
        config = self._config
        notch_hz = 440 * 2 ** ((self._keys + self.tuning.offset_st - 69) / 12)
        angle = np.pi * np.concatenate(([config.low_hz, config.high_hz], notch_hz)) / ANALYSIS_RATE_HZ
        # The last factor undoes the narrowing of the bilinear transform.
        damping = 2 * math.sinh(config.notch_cents / 1200 * math.log(2)) * 2 * angle / np.sin(2 * angle)
        damping[:2] = math.sqrt(2)
        shares = np.ones((len(angle), 3))
        shares[:, 1] = damping * 10 ** (-config.depth_db / 20)
        shares[:2] = (1, 0, 0), (0, 0, 1)
        g = np.tan(angle)
        return np.column_stack((g, damping, 1 / (1 + g * (g + damping)), shares))


@kernel
def _cascade(samples: Samples, sections: Frames, state: Frames, out: Samples) -> None:
    for n in range(len(samples)):
        x = float(samples[n])
        for k in range(len(sections)):
            g = sections[k, 0]
            high = (x + _DENORMAL_GUARD - (g + sections[k, 1]) * state[k, 0] - state[k, 1]) * sections[k, 2]
            band = g * high + state[k, 0]
            low = g * band + state[k, 1]
            state[k, 0], state[k, 1] = band + g * high, low + g * band
            x = sections[k, 3] * high + sections[k, 4] * band + sections[k, 5] * low
        out[n] = x if abs(x) > 1e-12 else 0.0
