"""Two-way mismatch (Maher and Beauchamp 1994), with the reliability of Sutton (2006, §3.2.3).

As in Sutton's system, the only pitches tried are those of which a strong peak is a harmonic.
"""

import math

import numpy as np

from intona.config import Config
from intona.config.melody import TwmConfig
from intona.dsp.frames import HOP, Framer
from intona.dsp.kernel import kernel
from intona.dsp.spectrum import Plan, power_spectrum, spectrum_plan
from intona.model.units import ANALYSIS_RATE_HZ, Frames, Samples

# The paper's q, r and ρ. Its p is 0.5, hence the square roots.
_Q, _R, RHO = 1.4, 0.5, 0.33
_STRONG_PEAKS, _DIVISORS = 3, 8
_DISTINCT_ST = 0.5
_TINY = 1e-30


class Estimator:
    """`settings` takes the place of `config.twm`, for a stage that wraps this one."""

    rate_hz = ANALYSIS_RATE_HZ

    def __init__(self, config: Config, sample_rate: int, settings: TwmConfig | None = None) -> None:
        twm = settings or config.twm
        self.candidates, self._peaks = twm.candidates, twm.peaks
        size = round(twm.window_s * self.rate_hz)
        self._window = np.hamming(size).astype(np.float32)
        self._plan = spectrum_plan(1 << (3 * size // 2).bit_length())
        limits = config.pitch.min_hz, config.pitch.max_hz, twm.top_hz, twm.range_db, twm.error_ceiling
        self._limits = np.array(limits, float)
        self._framer = Framer(size)
        self.needed = self._framer.needed

    def push(self, samples: Samples) -> Frames:
        span, count = self._framer.push(samples)
        rows = np.zeros((count, self.candidates, 2))
        _estimate(span, self._window, self._plan, self._limits, self._peaks, rows)
        return rows


@kernel
def partial_error(miss_hz: float, hz: float, amplitude: float) -> float:
    miss = miss_hz / math.sqrt(hz)
    return miss + amplitude * (_Q * miss - _R)


@kernel
def mismatch(f0_hz: float, peak_hz: Frames, peak_amplitude: Frames, count: int) -> tuple[float, float]:
    """The mean errors from predicted to measured, and back. The total weighs the second by ρ.

    The first `count` peaks are used. They rise in frequency, and the largest amplitude is 1.
    """
    harmonics = max(1, int(peak_hz[count - 1] / f0_hz + 0.5))
    predicted = measured = 0.0
    nearest = 0
    for harmonic in range(1, harmonics + 1):
        hz = harmonic * f0_hz
        while nearest + 1 < count and abs(peak_hz[nearest + 1] - hz) < abs(peak_hz[nearest] - hz):
            nearest += 1
        predicted += partial_error(abs(peak_hz[nearest] - hz), hz, peak_amplitude[nearest])
    for peak in range(count):
        hz = peak_hz[peak]
        measured += partial_error(abs(hz - f0_hz * max(1, int(hz / f0_hz + 0.5))), hz, peak_amplitude[peak])
    return predicted / harmonics, measured / count


@kernel
def _estimate(span: Samples, window: Samples, plan: Plan, limits: Frames, most: int, rows: Frames) -> None:
    """`limits`: the lowest and highest pitch, the highest peak, the peaks' range in dB, the error ceiling."""
    half = len(plan[1])
    work, power = np.empty((2, 2, half), np.float32), np.empty(half, np.float32)
    peak_hz, amplitude, trials = np.empty(most), np.empty(most), np.empty((_STRONG_PEAKS * _DIVISORS, 2))
    for frame in range(len(rows)):
        power_spectrum(span[frame * HOP :], window, plan, work, power)
        count = _find_peaks(power, limits, peak_hz, amplitude)
        tried = _try_pitches(peak_hz, amplitude, count, limits, trials)
        for rank in range(rows.shape[1]):
            best = 0
            for trial in range(tried):
                if trials[trial, 1] < trials[best, 1]:
                    best = trial
            if tried == 0 or trials[best, 1] == math.inf:
                break
            rows[frame, rank, 0] = trials[best, 0]
            rows[frame, rank, 1] = min(1.0, max(0.0, limits[4] - trials[best, 1]))
            for trial in range(tried):
                if abs(trials[trial, 0] - trials[best, 0]) <= _DISTINCT_ST:
                    trials[trial, 1] = math.inf


@kernel
def _find_peaks(power: Samples, limits: Frames, peak_hz: Frames, amplitude: Frames) -> int:
    """The lowest peaks within range of the strongest, placed by a parabola through their log powers."""
    bin_hz = ANALYSIS_RATE_HZ / (2 * len(power))
    first, last = max(1, int(limits[0] / bin_hz)), int(limits[2] / bin_hz)
    weakest = _TINY
    for k in range(first, last + 1):
        weakest = max(weakest, float(power[k]))
    weakest = max(_TINY, weakest * 10 ** (-limits[3] / 10))
    count, largest = 0, 0.0
    for k in range(first, last + 1):
        if count < len(peak_hz) and power[k] > weakest and power[k - 1] < power[k] >= power[k + 1]:
            left = math.log((power[k - 1] + _TINY) / power[k])
            right = math.log((power[k + 1] + _TINY) / power[k])
            shift = (left - right) / (2 * (left + right)) if left + right < 0 else 0.0
            peak_hz[count] = (k + shift) * bin_hz
            amplitude[count] = math.sqrt(power[k] * math.exp(shift * (right - left) / 4))
            largest = max(largest, amplitude[count])
            count += 1
    for peak in range(count):
        amplitude[peak] /= largest
    return count


@kernel
def _try_pitches(peak_hz: Frames, amplitude: Frames, count: int, limits: Frames, trials: Frames) -> int:
    """Rows of MIDI number and total error."""
    tried = 0
    for peak in range(count):
        stronger = 0
        for other in range(count):
            stronger += amplitude[other] > amplitude[peak] or (
                amplitude[other] == amplitude[peak] and other < peak
            )
        for divisor in range(1, _DIVISORS + 1 if stronger < _STRONG_PEAKS else 1):
            f0_hz = peak_hz[peak] / divisor
            if limits[0] <= f0_hz <= limits[1]:
                predicted, measured = mismatch(f0_hz, peak_hz, amplitude, count)
                trials[tried, 0], trials[tried, 1] = (
                    69 + 12 * math.log2(f0_hz / 440),
                    predicted + RHO * measured,
                )
                tried += 1
    return tried
