"""A second opinion on a reading's metre and bar lines, from its written values and its pitches.

A small convolutional network, trained on written melodies by tools/fit/rhythm, says for each note which
beat of which bar it lies in. It sees some thirty notes at once, and which of them repeat others.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from intona.analysis.notes.key import DIATONIC_PROFILE
from intona.notation.grid import EIGHTH, Grid
from intona.notation.prior import LENGTHS, USUAL_TICK_S, length_class

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

CHOICES = np.array([(per_bar, beat) for per_bar in (2, 3, 4) for beat in range(per_bar)])
"""The beats in a bar, and which of them a note lies in."""
DILATIONS = (1, 2, 4, 8)
_REPEAT_BEATS = (2, 3, 4, 6, 8, 12, 16)
_OPENING_NOTES = 64


def bar_line_cost(grid: Grid, ticks: Integers, keys: Integers, tick_s: float) -> float:
    """Minus the log of the chance that these values have this metre and these bar lines."""
    per_bar, ticks, keys = grid.bar // grid.beat, ticks[:_OPENING_NOTES], keys[:_OPENING_NOTES]
    if per_bar not in CHOICES[:, 0]:
        return 0.0
    weights = _load_weights()
    hidden = np.maximum(note_features(grid, ticks, keys, tick_s) @ weights["first"], 0)
    for dilation, layer in zip(DILATIONS, weights["layers"], strict=True):
        padded = np.pad(hidden, ((dilation, dilation), (0, 0)))
        around = np.hstack([padded[: -2 * dilation], hidden, padded[2 * dilation :]])
        hidden = hidden + np.maximum(around @ layer, 0)
    odds = np.take_along_axis(hidden @ weights["last"], choices_of_notes(ticks // grid.beat), axis=1).sum(
        axis=0
    )
    odds *= weights["scale"]
    return float(np.logaddexp.reduce(odds) - odds[CHOICES[:, 0].tolist().index(per_bar)])


def choices_of_notes(beats: Integers) -> Integers:
    """Shape (note, choice): each note's own choice, if beat 0 has that one."""
    per_bar, first = CHOICES.T
    return np.searchsorted(per_bar, per_bar) + (beats[:, None] + first) % per_bar


def note_features(grid: Grid, ticks: Integers, keys: Integers, tick_s: float) -> Floats:
    """Shape (note, feature). None depends on where the bar lines are."""
    count, steps = len(ticks), np.diff(ticks, append=ticks[-1])
    intervals, in_beat = np.diff(keys, prepend=keys[0]), ticks % grid.beat
    do = np.argmax([np.log(DIATONIC_PROFILE)[(keys - do) % 12].sum() for do in range(12)])
    columns = [
        np.eye(LENGTHS)[np.append(length_class(steps[:-1]), LENGTHS - 1)],
        np.eye(4)[np.where(in_beat % EIGHTH == 0, in_beat // EIGHTH, 3)],
        np.eye(9)[np.searchsorted([-4.5, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 4.5], intervals)],
        np.eye(12)[(keys - do) % 12],
        np.log(np.clip(steps, 6, 144) / np.median(np.maximum(steps, 6))),
        np.clip(keys - np.median(keys), -12, 12) / 6,
        np.arange(count) == 0,
        np.tile([1, grid.is_compound, np.log(tick_s / USUAL_TICK_S)], (count, 1)),
        *(keys == np.roll(keys, distance) for distance in (2, 3, 4)),
    ]
    for beats in _REPEAT_BEATS:
        others = np.searchsorted(ticks, ticks[:, None] + np.array([-beats, beats]) * grid.beat).clip(
            0, count - 1
        )
        is_there = np.abs(ticks[others] - ticks[:, None]) == beats * grid.beat
        has_same_value = is_there & (steps[others] == steps[:, None])
        has_same_move = is_there & (np.abs(intervals[others] - intervals[:, None]) <= 1)
        columns += [each.mean(axis=1) for each in (is_there, has_same_value, has_same_move)]
    return np.column_stack(columns)


@cache
def _load_weights() -> dict[str, Floats]:
    with files("intona.notation").joinpath("bar_lines.npz").open("rb") as file, np.load(file) as arrays:
        return {name: arrays[name].astype(np.float64) for name in arrays.files}
