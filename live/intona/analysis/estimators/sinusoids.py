"""Sinusoids by main-lobe matching (Rao and Rao, §2.1): the peaks that have the shape of the window's own."""

import math

import numpy as np

from intona.config.accompanied import PairsConfig
from intona.dsp.frames import HOP, Framer
from intona.dsp.kernel import kernel
from intona.dsp.spectrum import Plan, power_spectrum, spectrum_plan
from intona.model.units import ANALYSIS_RATE_HZ, HOP_S, Frames, Samples

MAX_SINUSOIDS = 64
HZ, AMPLITUDE, SINUSOIDALITY, STEADINESS, LOUDNESS = range(5)
"""The rows of a frame. Amplitude is re the frame's strongest; the last three run from 0 to 1."""

_SHIFTS = 16  # templates of the lobe, for each bin
_LOWEST_HZ = 50.0
_FAINTEST = 1e-5  # of full scale
_LOUDNESS_RANGE_DB = 50.0
_PEAK_KEEP = 10 ** (-3 * HOP_S / 20)  # the recent peak falls by 3 dB a second
# How far a keyed instrument's partial seems to move in two frames, beside a voice.
_STEADY_HZ, _STEADY_SHARE = 0.3, 0.002


class Sinusoids:
    """Rows are (frames, 5, MAX_SINUSOIDS), rising in frequency, with zeros after the last."""

    rate_hz = ANALYSIS_RATE_HZ

    def __init__(self, config: PairsConfig) -> None:
        window = np.hamming(round(config.window_s * self.rate_hz))
        size = 1 << (2 * len(window)).bit_length()
        self._window, self._plan = (2 * window / window.sum()).astype(np.float32), spectrum_plan(size)
        self._lobes = _main_lobes(window, size)
        self._limits = np.array([config.top_hz, 10 ** (-config.range_db / 20), config.sinusoidality])
        self._framer = Framer(len(window))
        self.needed = self._framer.needed
        self._earlier_hz = np.zeros((2, MAX_SINUSOIDS))
        self._recent_peak = _FAINTEST

    def push(self, samples: Samples) -> Frames:
        span, count = self._framer.push(samples)
        rows = np.zeros((count, 5, MAX_SINUSOIDS))
        _analyse(span, self._window, self._plan, self._lobes, self._limits, rows)
        self._recent_peak = _compare_with_past(rows, self._earlier_hz, self._recent_peak)
        return rows


@kernel
def count_sinusoids(frame: Frames) -> int:
    count = 0
    while count < frame.shape[1] and frame[HZ, count] > 0:
        count += 1
    return count


def _main_lobes(window: Frames, size: int) -> Frames:
    """The lobe at the bins about its peak, with unit norm, for each place of the peak within its bin."""
    reach = 2 * size // len(window)
    bins = np.arange(-reach, reach + 1) - np.linspace(-0.5, 0.5, _SHIFTS + 1)[:, None]
    lobes = np.abs(
        np.cos(2 * np.pi * bins[..., None] * (np.arange(len(window)) - (len(window) - 1) / 2) / size) @ window
    )
    return lobes / np.linalg.norm(lobes, axis=1, keepdims=True)


@kernel
def _analyse(span: Samples, window: Samples, plan: Plan, lobes: Frames, limits: Frames, rows: Frames) -> None:
    """`limits`: the highest frequency, the lowest amplitude re the strongest, the lowest sinusoidality."""
    bins, reach = plan[2].shape[1], lobes.shape[1] // 2
    bin_hz = ANALYSIS_RATE_HZ / (2 * bins)
    first, last = max(reach, int(_LOWEST_HZ / bin_hz)), int(limits[0] / bin_hz)
    work, magnitude = np.empty((2, 2, bins), np.float32), np.empty(bins, np.float32)
    for frame in range(len(rows)):
        power_spectrum(span[frame * HOP :], window, plan, work, magnitude)
        weakest, count = _FAINTEST, 0
        for k in range(last + reach + 1):
            magnitude[k] = math.sqrt(magnitude[k])
        for k in range(first, last + 1):
            weakest = max(weakest, limits[1] * magnitude[k])
        for k in range(first, last + 1):
            is_peak = magnitude[k] > weakest and magnitude[k - 1] < magnitude[k] >= magnitude[k + 1]
            if is_peak and count < MAX_SINUSOIDS:
                shift, amplitude, sinusoidality = _match(magnitude, k, lobes)
                if sinusoidality > limits[2]:
                    rows[frame, HZ, count], rows[frame, AMPLITUDE, count] = (k + shift) * bin_hz, amplitude
                    rows[frame, SINUSOIDALITY, count] = sinusoidality
                    count += 1


@kernel
def _match(magnitude: Samples, k: int, lobes: Frames) -> tuple[float, float, float]:
    """The peak's shift from bin `k` and height, by a parabola; and the share of it that a lobe fits."""
    left = math.log(max(1e-3, float(magnitude[k - 1]) / float(magnitude[k])))
    right = math.log(max(1e-3, float(magnitude[k + 1]) / float(magnitude[k])))
    shift = (left - right) / (2 * (left + right))
    lobe = lobes[int((shift + 0.5) * _SHIFTS + 0.5)]
    fitted = energy = 0.0
    for n in range(len(lobe)):
        value = float(magnitude[k - len(lobe) // 2 + n])
        fitted += lobe[n] * value
        energy += value * value
    return shift, magnitude[k] * math.exp(shift * (right - left) / 4), fitted * fitted / energy


@kernel
def _compare_with_past(rows: Frames, earlier_hz: Frames, recent_peak: float) -> float:
    """Fill in steadiness and loudness, and scale the amplitudes. `earlier_hz` holds the last two frames."""
    for frame in range(len(rows)):
        row, count, strongest = rows[frame], count_sinusoids(rows[frame]), 0.0
        for n in range(count):
            strongest = max(strongest, row[AMPLITUDE, n])
        recent_peak = max(_PEAK_KEEP * recent_peak, strongest, _FAINTEST)
        for n in range(count):
            moved_hz = row[HZ, n]
            for m in range(MAX_SINUSOIDS):
                moved_hz = min(moved_hz, abs(row[HZ, n] - earlier_hz[0, m]))
            row[STEADINESS, n] = 1 / (1 + (moved_hz / (_STEADY_HZ + _STEADY_SHARE * row[HZ, n])) ** 2)
            row[LOUDNESS, n] = max(
                0.0, 1 + 20 * math.log10(row[AMPLITUDE, n] / recent_peak) / _LOUDNESS_RANGE_DB
            )
            row[AMPLITUDE, n] /= strongest
        for m in range(MAX_SINUSOIDS):
            earlier_hz[0, m], earlier_hz[1, m] = earlier_hz[1, m], row[HZ, m]
    return recent_peak
