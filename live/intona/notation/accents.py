"""How strong a place each note is likely to stand on, by its length, its pitch and the notes around it.

A perceptron with one hidden layer, trained on written melodies by tools/fit/rhythm. It needs no tempo.
"""

import numpy as np
from numpy.typing import NDArray

from intona.analysis.notes.key import DIATONIC_PROFILE
from intona.notation.grid import BEAT_LEVEL, LEVELS
from intona.notation.prior import POP, STYLES, SWING, Weights

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

_TRIADS = np.array(
    [np.isin((np.arange(12) - root) % 12, (0, third, 7)) for third in (3, 4) for root in range(12)]
)
_REST_S = 0.2
_RARE = 0.015
# The prior of steps knows about lengths too, so an accent counts for less than its odds.
_BAR_WEIGHT = 0.42
# For each style. Pop sings its strong notes ahead of the beat, so they say nothing of their place in it.
_BEAT_WEIGHTS = np.array([[0.0 if style in (POP, SWING) else 0.2] for style in STYLES])


def accent_costs(onsets_s: Floats, offsets_s: Floats, keys: Integers, weights: Weights) -> Floats:
    """Shape (note, style, level), for one part: minus the log of each level's chance over its usual one."""
    hidden = np.maximum(accent_features(onsets_s, offsets_s, keys) @ weights.hidden + weights.hidden_bias, 0)
    chances = np.exp(np.einsum("nh,shl->nsl", hidden, weights.output) + weights.output_bias)
    chances /= chances.sum(axis=2, keepdims=True)
    # The odds of a level that a style hardly has are only noise.
    chances, usual = chances + _RARE, np.exp(weights.usual_levels) + _RARE
    pooled = np.eye(LEVELS)
    pooled[: BEAT_LEVEL + 1, : BEAT_LEVEL + 1] = 1
    in_beat = np.log((chances @ pooled) / (usual @ pooled))
    return -_BEAT_WEIGHTS * in_beat - _BAR_WEIGHT * (np.log(chances / usual) - in_beat)


def accent_features(onsets_s: Floats, offsets_s: Floats, keys: Integers) -> Floats:
    """Shape (note, feature)."""
    log_lengths = np.log(
        np.maximum(np.append(np.diff(onsets_s), max(offsets_s[-1] - onsets_s[-1], 0.5)), 0.05)
    )
    lengths = np.clip(log_lengths - np.median(log_lengths), -1.5, 2.2)
    growth = np.diff(log_lengths, prepend=log_lengths[0])
    rests = np.append(onsets_s[1:] - offsets_s[:-1] > _REST_S, True)
    intervals = np.diff(keys, prepend=keys[0])
    counts = np.bincount(keys % 12, minlength=12)
    do = int(np.argmax([np.roll(counts, -do) @ np.log(DIATONIC_PROFILE) for do in range(12)]))
    degrees = np.eye(12)[(keys - do) % 12]
    return np.column_stack(
        [
            *_neighbours(np.column_stack([lengths, np.maximum(lengths - 0.9, 0), rests]), range(-4, 5)),
            *_neighbours(
                np.column_stack([np.tanh(2 * growth), np.exp(-((growth / 0.25) ** 2))]), range(-1, 3)
            ),
            *_neighbours(np.eye(5)[np.searchsorted([-2.5, -0.5, 0.5, 2.5], intervals)], range(-1, 3)),
            *_neighbours(degrees / 2, (-1, 1)),
            *(other == keys for other in _neighbours(keys, (-4, -3, -2, 2, 3, 4))),
            *(
                column
                for reach in (2, 3, 5)
                for column in _harmony(keys, np.minimum(np.exp(lengths), 3), reach)
            ),
            degrees,
            np.clip(intervals, -7, 7) / 5,
            np.full(len(keys), np.median(log_lengths) + 1.1),
        ]
    )


def _neighbours(values: np.ndarray, distances: range | tuple[int, ...]) -> list[np.ndarray]:
    """The values so many notes later, and 0 beyond either end."""
    reach = max(map(abs, distances))
    padded = np.concatenate(
        [np.zeros((reach, *values.shape[1:])), values, np.zeros((reach, *values.shape[1:]))]
    )
    return [padded[reach + distance :][: len(values)] for distance in distances]


def _harmony(keys: Integers, lengths: Floats, reach: int) -> list[Floats]:
    """Whether the chord changes at the note, how well one fits after and before it, and how high it lies."""
    notes = np.arange(len(keys))
    first, end = np.maximum(notes - reach, 0), np.minimum(notes + reach, len(keys))
    columns = np.column_stack([lengths[:, None] * _TRIADS.T[keys % 12], lengths, keys])
    sums = np.cumsum(np.vstack([0 * columns[0], columns]), axis=0)
    before, after = sums[notes] - sums[first], sums[end] - sums[notes]
    fit_before, fit_after, fit_both = (x[:, :-2].max(axis=1) for x in (before, after, before + after))
    return [
        3 * (fit_before + fit_after - fit_both) / (before + after)[:, -2],
        2 * (fit_after / after[:, -2] - 0.8),
        2 * ((fit_before + 0.8) / (before[:, -2] + 1) - 0.8),
        (keys - (before + after)[:, -1] / (end - first)) / 3,
    ]
