"""Which rhythms songs have, as learnt from written melodies by tools/fit/rhythm.py.

The step from one onset to the next has a log-linear model, given the place in the bar, the step before and
the tempo. It is mixed with the steps that the song itself took from like places, so that a repeated phrase
is cheap. The styles are art song; art song that opens on the bar line, as its later phrases then tend to;
pop with its syncopations; and swung pop.
"""

from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.notation.grid import COMPOUND_BEAT, EIGHTH, LEVELS, SIXTEENTH, THIRTY_SECOND, Grid

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

STYLES = ART_SONG, NO_PICKUP, POP, SWING = range(4)
METRES = ("2/4", "3/4", "4/4", "6/8", "9/8", "12/8")
"""Those with weights of their own. Any other metre has only the weights that all share."""
_LENGTH_EDGES = np.array([4, 5, 7, 9, 12, 13, 18, 19, 24, 25, 36, 37, 48, 49, 73, 97, 145])
LENGTHS = len(_LENGTH_EDGES) + 2
"""Classes of step. The last stands for no step, before the first."""
_COARSE_EDGES = np.array([10, 16, 25, 37, 61])
_COARSE = len(_COARSE_EDGES) + 1
_LONGEST_STEP = 192
_EXACT_STEPS = 4 * COMPOUND_BEAT
SIXTEENTHS = 4 * COMPOUND_BEAT // SIXTEENTH
USUAL_TICK_S = 0.025
# Steps count a song's habits again in every phrase, and would outvote its one opening.
_OPENING_WEIGHT, _CLOSING_WEIGHT = 1.6, 0.5

_FEATURE_SHAPES = {
    "length": (2, LENGTHS),
    "place in the beat, step": (2, COMPOUND_BEAT, _EXACT_STEPS + 1),
    "place in the beat at the end, length": (2, COMPOUND_BEAT, _COARSE),
    "level, level held over": (LEVELS, LEVELS + 1),
    "level at the end, level held over": (LEVELS, LEVELS + 1),
    "level at the end, length": (LEVELS, _COARSE),
    "level, length": (LEVELS, _COARSE),
    "place, length": (len(METRES) + 1, SIXTEENTHS, _COARSE),
    "place at the end, length": (len(METRES) + 1, SIXTEENTHS, _COARSE),
    "place at the end": (len(METRES) + 1, SIXTEENTHS),
}
FEATURES = sum(int(np.prod(shape)) for shape in _FEATURE_SHAPES.values())


class Weights(NamedTuple):
    """All are logarithms, or add up to one."""

    steps: Floats  # (style, FEATURES)
    successions: Floats  # (style, compound, length before, length)
    tempo_slopes: Floats  # (style, compound, length): for each unit of log(tick_s / USUAL_TICK_S)
    repeats: Floats  # (style, bars back, same step before, same interval, same pitch)
    openings: Floats  # (style, metre, sixteenth)
    closings: Floats  # (style, metre, sixteenth)
    tempi: Floats  # (style, metre, 2): the mean and spread of log(tick_s)
    # The perceptron of accents.py.
    hidden: Floats  # (feature, unit)
    hidden_bias: Floats
    output: Floats  # (style, unit, level)
    output_bias: Floats
    usual_levels: Floats  # (style, level)


@cache
def load_weights() -> Weights:
    with files("intona.notation").joinpath("prior.npz").open("rb") as file, np.load(file) as arrays:
        return Weights(*(arrays[name].astype(np.float64) for name in Weights._fields))


def metre_index(grid: Grid) -> int:
    """Of the metre in `METRES` with the same grid, or one past them."""
    name = f"{grid.bar // EIGHTH}/8" if grid.is_compound else f"{grid.bar // grid.beat}/4"
    return METRES.index(name) if name in METRES else len(METRES)


def longest_step(grid: Grid) -> int:
    """Longer steps are taken for ones that are whole bars shorter."""
    return max(_LONGEST_STEP, 2 * grid.bar)


def length_class(steps: Integers) -> Integers:
    return np.searchsorted(_LENGTH_EDGES, steps, side="right")


def sixteenth(places: Integers) -> Integers:
    """The sixteenth of the bar whose weights a place has. Finer places share a weak sixteenth's."""
    return np.where(places % EIGHTH == 0, places // SIXTEENTH, places // SIXTEENTH | 1) % SIXTEENTHS


@cache
def step_features(grid: Grid) -> tuple[Integers, Integers, Integers]:
    """Every step that can be written: its place, its ticks, and shape (kinds, steps) its features."""
    ticks = np.arange(1, longest_step(grid) + 1)
    places = np.flatnonzero(grid.is_place)
    rows, columns = np.nonzero(grid.can_follow(places[:, None], places[:, None] + ticks))
    passed = np.minimum.accumulate(grid.levels[(places[:, None] + ticks) % grid.bar], axis=1)
    held_over = np.where(columns > 0, passed[rows, columns - 1], LEVELS)
    place, step = places[rows], ticks[columns]
    end = (place + step) % grid.bar
    compound, metre = int(grid.is_compound), metre_index(grid)
    coarse = np.searchsorted(_COARSE_EDGES, step, side="right")
    coordinates: tuple[tuple[Any, ...], ...] = (
        (compound, length_class(step)),
        (compound, place % grid.beat, np.where(step > _EXACT_STEPS, 0, step)),
        (compound, end % grid.beat, coarse),
        (grid.levels[place], held_over),
        (grid.levels[end], held_over),
        (grid.levels[end], coarse),
        (grid.levels[place], coarse),
        (metre, sixteenth(place), coarse),
        (metre, sixteenth(end), coarse),
        (metre, sixteenth(end)),
    )
    features, first = [], 0
    for coordinate, shape in zip(coordinates, _FEATURE_SHAPES.values(), strict=True):
        features.append(first + np.ravel_multi_index(coordinate, shape))
        first += int(np.prod(shape))
    return place, step, np.array(features)


def step_odds(grid: Grid, style: int, weights: Weights) -> Floats:
    """Shape (place, step), not yet normalised; 0 for a step that cannot be written."""
    place, step, features = step_features(grid)
    odds = np.zeros((grid.bar, longest_step(grid) + 1))
    odds[place, step] = np.exp(weights.steps[style][features].sum(axis=0))
    return odds


def opening_costs(grid: Grid, style: int, weights: Weights) -> Floats:
    """For each tick of the bar, the cost of a song that opens there."""
    ticks = np.arange(grid.bar)
    chances = (
        np.exp(_OPENING_WEIGHT * weights.openings[style, metre_index(grid), sixteenth(ticks)]) * grid.is_place
    )
    chances *= np.where(ticks % SIXTEENTH == 0, 1, np.where(ticks % THIRTY_SECOND == 0, 0.1, 0.3))
    with np.errstate(divide="ignore"):
        return -np.log(chances / chances.sum())


def closing_costs(grid: Grid, style: int, weights: Weights) -> Floats:
    """For each tick of the bar, how much rarer it is for the last note than for any other."""
    return -_CLOSING_WEIGHT * weights.closings[style, metre_index(grid), sixteenth(np.arange(grid.bar))]
