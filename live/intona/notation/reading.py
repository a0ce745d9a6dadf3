"""A reading of the onsets: runs the beam search, and follows its best hypotheses back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from intona.notation import beam, prior, timing
from intona.notation.bar_lines import bar_line_cost
from intona.notation.beam import COST, HOME_TICK_S, MODEL, NODE, TICK, TICK_S, TIME_S, TIMING, Evidence
from intona.notation.grid import Grid
from intona.notation.hypotheses import (
    Hypotheses,
    Model,
    tables,
)
from intona.notation.settings import NotationSettings
from intona.notation.tempo_filter import PAUSE
from intona.notation.tempo_map import TempoMap, fit_tempo_map

Integers = NDArray[np.intp]

FULL_BEAM_ONSETS = 16
_FULL_BEAM, _NARROW_BEAM = 1800, 150
_FINE_NOTE_GAIN = 4.0
"""Whoever asks for 32nds takes short notes to be meant."""
_CLOSE_COST, _MOST_READINGS = 2.0, 12
_SECOND_OPINION_WEIGHT, _FULL_OPINION_ONSETS = 3.0, 40
_SAME_TEMPO = 0.06


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The onsets that are notes, and their ticks from a bar line. `bar_lines` lists a band's."""

    grid: Grid
    onsets: Integers
    ticks: Integers
    tempo_map: TempoMap
    after_pause: NDArray[np.bool_]
    timing: int
    bar_lines: tuple[int, ...] = ()

    @property
    def bpm(self) -> float:
        return 60 / (self.tempo_map.usual_tick_s * self.grid.counted_beat)

    @property
    def pickup(self) -> float:
        """Beats from the first note to the next bar line, where bars are even."""
        return int(-self.ticks[0] % self.grid.bar) / self.grid.counted_beat


def search_readings(
    models: Sequence[Model], evidence: Evidence, openings: Hypotheses, settings: NotationSettings
) -> list[Rhythm]:
    """The best, and then those that come close in another tempo or metre, or with other bar lines."""
    timings = timing.timings(is_ensemble=evidence.parts > 1, has_tempo=settings.bpm is not None)
    if settings.finest > 16:
        evidence = evidence._replace(pass_costs=evidence.pass_costs + _FINE_NOTE_GAIN)
    # Wide while tempo and metre are open.
    sizes = _FULL_BEAM * FULL_BEAM_ONSETS // np.maximum(np.arange(len(evidence.times_s)), 1)
    floats, integers, nodes = beam.search(
        tables(tuple(models)),
        timings,
        evidence,
        *openings,
        np.clip(sizes, _NARROW_BEAM, _FULL_BEAM),
    )
    costs = floats[:, COST] + _closing_costs(models, evidence, floats, integers)

    def path(row: int) -> Integers:
        """The onset, tick and kind of each of its nodes."""
        chain, node = [], integers[row, NODE]
        while node >= 0:
            chain.append(node)
            node = nodes[node, beam.PARENT]
        return nodes[chain[::-1]].T.astype(np.intp)[[beam.ONSET, beam.NODE_TICK, beam.NODE_KIND]]

    def reading(row: int) -> Rhythm:
        (onsets, ticks, kinds), kind = path(row), int(integers[row, TIMING])
        grid, style, _ = models[integers[row, MODEL]]
        times_s, tick_s = evidence.times_s[onsets], floats[row, HOME_TICK_S]
        tempo_map = fit_tempo_map(ticks, times_s, kinds == PAUSE, grid.beat, tick_s, timing.MAP_WANDERS[kind])
        ticks = ticks if style == prior.SWING or kind == timing.CLICK else _dotted(ticks, grid)
        return Rhythm(grid, onsets, ticks, tempo_map, kinds == PAUSE, kind)

    def second_opinion(row: int) -> float:
        onsets, ticks, _ = path(row)
        keys = evidence.pitches[onsets].astype(np.intp)
        return bar_line_cost(models[integers[row, MODEL]].grid, ticks, keys, floats[row, HOME_TICK_S])

    costs, rows = map(np.array, zip(*_groups(models, floats, integers, costs), strict=True))
    # The network needs a few bars to go by. It knows little of pop, and is told how the beat is divided.
    weight = _SECOND_OPINION_WEIGHT * min(len(evidence.times_s) / _FULL_OPINION_ONSETS, 1) ** 2
    is_art = np.array([model.style not in (prior.POP, prior.SWING) for model in models])[
        integers[rows, MODEL]
    ]
    is_compound = np.array([model.grid.is_compound for model in models])[integers[rows, MODEL]]
    for rivals in (is_art & is_compound, is_art & ~is_compound):
        if rivals.sum() > 1 and integers[0, TIMING] != timing.WITH_BAND:
            revised = costs[rivals] + weight * np.array([*map(second_opinion, rows[rivals])])
            costs[rivals] = revised - _pooled(revised) + _pooled(costs[rivals])
    order = costs.argsort(kind="stable")
    return [*map(reading, rows[order[costs[order] < costs.min() + _CLOSE_COST][:3]])]


def _groups(
    models: Sequence[Model], floats: np.ndarray, integers: Integers, costs: np.ndarray
) -> Iterator[tuple[float, int]]:
    """Of the hypotheses that agree in metre, tempo and bar lines: their cost together, and the best row."""
    grids = [model.grid for model in models]
    metres = np.array([grids.index(grid) for grid in grids])[integers[:, MODEL]]
    places = integers[:, TICK] % np.array([grid.bar for grid in grids])[integers[:, MODEL]]
    left = np.ones(len(costs), bool)
    for _ in range(_MOST_READINGS):
        if left.any():
            row = int(np.flatnonzero(left)[costs[left].argmin()])
            has_its_tempo = np.abs(floats[:, HOME_TICK_S] / floats[row, HOME_TICK_S] - 1) < 2 * _SAME_TEMPO
            group = left & (metres == metres[row]) & (places == places[row]) & has_its_tempo
            yield _pooled(costs[group]), row
            left &= ~group


def _pooled(costs: np.ndarray) -> float:
    """The cost of any one of them."""
    return -float(np.logaddexp.reduce(-costs))


def _dotted(ticks: Integers, grid: Grid) -> Integers:
    """Singers soften a dotted rhythm. So in a song with no whole triplet, long and short is dotted."""
    in_beat = ticks % grid.beat
    if grid.is_compound or np.any(in_beat == grid.beat // 3):
        return ticks
    return ticks + (in_beat == 2 * grid.beat // 3) * (grid.beat // 12)


def _closing_costs(
    models: Sequence[Model], evidence: Evidence, floats: np.ndarray, integers: Integers
) -> np.ndarray:
    """For the place of the last note, and of its end."""
    closings = [prior.closing_costs(grid, style, prior.load_weights()) for grid, style, _ in models]
    costs = np.empty(len(floats))
    rows = zip(integers[:, [MODEL, TICK]].tolist(), floats[:, [TIME_S, TICK_S]].tolist(), strict=True)
    for row, ((model, tick), (time_s, tick_s)) in enumerate(rows):
        grid, released = models[model].grid, tick + (evidence.releases_s[-1] - time_s) / tick_s
        costs[row] = closings[model][tick % grid.bar]
        costs[row] += beam.release_cost(
            released / grid.beat, grid.beat * tick_s, evidence.release_weights[-1]
        )
    return costs


def differ(one: Rhythm, other: Rhythm) -> bool:
    return one.grid != other.grid or abs(other.bpm / one.bpm - 1) > _SAME_TEMPO or one.pickup != other.pickup
