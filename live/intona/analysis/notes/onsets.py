"""Each frame's level, and how much it sounds like the start of a vowel.

The onset strength is a logistic function of how the level in each of a few bands has lately risen and fallen.
All of that is relative, so gain does not matter. `python -m tools.fit.rules` fits its weights.
"""

import math

import numpy as np

from intona.analysis.notes.fitted import fitted
from intona.dsp.frames import HOP, Framer
from intona.dsp.kernel import kernel
from intona.dsp.spectrum import Plan, power_spectrum, spectrum_plan
from intona.model.units import ANALYSIS_RATE_HZ, SILENCE_DB, Frames, Samples

LEVEL_DB, ONSET = 0, 1
"""The columns of the meter's rows."""

_SIZE = 512
_BINS = _SIZE // 2
# Bands that overlap by half, so that vibrato moves no harmonic suddenly from one to the next. They end where
# a telephone's do.
_CENTRES_HZ = (0, 300, 600, 1000, 1500, 2200, 3000, 3900)
_AGES = (0, 1, 2, 4, 7, 12)  # in frames: changes are taken between neighbours of these
_BANDS, _HISTORY = len(_CENTRES_HZ), _AGES[-1] + 1
_LARGEST_CHANGE_DB = 10.0
_DEPTH = 1e-4  # bands this far below the recent peak count as empty
_PEAK_FALL = 10 ** (-0.1 / 10)  # in a frame
_TINY = 1e-20

FEATURES = 1 + (_BANDS + 1) * (2 * len(_AGES) - 1)


class Meter:
    """An analyser with rows of level and onset strength, and for fitting, the features behind that."""

    rate_hz = ANALYSIS_RATE_HZ

    def __init__(self, with_features: bool = False) -> None:
        window = np.hanning(_SIZE)
        # Scaled so that the bins sum to the mean square.
        self._window = (window * math.sqrt(2 / _SIZE / (window**2).sum())).astype(np.float32)
        self._plan = spectrum_plan(_SIZE)
        bin_hz = np.arange(_BINS) * ANALYSIS_RATE_HZ / _SIZE
        bands = [np.interp(bin_hz, _CENTRES_HZ, corner) for corner in np.eye(_BANDS)]
        self._bands = np.array(bands, np.float32)
        self._weights = np.zeros(FEATURES) if with_features else np.array(fitted("onset"))
        self._columns = 2 + FEATURES * with_features
        self._history = np.full((_HISTORY, _BANDS + 1), 10 * math.log10(_TINY))
        self._peak = _TINY
        self._framer = Framer(_SIZE)
        self.needed = self._framer.needed

    def push(self, samples: Samples) -> Frames:
        span, count = self._framer.push(samples)
        rows = np.empty((count, self._columns))
        self._peak = _measure(
            span, self._window, self._plan, self._bands, self._weights, self._history, self._peak, rows
        )
        return rows


@kernel
def _measure(
    span: Samples,
    window: Samples,
    plan: Plan,
    bands: Samples,
    weights: Frames,
    history: Frames,
    peak: float,
    rows: Frames,
) -> float:
    """`history` is (age, band) in dB, and its last band is the whole spectrum."""
    work, power = np.empty((2, 2, _BINS), np.float32), np.empty(_BINS, np.float32)
    features = np.empty(FEATURES)
    for frame in range(len(rows)):
        power_spectrum(span[frame * HOP :], window, plan, work, power)
        for band in range(len(bands) + 1):
            total = np.float32(0)
            if band < len(bands):
                for k in range(_BINS):
                    total += bands[band, k] * power[k]
            else:  # from the samples, since the spectrum lacks its top bin
                samples = span[frame * HOP :]
                for n in range(_SIZE):
                    total += np.float32(_BINS) * (samples[n] * window[n]) ** 2
            for age in range(_HISTORY - 1, 0, -1):
                history[age, band] = history[age - 1, band]
            history[0, band] = 10 * math.log10(total + _TINY)
        peak = max(peak * _PEAK_FALL, float(total) + _TINY)
        _describe(history, 10 * math.log10(peak * _DEPTH), features)
        log_odds = 0.0
        for n in range(FEATURES):
            log_odds += weights[n] * features[n]
        rows[frame, LEVEL_DB] = max(SILENCE_DB, history[0, _BANDS])
        rows[frame, ONSET] = 1 / (1 + math.exp(-log_odds))
        for n in range(2, rows.shape[1]):
            rows[frame, n] = features[n - 2]
    return peak


@kernel
def _describe(history: Frames, empty_db: float, features: Frames) -> None:
    """A constant; then for each band its height, and its rise and its fall over each stretch of the past."""
    features[0] = 1.0
    n = 1
    for band in range(history.shape[1]):
        later = max(history[0, band], empty_db)
        features[n] = (later - empty_db) / _LARGEST_CHANGE_DB
        n += 1
        for age in _AGES[1:]:
            earlier = max(history[age, band], empty_db)
            change = (later - earlier) / _LARGEST_CHANGE_DB
            # Roots, because the first decibels of a change say the most.
            root = math.sqrt(min(1.0, abs(change)))
            features[n], features[n + 1] = (root, 0.0) if change > 0 else (0.0, root)
            later = earlier
            n += 2
