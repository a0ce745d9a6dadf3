"""The rate and width of a note's vibrato."""

from typing import NamedTuple

import numpy as np

from intona.model.units import HOP_S, Frames

# A real vibrato changes from cycle to cycle, so a sinusoid is fitted to each half second of it.
_WINDOW = 50
_HOP = 5
_RATES_HZ = np.arange(3.0, 9.52, 0.05)
_LEAST_EXPLAINED = 0.7
_LEAST_CENTS = 12.0
_LEAST_SHARE = 0.4
_LEAST_CYCLES = 3

_TIME_S = np.arange(_WINDOW) * HOP_S
_LINE = np.stack([np.ones(_WINDOW), _TIME_S], axis=1)
_DETREND = np.eye(_WINDOW) - _LINE @ np.linalg.pinv(_LINE)
_PHASES = 2 * np.pi * np.outer(_RATES_HZ, _TIME_S)
_WAVES = _DETREND @ np.stack([np.cos(_PHASES), np.sin(_PHASES)], axis=2)
_FIT = np.linalg.pinv(_WAVES)


class Vibrato(NamedTuple):
    """`width_cents` is the swing to either side of the note."""

    rate_hz: float
    width_cents: float


def measure_vibrato(cents: Frames) -> Vibrato | None:
    """From one note's pitch at each frame. None unless it swings regularly, for three cycles or more."""
    if len(cents) < _WINDOW:
        return None
    windows = _DETREND @ np.lib.stride_tricks.sliding_window_view(cents, _WINDOW)[::_HOP].T
    weights = _FIT @ windows  # (rates, cosine or sine, windows)
    explained = np.sum(weights * (_WAVES.transpose(0, 2, 1) @ windows), axis=1)
    best = explained.argmax(axis=0)
    widths_cents = np.hypot(*weights[best, :, np.arange(len(best))].T)
    is_regular = explained.max(axis=0) > _LEAST_EXPLAINED * np.sum(windows**2, axis=0)
    # A slide or a slow wander fits best at the edge of the range.
    is_inside = (best > 0) & (best < len(_RATES_HZ) - 1)
    swings = is_regular & is_inside & (widths_cents > _LEAST_CENTS)
    if swings.mean() < _LEAST_SHARE:
        return None
    rate_hz = float(np.median(_RATES_HZ[best[swings]]))
    if rate_hz * (_WINDOW + _HOP * (swings.sum() - 1)) * HOP_S < _LEAST_CYCLES:
        return None
    return Vibrato(rate_hz, float(np.median(widths_cents[swings])))
