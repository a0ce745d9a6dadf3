"""Smoothing, peaks and gaps in whole arrays of frames. At either end, a filter mirrors the values.

They give scipy's results. Scipy itself would be a seventh of the install, and takes a second to import.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Values = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]

_GAUSSIAN_REACH = 4.0  # in standard deviations


def windows_around(values: Values, size: int, axis: int = -1, before: int | None = None) -> Values:
    """A view with a new last axis: each value's `size` neighbours, of which half lie `before` it."""
    before = size // 2 if before is None else before
    margins = [(0, 0)] * values.ndim
    margins[axis] = before, size - 1 - before
    return sliding_window_view(np.pad(values, margins, "symmetric"), size, axis)


def moving_mean(values: Values, size: int, axis: int = -1, before: int | None = None) -> Values:
    return _weighed(windows_around(values, size, axis, before), np.ones(size))


def blurred(values: Values, spread: float, axis: int = -1) -> Values:
    """By a Gaussian, whose standard deviation is `spread` frames."""
    reach = int(_GAUSSIAN_REACH * spread + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2)
    return _weighed(windows_around(values, len(weights), axis), weights)


def _weighed(windows: Values, weights: Values) -> Values:
    return np.einsum("...k,k->...", windows, (weights / weights.sum()).astype(windows.dtype))


def peaks_apart(values: Values, distance: int) -> NDArray[np.intp]:
    """The places of the peaks. Of two that lie nearer than `distance`, the higher stays."""
    steps = np.flatnonzero(np.diff(values))
    rises = values[steps + 1] > values[steps]
    tops = np.flatnonzero(rises[:-1] & ~rises[1:])
    peaks = (steps[tops] + 1 + steps[tops + 1]) // 2  # the middle of a flat top
    is_taken, kept = np.zeros(len(values), bool), []
    for peak in peaks[np.argsort(values[peaks])[::-1]].tolist():
        if not is_taken[peak]:
            is_taken[max(peak - distance + 1, 0) : peak + distance] = True
            kept.append(peak)
    return np.sort(np.array(kept, np.intp))


def frames_to_nearest(flags: Flags) -> Values:
    """How far each frame lies from one that is set."""
    return np.minimum(_frames_since(flags), _frames_since(flags[::-1])[::-1])


def gaps_closed(flags: Flags, shortest: int) -> Flags:
    """A gap between two set frames is filled, unless it is at least `shortest` frames long."""
    return _frames_since(flags) + _frames_since(flags[::-1])[::-1] <= shortest


def _frames_since(flags: Flags) -> Values:
    frames = np.arange(len(flags), dtype=float)
    return frames - np.maximum.accumulate(np.where(flags, frames, -np.inf))
