"""What the beam search starts from: the prior's tables, and every way that a song may open."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.notation import beam, prior
from intona.notation.beam import (
    COST,
    COVARIANCE,
    MODEL,
    TICK,
    TICK_S,
    TICK_VARIANCE,
    TIME_S,
    TIME_VARIANCE,
    TIMING,
)
from intona.notation.grid import SIXTEENTH, Grid
from intona.notation.timing import CLICK, WITH_BAND

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Hypotheses = tuple[Floats, Integers]

_TIMING_CHANCES = np.array(
    [(0.18, 0.62, 0.17, 0.03)] * 2 + [(0.68, 0.28, 0.037, 0.003), (0.84, 0.145, 0.012, 0.003)]
)
"""For each style, of each kind of timing without a band."""
_TEMPO_STEP = 0.06
_LEAST_TEMPO_SPREAD = 0.25
_GIVEN_TEMPO_SPREADS = np.array([0.003, 0.02, 0.03, 0.04])
_RAREST_OPENING_COST = 8.0
_FIRST_ONSET_SPREAD_S = 0.032
_EXPORT_CHANCE = 0.5
_EXPORT_SPREAD_S = 0.03
_BAND_LAG_SPREAD_S = 0.02
_LOWEST_TICK_S = prior.USUAL_TICK_S * math.exp(-beam.TEMPO_BIN_WIDTH * (beam.TEMPO_BINS // 2))


class Model(NamedTuple):
    grid: Grid
    style: int
    chance: float


@lru_cache(maxsize=4)
def tables(models: tuple[Model, ...]) -> beam.Models:
    weights, grids = prior.load_weights(), [model.grid for model in models]
    bar, longest = max(grid.bar for grid in grids), max(map(prior.longest_step, grids))
    classes = prior.length_class(np.arange(longest + 1))
    tempi = math.log(_LOWEST_TICK_S / prior.USUAL_TICK_S) + beam.TEMPO_BIN_WIDTH * np.arange(beam.TEMPO_BINS)
    levels, step_odds = np.zeros((len(models), bar), np.intp), np.zeros((len(models), bar, longest + 1))
    context_odds = np.empty((len(models), prior.LENGTHS, beam.TEMPO_BINS, prior.LENGTHS))
    for index, (grid, style, _) in enumerate(models):
        odds, which = prior.step_odds(grid, style, weights), (style, int(grid.is_compound))
        levels[index, : grid.bar], step_odds[index, : grid.bar, : odds.shape[1]] = grid.levels, odds
        context_odds[index] = np.exp(
            weights.successions[which][:, None] + tempi[:, None] * weights.tempo_slopes[which]
        )
    length_odds = step_odds @ np.eye(prior.LENGTHS)[classes]
    normalisers = length_odds @ context_odds.reshape(len(models), -1, prior.LENGTHS).transpose(0, 2, 1)
    styles = np.array([model.style for model in models], np.intp)
    return beam.Models(
        np.array([grid.bar for grid in grids], np.intp),
        np.array([grid.beat for grid in grids], np.intp),
        np.array([*map(prior.longest_step, grids)], np.intp),
        styles,
        levels,
        step_odds,
        context_odds,
        normalisers.reshape(len(models), bar, prior.LENGTHS, beam.TEMPO_BINS),
        np.exp(weights.repeats[styles]),
        classes,
        _LOWEST_TICK_S,
    )


def unaccompanied_openings(
    models: Sequence[Model], onset_s: float, bpm: float | None, pickup: float | None = None
) -> Hypotheses:
    """Each model with each tempo, place and kind of timing. `pickup`, in beats, fixes the place."""
    weights, found = prior.load_weights(), []
    for index, (grid, style, chance) in enumerate(models):
        usual, spread = weights.tempi[style, prior.metre_index(grid)]
        spread = max(spread, _LEAST_TEMPO_SPREAD)
        reach = int(2.6 * spread / _TEMPO_STEP)
        tempi = (
            usual + _TEMPO_STEP * np.arange(-reach, reach + 1)
            if bpm is None
            else [math.log(60 / bpm / grid.counted_beat)]
        )
        opening_costs = prior.opening_costs(grid, style, weights)
        places = (
            np.flatnonzero(opening_costs < _RAREST_OPENING_COST)
            if pickup is None
            else [grid.nearest_place(-pickup * grid.counted_beat) % grid.bar]
        )
        kind, tempo, place = (axis.ravel() for axis in np.meshgrid(range(WITH_BAND), tempi, places))
        costs = 0.5 * ((tempo - usual) / spread) ** 2 + opening_costs[place]
        costs -= np.log(chance / spread * _TIMING_CHANCES[style, kind])
        tick_s = np.exp(tempo)
        tick_spread_s = tick_s * (0.6 * _TEMPO_STEP if bpm is None else _GIVEN_TEMPO_SPREADS[kind])
        floats, integers = _hypotheses(
            index, kind, place, costs, onset_s, _FIRST_ONSET_SPREAD_S, tick_s, tick_spread_s
        )
        clicked = integers[:, TIMING] == CLICK
        found += [(floats, integers), _exported(floats[clicked], integers[clicked], grid.bar)]
        floats[clicked, COST] -= math.log(1 - _EXPORT_CHANCE)
    return _cheapest_first(found)


def with_downbeat(openings: Hypotheses, models: Sequence[Model], downbeat_s: float) -> Hypotheses:
    """The same, at a cost where they have no bar line at that time."""
    floats, integers = openings
    bars = np.array([model.grid.bar for model in models])[integers[:, MODEL]]
    floats[:, COST] += list(
        map(beam.downbeat_cost, integers[:, TICK], bars, floats[:, TICK_S], downbeat_s - floats[:, TIME_S])
    )
    return _cheapest_first([openings])


def openings_with_band(models: Sequence[Model], onset_s: float, beat_s: float) -> Hypotheses:
    """On the band's clock, which starts on a bar line and has every beat `beat_s` long."""
    found = []
    for index, (grid, _, chance) in enumerate(models):
        tick_s = beat_s / grid.beat
        ticks = np.arange(-2 * SIXTEENTH, 2 * SIXTEENTH + 1) + round(onset_s / tick_s)
        ticks = ticks[grid.is_place[ticks % grid.bar] & (ticks >= 0)]
        costs = (
            0.5 * ((onset_s - ticks * tick_s) / 0.05) ** 2
            + 0.5 * grid.levels[ticks % grid.bar]
            - math.log(chance)
        )
        found.append(
            _hypotheses(
                index,
                WITH_BAND,
                ticks,
                costs,
                np.asarray(ticks * tick_s, float),
                _BAND_LAG_SPREAD_S,
                tick_s,
                0.0,
            )
        )
    return _cheapest_first(found)


def _hypotheses(
    model: int,
    timing: Integers | int,
    ticks: Integers,
    costs: Floats,
    time_s: Floats | float,
    time_spread_s: float,
    tick_s: Floats | float,
    tick_spread_s: Floats | float,
) -> Hypotheses:
    floats = np.broadcast_arrays(costs, time_s, tick_s, time_spread_s**2, 0.0, tick_spread_s**2, tick_s)
    integers = np.broadcast_arrays(model, timing, ticks, prior.LENGTHS - 1, 0, -1)
    return np.column_stack(floats), np.column_stack(integers).astype(np.intp)


def _exported(floats: Floats, integers: Integers, bar: int) -> Hypotheses:
    """A track that was sung to a click in a DAW is often exported from a bar line.

    These are the same hypotheses, corrected as by an onset on a bar line at 0 s.
    """
    time_s, tick_s, places = floats[:, TIME_S], floats[:, TICK_S], integers[:, TICK]
    ticks = places + bar * np.maximum(np.rint((time_s / tick_s - places) / bar), 0)
    error_s = ticks * tick_s - time_s
    with_time, with_tick = floats[:, TIME_VARIANCE].copy(), -ticks * floats[:, TICK_VARIANCE]
    variance = with_time - ticks * with_tick + _EXPORT_SPREAD_S**2
    floats[:, COST] += 0.5 * (error_s**2 / variance + np.log(2 * np.pi * variance))
    floats[:, COST] -= np.log(_EXPORT_CHANCE * bar * tick_s)
    floats[:, TIME_S] += with_time / variance * error_s
    floats[:, TICK_S] += with_tick / variance * error_s
    floats[:, TIME_VARIANCE] -= with_time**2 / variance
    floats[:, COVARIANCE] -= with_time * with_tick / variance
    floats[:, TICK_VARIANCE] -= with_tick**2 / variance
    is_near = error_s**2 < 9 * variance
    return floats[is_near], integers[is_near]


def _cheapest_first(found: Sequence[Hypotheses]) -> Hypotheses:
    floats, integers = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    order = floats[:, COST].argsort(kind="stable")
    return floats[order], integers[order]
