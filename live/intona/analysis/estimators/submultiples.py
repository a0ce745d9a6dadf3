"""Rao and Rao's candidates (§2.1.1): sub-multiples of well-formed sinusoids, ranked by two-way mismatch."""

import math

import numpy as np

from intona.analysis.estimators.sinusoids import AMPLITUDE, HZ, MAX_SINUSOIDS, SINUSOIDALITY, count_sinusoids
from intona.analysis.estimators.twm import mismatch
from intona.dsp.kernel import kernel
from intona.model.units import Frames

WELL_FORMED, FAINTEST, DIVISORS = 0.7, 0.03, 10
_RHO = 0.1
_DISTINCT = 2 ** (25 / 1200)


def find_candidates(sinusoids: Frames, min_hz: float, max_hz: float, most: int) -> Frames:
    """(frames, most) in hertz, best first, with zeros after the last."""
    candidates_hz = np.zeros((len(sinusoids), most))
    _rank(sinusoids, float(min_hz), float(max_hz), candidates_hz)
    return candidates_hz


@kernel
def _rank(sinusoids: Frames, min_hz: float, max_hz: float, candidates_hz: Frames) -> None:
    trial_hz, error = np.empty(MAX_SINUSOIDS * DIVISORS), np.empty(MAX_SINUSOIDS * DIVISORS)
    for frame in range(len(sinusoids)):
        row, count, tried = sinusoids[frame], count_sinusoids(sinusoids[frame]), 0
        for n in range(count):
            if row[SINUSOIDALITY, n] > WELL_FORMED and row[AMPLITUDE, n] > FAINTEST:
                for divisor in range(1, DIVISORS + 1):
                    f0_hz = row[HZ, n] / divisor
                    if min_hz <= f0_hz <= max_hz:
                        predicted, measured = mismatch(f0_hz, row[HZ], row[AMPLITUDE], count)
                        trial_hz[tried], error[tried] = f0_hz, predicted + _RHO * measured
                        tried += 1
        for rank in range(candidates_hz.shape[1]):
            best_hz, best_error = 0.0, math.inf
            for trial in range(tried):
                if error[trial] < best_error:
                    best_hz, best_error = trial_hz[trial], error[trial]
            candidates_hz[frame, rank] = best_hz
            for trial in range(tried):
                if best_hz / _DISTINCT < trial_hz[trial] < best_hz * _DISTINCT:
                    error[trial] = math.inf
