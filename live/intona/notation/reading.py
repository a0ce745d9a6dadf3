"""A reading of the onsets: runs the beam search, and follows its best hypotheses back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from intona.notation import beam, prior, timing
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
_CLOSE_COST = 2.0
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
    """The best, and of those that come close, the best in another tempo or metre and with other bar lines."""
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

    def reading(row: int) -> Rhythm:
        path, node = [], integers[row, NODE]
        while node >= 0:
            path.append(node)
            node = nodes[node, beam.PARENT]
        columns = nodes[path[::-1]].T.astype(np.intp)
        onsets, ticks, kinds = columns[[beam.ONSET, beam.NODE_TICK, beam.NODE_KIND]]
        grid, kind = models[integers[row, MODEL]].grid, int(integers[row, TIMING])
        times_s, tick_s = evidence.times_s[onsets], floats[row, HOME_TICK_S]
        tempo_map = fit_tempo_map(ticks, times_s, kinds == PAUSE, grid.beat, tick_s, timing.MAP_WANDERS[kind])
        return Rhythm(grid, onsets, ticks, tempo_map, kinds == PAUSE, kind)

    order = costs.argsort(kind="stable")
    best, first = reading(order[0]), order[0]
    close = order[costs[order] < costs[first] + _CLOSE_COST]
    has_other_metre = np.array([model.grid != best.grid for model in models])[integers[close, MODEL]]
    has_other_tempo = np.abs(floats[close, HOME_TICK_S] / floats[first, HOME_TICK_S] - 1) > _SAME_TEMPO
    has_other_bars = (integers[close, TICK] - integers[first, TICK]) % best.grid.bar != 0
    return [best, *map(reading, [*close[has_other_metre | has_other_tempo][:1], *close[has_other_bars][:1]])]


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
