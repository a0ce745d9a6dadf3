"""The high-frequency correlogram (Sutton 2006, §3.3): above 3 kHz a voice outshines most instruments.

Each gammatone channel names a pitch, and the largest cluster of them wins. Departures from the paper: lags
are interpolated; a longer lag pays a little, since every multiple of a steady period fits as well; a
channel counts by its correlation; and the runners-up among the clusters are candidates too.
"""

import math

import numpy as np

from intona.analysis.estimators.autocorrelation import HOP, LAGS, WINDOW, SlidingAutocorrelation
from intona.analysis.estimators.gammatone import ENVELOPE_RATE, EnvelopeBank, channel_centres_hz
from intona.config import Config
from intona.dsp.kernel import kernel
from intona.model.units import Frames, Samples

_MULTIPLES = 3
_CLUSTER_ST = 0.5
_USABLE_BAND = 0.46  # of the sample rate
_FEWEST_CHANNELS = 4  # fewer agree by chance too often
_SHORTEST_LAG, _LONGEST_LAG = 6, (LAGS - 3) // _MULTIPLES - 1


class Estimator:
    """Works at the input's own rate, on the channels that fit below its Nyquist frequency."""

    def __init__(self, config: Config, sample_rate: int) -> None:
        settings = config.correlogram
        self.rate_hz, self.candidates = sample_rate, settings.candidates
        top_hz = min(settings.high_hz, _USABLE_BAND * sample_rate)
        centres_hz = channel_centres_hz(settings.low_hz, top_hz)
        if len(centres_hz) < _FEWEST_CHANNELS:
            centres_hz = channel_centres_hz(0, top_hz)[-2 * _FEWEST_CHANNELS :]
        self._bank = EnvelopeBank(centres_hz, sample_rate)
        self._autocorrelation = SlidingAutocorrelation(len(centres_hz))
        lags = np.round(ENVELOPE_RATE / np.array([config.pitch.max_hz, config.pitch.min_hz]))
        self._shortest, self._longest = lags.clip(_SHORTEST_LAG, _LONGEST_LAG).astype(int).tolist()
        self._octave_cost = settings.octave_cost

    def needed(self, frame: int) -> int:
        return -(-(frame * HOP + WINDOW // 2) * self.rate_hz // ENVELOPE_RATE)

    def push(self, samples: Samples) -> Frames:
        acf = self._autocorrelation.push(self._bank.push(samples))
        rows = np.zeros((len(acf), self.candidates, 2))
        _estimate(acf, self._shortest, self._longest, self._octave_cost, rows)
        return rows


@kernel
def _estimate(acf: Samples, shortest: int, longest: int, octave_cost: float, rows: Frames) -> None:
    """`acf` is (frames, channels, lags)."""
    midi, strength = np.empty(acf.shape[1]), np.empty(acf.shape[1])
    for frame in range(len(rows)):
        for channel in range(len(midi)):
            midi[channel], strength[channel] = _comb(acf[frame, channel], shortest, longest, octave_cost)
        for rank in range(rows.shape[1]):
            rows[frame, rank, 0], rows[frame, rank, 1] = _take_cluster(midi, strength)


@kernel
def _comb(acf: Samples, shortest: int, longest: int, octave_cost: float) -> tuple[float, float]:
    """The pitch whose first three lag multiples correlate best, and their mean correlation (§3.3.2)."""
    best_lag = best_score = best_mean = 0.0
    for k in range(shortest, longest + 1):
        if acf[k] > 0 and acf[k - 1] < acf[k] >= acf[k + 1]:
            left, right = float(acf[k - 1]) - float(acf[k]), float(acf[k + 1]) - float(acf[k])
            lag = k + (left - right) / (2 * (left + right))
            mean = 0.0
            for multiple in range(1, _MULTIPLES + 1):
                mean += _between(acf, multiple * lag) / (_MULTIPLES * acf[0])
            score = mean * (1 - octave_cost * math.log2(lag / shortest))
            if score > best_score:
                best_lag, best_score, best_mean = lag, score, mean
    if not best_lag:
        return 0.0, 0.0
    return 69 + 12 * math.log2(ENVELOPE_RATE / 440 / best_lag), min(1.0, best_mean)


@kernel
def _between(values: Samples, place: float) -> float:
    """By the parabola through the three nearest."""
    k = int(place + 0.5)
    shift, slope, bend = (
        place - k,
        values[k + 1] - values[k - 1],
        values[k + 1] - 2 * values[k] + values[k - 1],
    )
    return values[k] + shift * (slope + shift * bend) / 2


@kernel
def _take_cluster(midi: Frames, strength: Frames) -> tuple[float, float]:
    """The strongest cluster's centre and reliability; its channels then leave (§3.3.3, §3.3.4)."""
    best, best_total, centre = 0, 0.0, 0.0
    for channel in range(len(midi)):
        total = moment = 0.0
        for other in range(len(midi)):
            if abs(midi[other] - midi[channel]) < _CLUSTER_ST:
                total += strength[other]
                moment += strength[other] * midi[other]
        if strength[channel] > 0 and total > best_total:
            best, best_total, centre = channel, total, moment / total
    for other in range(len(midi)):
        if abs(midi[other] - midi[best]) < _CLUSTER_ST:
            strength[other] = 0.0
    return centre, math.sqrt(best_total / len(midi))
