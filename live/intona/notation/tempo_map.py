"""When each place of the grid was sung: a smooth curve through the onsets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from intona.dsp.kernel import in_place_kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

_ONSET_SPREAD_S = 0.03
_TEMPO_SPREAD = 0.3
_PAUSE_SPREAD = 10.0
_FASTEST = 0.25
_STEADY_S = 0.025


@dataclass(frozen=True, eq=False)
class TempoMap:
    """Straight between its knots, and at `usual_tick_s` before and after them."""

    ticks: Integers
    times_s: Floats
    usual_tick_s: float

    def seconds(self, ticks: Integers) -> Floats:
        beyond = np.asarray(ticks) - np.clip(ticks, self.ticks[0], self.ticks[-1])
        return np.interp(ticks, self.ticks, self.times_s) + beyond * self.usual_tick_s

    def ticks_at(self, times_s: Floats | Sequence[float] | float) -> Floats:
        beyond_s = np.asarray(times_s) - np.clip(times_s, self.times_s[0], self.times_s[-1])
        return np.interp(times_s, self.times_s, self.ticks) + beyond_s / self.usual_tick_s


def fit_tempo_map(
    ticks: Integers, times_s: Floats, after_pause: NDArray[np.bool_], beat: int, tick_s: float, wander: float
) -> TempoMap:
    """By least squares, with a knot on every beat and on both sides of a pause.

    `tick_s` is roughly the tempo, which changes by about `wander` from one beat to the next.
    """
    paused = np.flatnonzero(after_pause[1:])
    beats = np.arange(ticks[0] // beat, ticks[-1] // beat + 2) * beat
    knots = np.union1d(beats, np.append(ticks[paused], ticks[paused + 1]))
    spans = np.diff(knots).astype(float)
    is_pause = np.searchsorted(ticks[paused], knots[:-1], "right") > np.searchsorted(
        ticks[paused + 1], knots[:-1], "right"
    )
    bands, sums = np.zeros((3, len(knots))), np.zeros(len(knots))

    def require(
        first: Integers, factors: list[Floats], values: Floats | float, spread: Floats | float
    ) -> None:
        """Adds the equations that the factors of the knots from `first` on sum to the values."""
        for row, factor in enumerate(factors):
            np.add.at(sums, first + row, factor * values / spread**2)
            for distance, other in enumerate(factors[row:]):
                np.add.at(bands[distance], first + row, factor * other / spread**2)

    before = np.searchsorted(knots, ticks, "right") - 1
    share = (ticks - knots[before]) / spans[before]
    require(before, [1 - share, share], times_s, _ONSET_SPREAD_S)
    each, slopes = np.arange(len(spans)), 1 / spans
    require(each, [-slopes, slopes], tick_s, tick_s * np.where(is_pause, _PAUSE_SPREAD, _TEMPO_SPREAD))
    # A pause stretches evenly, and the tempo on either side knows nothing of it.
    changes = tick_s * np.where(is_pause[:-1] != is_pause[1:], _PAUSE_SPREAD, wander)
    require(each[:-1], [slopes[:-1], -slopes[:-1] - slopes[1:], slopes[1:]], 0.0, changes)
    _solve_banded(bands, sums)
    earliest_s = knots * tick_s * _FASTEST
    fitted_s = np.maximum.accumulate(sums - earliest_s) + earliest_s

    slope, intercept = np.polyfit(knots, fitted_s, 1)
    if np.abs(slope * knots + intercept - fitted_s).max() < _STEADY_S:
        return TempoMap(knots[[0, -1]], slope * knots[[0, -1]] + intercept, float(slope))
    lengths_s = (np.diff(fitted_s) / spans)[~is_pause]
    # The mean of the middle half, which a ritardando does not drag down.
    return TempoMap(knots, fitted_s, float(np.percentile(lengths_s, range(25, 76, 5)).mean()))


@in_place_kernel
def _solve_banded(bands: Floats, values: Floats) -> None:
    """Gauss's elimination, which leaves the solution in `values`.

    The matrix is symmetric and positive definite, and `bands[d, i]` is its entry (i + d, i).
    """
    size = len(values)
    for row in range(size):
        reach = min(len(bands), size - row)
        for below in range(1, reach):
            factor = bands[below, row] / bands[0, row]
            values[row + below] -= factor * values[row]
            for column in range(below, reach):
                bands[column - below, row + below] -= factor * bands[column, row]
    for row in range(size - 1, -1, -1):
        for below in range(1, min(len(bands), size - row)):
            values[row] -= bands[below, row] * values[row + below]
        values[row] /= bands[0, row]
