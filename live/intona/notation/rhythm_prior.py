"""Which rhythms are likely in a song, and so simple to read. Costs are negative log probabilities."""

import math
from collections import Counter
from functools import cache

import numpy as np
from numpy.typing import NDArray

from intona.model.metre import BEAT_LEVEL, QUARTER, Metre, can_follow, is_triplet

TABLE_BARS = 3

# The time from one onset to the next, in ticks of which a quarter note has 12.
_SIMPLE_COSTS = {3: 1.8, 4: 2.6, 6: 0.2, 8: 4.5, 9: 2.2, 12: 0.0, 18: 1.4, 24: 1.1, 36: 2.0, 48: 2.4}
_COMPOUND_COSTS = {3: 1.8, 6: 0.0, 9: 2.0, 12: 0.0, 18: 1.0, 30: 2.2, 36: 2.2}
_OTHER_LENGTH_COST = 3.2
_COST_PER_BAR = 0.5
_USUAL_BAR = 3 * QUARTER
_SHORT_BAR_TILT = 0.5
_SYNCOPATION_COSTS = (2.0, 1.3, 2.6, 2.6)
"""For a note held over a stronger place than it starts on, by the level of that place."""
_LONG_SYNCOPATION_COST = 0.8
_WEAK_ARRIVAL_COST = 1.8
_LONG_OFF_DOWNBEAT_COST = 0.7
_TRIPLET_RUN_COST = -1.5
_REPEAT_GAIN = 0.5
_PHRASE_QUARTERS = 3


@cache
def step_costs(metre: Metre) -> NDArray[np.float64]:
    """Shape (from, to, bars): the next onset's place in the bar, and how many whole bars lie between."""
    places, bar = list(metre.levels), metre.bar_ticks
    costs = np.array(
        [
            [
                [_step_cost(metre, start, (to - start) % bar + bars * bar) for bars in range(TABLE_BARS)]
                for to in places
            ]
            for start in places
        ]
    )
    return costs + np.log(np.exp(-costs).sum(axis=(1, 2), keepdims=True))


def opening_costs(metre: Metre) -> NDArray[np.float64]:
    """For each place in the bar: tunes open on the bar line, or with a short pickup."""
    costs = np.array([_opening_cost(metre, tick) for tick in metre.levels])
    return costs + np.log(np.exp(-costs).sum())


def closing_costs(metre: Metre) -> NDArray[np.float64]:
    """For each place in the bar: tunes close on a strong beat."""
    return np.array([0.8 * level for level in metre.levels.values()])


def repetition_gain(metre: Metre, ticks: list[int], pitches: list[float]) -> float:
    """Tunes repeat themselves after one, two or four bars. The rarer what is repeated, the more it shows."""
    lengths, steps = np.diff(ticks).tolist(), np.sign(np.rint(np.diff(pitches) / 1.4)).tolist()
    figures = dict(zip(ticks, zip(lengths, steps, strict=True), strict=False))
    counts = Counter(figures.values())
    motif = metre.bar_ticks * math.ceil(_PHRASE_QUARTERS * QUARTER / metre.bar_ticks)
    return _REPEAT_GAIN * sum(
        math.log(len(figures) / counts[figure])
        for tick, figure in figures.items()
        if any(figures.get(tick - motifs * motif) == figure for motifs in (1, 2, 4))
    )


def _step_cost(metre: Metre, start: int, length: int) -> float:
    end = start + length
    if length == 0 or not can_follow(start, end):
        return math.inf
    cost = _length_cost(metre, length) + _LONG_OFF_DOWNBEAT_COST * (start > 0 and length > metre.beat_ticks)
    if is_triplet(start) and length < QUARTER // 2:
        cost += _TRIPLET_RUN_COST
    held_over = metre.strongest_inside(start, end)
    if held_over is not None:
        too_weak = metre.level(start) - held_over
        if too_weak > 0:
            cost += _SYNCOPATION_COSTS[min(held_over, 3)] + _LONG_SYNCOPATION_COST * (too_weak - 1)
        cost += _WEAK_ARRIVAL_COST * max(metre.level(end) - max(held_over, BEAT_LEVEL) - 1, 0)
    return cost + _WEAK_ARRIVAL_COST * (is_triplet(end) and length > QUARTER)


def _length_cost(metre: Metre, length: int) -> float:
    cost = _COMPOUND_COSTS.get(length * metre.unit // 8) if metre.is_compound else _SIMPLE_COSTS.get(length)
    if cost is None:
        cost = _OTHER_LENGTH_COST + _COST_PER_BAR * length / metre.bar_ticks
    # Short bars are written in short notes.
    return cost + _SHORT_BAR_TILT * math.log2(_USUAL_BAR / metre.bar_ticks) * math.log2(
        min(length, 2 * QUARTER)
    )


def _opening_cost(metre: Metre, tick: int) -> float:
    weakness = max(metre.level(tick) - BEAT_LEVEL, 0) + is_triplet(tick)
    return 0.4 * (tick > 0) + 1.6 * (0 < tick < metre.bar_ticks - metre.beat_ticks) + weakness**2
