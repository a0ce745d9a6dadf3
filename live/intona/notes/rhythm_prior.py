"""Which rhythms are likely in a song, and so simple to read. Costs are negative log probabilities."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from intona.notes.metre import BEAT_LEVEL, QUARTER, Metre, can_follow, is_triplet

TABLE_BARS = 3

# The time from one onset to the next, in ticks of which a quarter note has 12.
_SIMPLE_COSTS = {3: 1.8, 4: 2.6, 6: 0.2, 8: 4.5, 9: 2.2, 12: 0.0, 18: 1.4, 24: 1.1, 36: 2.0, 48: 2.4}
_COMPOUND_COSTS = {3: 1.8, 6: 0.0, 9: 2.0, 12: 0.0, 18: 1.0, 30: 2.2, 36: 2.2}
_OTHER_LENGTH_COST = 3.2
_COST_PER_BAR = 0.5
_SYNCOPATION_COSTS = (2.0, 1.3, 2.6, 2.6)
"""For a note held over a stronger place than it starts on, by the level of that place."""
_LONG_SYNCOPATION_COST = 0.8
_WEAK_ARRIVAL_COST = 1.8
_TRIPLET_RUN_COST = -1.5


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
    costs = np.array(
        [
            0.0
            if tick == 0
            else 0.4 + 1.6 * (metre.bar_ticks - tick > metre.beat_ticks) + _weakness(metre, tick, 0.9) ** 2
            for tick in metre.levels
        ]
    )
    return costs + np.log(np.exp(-costs).sum())


def closing_costs(metre: Metre) -> NDArray[np.float64]:
    """For each place in the bar: tunes close on a strong beat."""
    return np.array([0.8 * level for level in metre.levels.values()])


def _step_cost(metre: Metre, start: int, length: int) -> float:
    end = start + length
    if length == 0 or not can_follow(start, end):
        return math.inf
    lengths = _COMPOUND_COSTS if metre.is_compound else _SIMPLE_COSTS
    in_table = length * QUARTER * (3 if metre.is_compound else 2) / (2 * metre.beat_ticks)
    scaled = in_table if metre.is_compound else length
    cost = lengths.get(scaled, _OTHER_LENGTH_COST + _COST_PER_BAR * length / metre.bar_ticks)
    if is_triplet(start) and length < QUARTER // 2:
        cost += _TRIPLET_RUN_COST
    held_over = metre.strongest_inside(start, end)
    if held_over is not None:
        too_weak = metre.level(start) - held_over
        if too_weak > 0:
            cost += _SYNCOPATION_COSTS[min(held_over, 3)] + _LONG_SYNCOPATION_COST * (too_weak - 1)
        cost += _WEAK_ARRIVAL_COST * max(metre.level(end) - max(held_over, BEAT_LEVEL) - 1, 0)
    return cost + _WEAK_ARRIVAL_COST * (is_triplet(end) and length > QUARTER)


def _weakness(metre: Metre, tick: int, per_level: float) -> float:
    return per_level * (max(metre.level(tick) - BEAT_LEVEL, 0) + is_triplet(tick))
