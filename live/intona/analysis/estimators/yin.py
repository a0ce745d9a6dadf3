"""YIN (de Cheveigné and Kawahara 2002), with several candidates for each frame.

Departures from the paper: the two stretches compared lie either side of the frame's centre, so that every lag
speaks of the same instant; and a period is measured over as many repeats as the lags hold.
"""

import math

import numpy as np

from intona.config import Config
from intona.dsp.frames import HOP, Framer
from intona.dsp.kernel import kernel
from intona.model.units import ANALYSIS_RATE_HZ, Frames, Samples

_OCTAVE_COST = 0.1  # among the runners-up, a longer period must be this much more periodic for each octave
_REPEAT_TOLERANCE = 0.015  # a quarter of a semitone: further off, the repeats belong to another pitch
_FEW_SAMPLES = 6


class Estimator:
    """A candidate's reliability is one minus its aperiodicity."""

    rate_hz = ANALYSIS_RATE_HZ

    def __init__(self, config: Config, sample_rate: int) -> None:
        self.candidates, self._threshold = config.yin.candidates, config.yin.threshold
        self._window = round(config.yin.window_s * self.rate_hz)
        self._min_lag = max(2, math.floor(self.rate_hz / config.pitch.max_hz))
        self._lags = math.ceil(self.rate_hz / config.pitch.min_hz) + 2
        # A Hann kernel of n taps, without its zero ends, is 6 dB down at rate / (n + 1).
        lowpass = np.hanning(2 * round(self.rate_hz / config.yin.lowpass_hz / 2) + 1)[1:-1]
        self._lowpass = (lowpass / lowpass.sum()).astype(np.float32)
        self._framer = Framer(self._window + self._lags + len(lowpass) - 1)
        self.needed = self._framer.needed

    def push(self, samples: Samples) -> Frames:
        span, count = self._framer.push(samples)
        rows = np.zeros((count, self.candidates, 2))
        _estimate(span, self._lowpass, self._window, self._min_lag, self._lags, self._threshold, rows)
        return rows


@kernel
def _estimate(
    span: Samples, lowpass: Samples, window: int, min_lag: int, lags: int, threshold: float, rows: Frames
) -> None:
    smooth = np.empty(window + lags, np.float32)
    difference, normalised, dips = np.empty(lags), np.empty(lags), np.empty((lags, 3))
    for frame in range(len(rows)):
        for i in range(len(smooth)):
            smooth[i] = 0
        for tap in range(len(lowpass)):
            shifted, weight = span[frame * HOP + tap :], lowpass[tap]
            for i in range(len(smooth)):
                smooth[i] += weight * shifted[i]
        _differences(smooth, window, difference, normalised)
        count = _find_dips(normalised, min_lag, threshold, dips)
        for rank in range(min(count, rows.shape[1])):
            best = 0
            for dip in range(count):
                if dips[dip, 2] < dips[best, 2]:
                    best = dip
            dips[best, 2] = math.inf
            period = _period(difference, int(dips[best, 0]))
            rows[frame, rank, 0] = 69 + 12 * math.log2(ANALYSIS_RATE_HZ / period / 440)
            rows[frame, rank, 1] = min(1.0, 1 - dips[best, 1])


@kernel
def _differences(signal: Samples, window: int, difference: Frames, normalised: Frames) -> None:
    """The squared difference (the paper's eq. 6), and its cumulative mean normalised form (eq. 8)."""
    difference[0], normalised[0] = 0.0, 1.0
    running = 0.0
    for lag in range(1, len(difference)):
        start = (len(difference) - lag) // 2
        early, late = signal[start:], signal[start + lag :]
        total = np.float32(0)
        for i in range(window):
            step = early[i] - late[i]
            total += step * step
        running += float(total)
        difference[lag] = total
        normalised[lag] = total * lag / running if running > 0 else 1.0


@kernel
def _find_dips(normalised: Frames, min_lag: int, threshold: float, dips: Frames) -> int:
    """Rows of lag, aperiodicity and cost. The cheapest is the first dip within `threshold` of the deepest."""
    count, deepest = 0, 1.0
    for lag in range(min_lag, len(normalised) - 1):
        left, middle, right = normalised[lag - 1], normalised[lag], normalised[lag + 1]
        if left > middle <= right and middle < 1:
            depth = middle - (left - right) ** 2 / (8 * (left - 2 * middle + right))
            dips[count, 0], dips[count, 1], dips[count, 2] = lag, depth, depth + _OCTAVE_COST * math.log2(lag)
            deepest = min(deepest, depth)
            count += 1
    for dip in range(count):
        if dips[dip, 1] <= max(deepest, 0.0) + threshold:
            dips[dip, 2] = -math.inf
            break
    return count


@kernel
def _period(difference: Frames, lag: int) -> float:
    """In samples. The error of interpolating between lags is divided among the repeats."""
    period = _vertex(difference, lag)
    if period < _FEW_SAMPLES:  # a whistle's is too rough to count all its repeats by
        period = _over_repeats(
            difference, period, min(_FEW_SAMPLES, len(difference) // (2 * _FEW_SAMPLES)), 1.0
        )
    return _over_repeats(difference, period, int((len(difference) - 3) / period), _REPEAT_TOLERANCE)


@kernel
def _over_repeats(difference: Frames, period: float, repeats: int, tolerance: float) -> float:
    if repeats < 2:
        return period
    far = int(repeats * period + 0.5)
    while far < len(difference) - 2 and difference[far + 1] < difference[far]:
        far += 1
    while far > 1 and difference[far - 1] < difference[far]:
        far -= 1
    finer = _vertex(difference, far) / repeats
    return finer if abs(finer / period - 1) < tolerance else period


@kernel
def _vertex(difference: Frames, lag: int) -> float:
    left, middle, right = difference[lag - 1], difference[lag], difference[lag + 1]
    curvature = left - 2 * middle + right
    return lag + min(1.0, max(-1.0, (left - right) / (2 * curvature))) if curvature > 0 else float(lag)
