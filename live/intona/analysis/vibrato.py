"""The rate and width of a note's vibrato, read cycle by cycle from the contour's turning points.

A real vibrato starts late, grows, and speeds up at the end, so no one sinusoid fits it.
"""

from typing import NamedTuple

import numpy as np

from intona.model.units import HOP_S, Frames

_SLOWEST_HZ, _FASTEST_HZ = 3.3, 9.5
_SMOOTHING = np.hanning(7)[1:-1] / np.hanning(7).sum()
_LEAST_SWING_CENTS = 20.0  # from a trough to a peak
_UNEVEN_TIME = 1.8  # of a half cycle against the one before
_UNEVEN_SWING = 2.5
_LEAST_SHARE = 0.3  # of the note
_SURE_HALF_CYCLES = 8
# Any voice wavers for a cycle or two, so a short vibrato has to be wide.
_LEAST_WIDTH_CENTS = {3: 45.0, 4: 25.0, 5: 20.0, 6: 16.0, 7: 14.0}


class Vibrato(NamedTuple):
    """`width_cents` is the swing to either side of the note."""

    rate_hz: float
    width_cents: float


def measure_vibrato(cents: Frames) -> Vibrato | None:
    """From one note's pitch at each frame. None unless it swings regularly for a good part of the note."""
    if len(cents) <= 2 * len(_SMOOTHING):
        return None
    times_s, peaks = _turning_points(np.convolve(cents, _SMOOTHING, "valid"))
    runs = [
        run
        for run in _regular_runs(times_s, peaks)
        if _width_cents(peaks[run]) >= _LEAST_WIDTH_CENTS.get(len(run) - 1, 0)
    ]
    lengths_s = [times_s[run[-1]] - times_s[run[0]] for run in runs]
    is_long = any(len(run) > _SURE_HALF_CYCLES for run in runs)
    if not is_long and sum(lengths_s) < _LEAST_SHARE * len(cents) * HOP_S:
        return None
    # The body of the note counts most, as a voice hurries its last cycles.
    weights = np.sin(np.pi * (times_s / HOP_S + len(_SMOOTHING) // 2) / len(cents))
    half_cycles_s = [np.polyfit(run, times_s[run], 1, w=weights[run])[0] for run in runs]
    rate_hz = 0.5 / float(np.average(half_cycles_s, weights=lengths_s))
    if not _SLOWEST_HZ <= rate_hz <= _FASTEST_HZ:
        return None
    lags_s = (np.arange(len(_SMOOTHING)) - len(_SMOOTHING) // 2) * HOP_S
    smoothing_gain = _SMOOTHING @ np.cos(2 * np.pi * rate_hz * lags_s)
    width_cents = np.average([_width_cents(peaks[run]) for run in runs], weights=lengths_s)
    return Vibrato(rate_hz, float(width_cents / smoothing_gain))


def _turning_points(cents: Frames) -> tuple[Frames, Frames]:
    """The times and heights of peaks and troughs, by turns. A ripple makes none."""
    values, frames = cents.tolist(), []
    extreme, direction = 0, 0.0
    for frame, value in enumerate(values):
        change = value - values[extreme]
        if change * direction > 0:
            extreme = frame
        elif abs(change) > (_LEAST_SWING_CENTS if direction else 0):
            frames.append(extreme)
            extreme, direction = frame, change
    at = np.array([frame for frame in (*frames, extreme) if 0 < frame < len(values) - 1], int)
    # A parabola through each and its neighbours.
    before, here, after = cents[at - 1], cents[at], cents[at + 1]
    bend = before - 2 * here + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(at)), where=bend != 0)
    return (at + shift) * HOP_S, here - (before - after) * shift / 4


def _regular_runs(times_s: Frames, peaks: Frames) -> list[list[int]]:
    """The turning points of each stretch whose half cycles are alike, and of a vibrato's length."""
    lengths_s, swings = np.diff(times_s), np.abs(np.diff(peaks))
    runs: list[list[int]] = []
    for index, length_s in enumerate(lengths_s):
        if not 0.4 / _FASTEST_HZ < length_s < 0.55 / _SLOWEST_HZ:
            continue
        goes_on = (
            runs
            and runs[-1][-1] == index
            and 1 / _UNEVEN_TIME < length_s / lengths_s[index - 1] < _UNEVEN_TIME
            and 1 / _UNEVEN_SWING < swings[index] / swings[index - 1] < _UNEVEN_SWING
        )
        if goes_on:
            runs[-1].append(index + 1)
        else:
            runs.append([index, index + 1])
    return [run for run in runs if len(run) > min(_LEAST_WIDTH_CENTS)]


def _width_cents(peaks: Frames) -> float:
    """Each turning point against the middle of its neighbours, which a slide does not change."""
    return float(np.median(np.abs(np.diff(peaks, 2)))) / 4
