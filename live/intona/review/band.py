"""Whether instruments sounded the key in a recording. They are listened for where nobody sings."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.dsp.filters import windows_around
from intona.model.take import Take
from intona.model.units import ANALYSIS_RATE_HZ, Frames, Samples, to_frames

LISTENED_S = 90.0

_CLEAR_S = 0.2  # from the singing, for the window, a breath and the room's ring
_QUIETEST_DB = -22.0  # against the voice
_LEAST_REST_S = 0.6
_WINDOW = 4096
_LOWEST_HZ, _HIGHEST_HZ = 90, 2000
_PROMINENCE = 8.0  # of a partial over the bins around it
_LEAST_TONAL, _LEAST_TUNED = 0.2, 0.5
_FEWEST_CLASSES, _CLASS_SHARE = 4, 0.05  # the partials of one hum give three


class Sounded(NamedTuple):
    """The key that the singer heard: `cents` above the written one.

    With `chroma`, the weight of each pitch class from C, it was heard in the take and may be transposed.
    """

    cents: float = 0.0
    chroma: tuple[float, ...] | None = None


def loud_rests_s(take: Take) -> Frames:
    """The times in its first `LISTENED_S` at which something else sounds: none, for most voices alone."""
    contour = take.first.contour.between(0, LISTENED_S)
    is_sung = contour.f0_hz > 0
    if contour.level_db is None or not is_sung.any():
        return np.zeros(0)
    reach = to_frames(_CLEAR_S)
    is_clear = np.convolve(is_sung, np.ones(2 * reach + 1))[reach:-reach] == 0
    times_s = contour.times_s[
        is_clear & (contour.level_db > np.median(contour.level_db[is_sung]) + _QUIETEST_DB)
    ]
    return times_s[:: reach // 2] if len(times_s) >= to_frames(_LEAST_REST_S) else np.zeros(0)


def band_in(samples: Samples, rests_s: Frames, a4_hz: float) -> Sounded | None:
    """None unless several notes sound there, in one tuning. `samples` are at the analysis rate."""
    places = np.rint(rests_s * ANALYSIS_RATE_HZ).astype(int)[:, None] + np.arange(_WINDOW) - _WINDOW // 2
    first, end = (round(hz * _WINDOW / ANALYSIS_RATE_HZ) for hz in (_LOWEST_HZ, _HIGHEST_HZ))
    spectra = (
        np.abs(np.fft.rfft(samples.take(places, mode="clip") * np.hanning(_WINDOW)))[:, first:end] + 1e-9
    )
    below, here, above = spectra[:, :-2], spectra[:, 1:-1], spectra[:, 2:]
    is_peak: NDArray[np.bool_] = (here > below) & (here >= above)
    is_peak[is_peak] = here[is_peak] > _PROMINENCE * np.median(windows_around(here, 31)[is_peak], axis=1)
    weights = here[is_peak]
    if weights @ weights < _LEAST_TONAL * np.sum(here**2):
        return None
    low, mid, high = (np.log(each[is_peak]) for each in (below, here, above))
    bins = first + 1 + np.nonzero(is_peak)[1] + (low - high) / (2 * (low - 2 * mid + high))
    midi = 69 + 12 * np.log2(bins * ANALYSIS_RATE_HZ / _WINDOW / a4_hz)
    direction = weights @ np.exp(2j * np.pi * midi) / weights.sum()
    tuning = float(np.angle(direction)) / (2 * np.pi)
    chroma = np.bincount(np.rint(midi - tuning).astype(int) % 12, weights, 12) / weights.sum()
    if abs(direction) < _LEAST_TUNED or np.sum(chroma >= _CLASS_SHARE) < _FEWEST_CLASSES:
        return None
    return Sounded(100 * tuning, tuple(chroma.tolist()))
