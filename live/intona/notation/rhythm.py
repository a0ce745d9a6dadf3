"""Finds tempo, metre, bar lines and written values together, as the likeliest reading of the onsets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from intona.model.metre import Metre
from intona.notation import beam, prior, timing
from intona.notation.beam import COST, HOME_TICK_S, MODEL, NODE, TICK, TICK_S, TIME_S, TIMING, Evidence
from intona.notation.beats import Beats
from intona.notation.grid import Grid
from intona.notation.hypotheses import (
    Hypotheses,
    Model,
    openings_with_band,
    tables,
    unaccompanied_openings,
    with_downbeat,
)
from intona.notation.prior import ART_SONG, NO_PICKUP, POP, STYLES, SWING
from intona.notation.settings import NotationSettings
from intona.notation.tempo_filter import PAUSE
from intona.notation.tempo_map import TempoMap, fit_tempo_map

Integers = NDArray[np.intp]

_METRE_CHANCES = {
    Metre(4, 4): 0.24,
    Metre(3, 4): 0.22,
    Metre(2, 4): 0.1,
    Metre(6, 8): 0.09,
    Metre(9, 8): 0.035,
    Metre(12, 8): 0.015,
}
_ART_SONG_SHARES = {ART_SONG: 0.35, NO_PICKUP: 0.65}
_CHANCES = {
    **{
        (metre, style): chance * share
        for metre, chance in _METRE_CHANCES.items()
        for style, share in _ART_SONG_SHARES.items()
    },
    (Metre(4, 4), POP): 0.27,
    (Metre(4, 4), SWING): 0.03,
}
_RARE_CHANCE = 0.01
_ALLA_BREVE_BPM, _SLOW_BPM, _SLOW_COMPOUND_BPM = 152, 72, 42
_FULL_BEAM, _FULL_BEAM_ONSETS, _NARROW_BEAM = 1800, 16, 150
_WANDERS = (0.002, 0.025, 0.05, 0.06, 0.01)
"""Of the tempo map from beat to beat, for each kind of timing."""
_SAME_TIME_S, _NEAR_DOWNBEAT_S = 0.09, 1.0
_NAMED_NOTE_GAIN, _FINE_NOTE_GAIN = 100.0, 4.0
"""The note on a given downbeat is meant, and whoever asks for 32nds takes short notes to be."""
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


def find_rhythm(evidence: Evidence, settings: NotationSettings) -> list[Rhythm]:
    """The best reading, and a different one if it is nearly as good. Needs at least one onset."""
    models, pickup, downbeat_s = _models(evidence, settings), settings.pickup, settings.downbeat_s
    if pickup is not None or downbeat_s is not None:
        # The search would slip back to the bar lines that it likes at the first pause it could invent.
        free = _search(
            models, evidence, unaccompanied_openings(models, evidence.times_s[0], settings.bpm), settings
        )[0]
        evidence = evidence._replace(
            may_pause=np.isin(range(len(evidence.times_s)), free.onsets[free.after_pause])
        )
    if pickup is not None:
        models = tuple(model for model in models if pickup * model.grid.counted_beat < model.grid.bar)
    if downbeat_s is not None:
        nearest = int(np.abs(evidence.times_s - downbeat_s).argmin())
        if abs(evidence.times_s[nearest] - downbeat_s) < _SAME_TIME_S:
            downbeat_s, is_named = evidence.times_s[nearest], np.arange(len(evidence.times_s)) == nearest
            evidence = evidence._replace(pass_costs=evidence.pass_costs + _NAMED_NOTE_GAIN * is_named)
        evidence = evidence._replace(downbeat_onset=nearest, downbeat_s=float(downbeat_s))
        if nearest > _FULL_BEAM_ONSETS or abs(evidence.times_s[nearest] - downbeat_s) > _NEAR_DOWNBEAT_S:
            # The search would meet it too late, or before it knows the tempo: count from the first note.
            models = tuple(model for model in models if model.grid == free.grid)
            downbeat = free.grid.nearest_place(float(free.tempo_map.ticks_at(downbeat_s)))
            pickup = (downbeat - free.ticks[0]) % free.grid.bar / free.grid.counted_beat
    openings = unaccompanied_openings(models, evidence.times_s[0], settings.bpm, pickup)
    if evidence.downbeat_onset == 0 and pickup is None:
        openings = with_downbeat(openings, models, evidence.downbeat_s)
    best, *others = _search(models, evidence, openings, settings)
    if settings.time is None and settings.bpm is None and settings.pickup is None:
        best, *others = map(_as_usually_counted, (best, *others))
    return [best, *[other for other in others if _differ(best, other)][:1]]


def find_rhythm_with_band(evidence: Evidence, settings: NotationSettings, beats: Beats) -> Rhythm:
    """The band gives the beats and the bar lines, and the singing how each beat is divided."""
    models = _models(evidence, settings)
    models = tuple(model for model in models if model.grid.bar == beats.per_bar * model.grid.beat)
    numbers, beat_s = np.arange(len(beats.times_s)), float(np.median(np.diff(beats.times_s)))
    band = fit_tempo_map(numbers, beats.times_s, numbers < 0, 1, beat_s, _WANDERS[timing.WITH_BAND])
    # Tick 0 is before all singing, and on a bar line of the longest run of even bars.
    phase = int(np.bincount(beats.downbeats % beats.per_bar).argmax())
    first = phase + int((band.ticks_at(evidence.times_s[0]) - phase) // beats.per_bar - 1) * beats.per_bar
    evidence = evidence._replace(
        times_s=(band.ticks_at(evidence.times_s) - first) * beat_s,
        releases_s=(band.ticks_at(evidence.releases_s) - first) * beat_s,
    )
    rhythm = _search(models, evidence, openings_with_band(models, evidence.times_s[0], beat_s), settings)[0]
    beat = rhythm.grid.beat
    return replace(
        rhythm,
        tempo_map=TempoMap((band.ticks - first) * beat, band.times_s, band.usual_tick_s / beat),
        bar_lines=tuple(((beats.downbeats - first) * beat).tolist()),
    )


def _models(evidence: Evidence, settings: NotationSettings) -> tuple[Model, ...]:
    metre = settings.metre
    chances = (
        _CHANCES if metre is None else {(metre, s): _CHANCES.get((metre, s), _RARE_CHANCE) for s in STYLES}
    )
    # A choir's ragged entries would pass for pop's syncopations.
    styles = _ART_SONG_SHARES if evidence.parts > 2 else STYLES
    # Coarser values are rounded to afterwards: here they would only double the tempo.
    return tuple(
        Model(Grid(metre, max(settings.finest, 16)), style, chance)
        for (metre, style), chance in chances.items()
        if style in styles and not (style == SWING and metre.is_compound)
    )


def _search(
    models: Sequence[Model], evidence: Evidence, openings: Hypotheses, settings: NotationSettings
) -> list[Rhythm]:
    timings = timing.timings(is_ensemble=evidence.parts > 1, has_tempo=settings.bpm is not None)
    if settings.finest > 16:
        evidence = evidence._replace(pass_costs=evidence.pass_costs + _FINE_NOTE_GAIN)
    # Wide while tempo and metre are open.
    sizes = _FULL_BEAM * _FULL_BEAM_ONSETS // np.maximum(np.arange(len(evidence.times_s)), 1)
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
        onsets, ticks, kinds = nodes[path[::-1]][:, [beam.ONSET, beam.NODE_TICK, beam.NODE_KIND]].T.astype(
            np.intp
        )
        grid, kind = models[integers[row, MODEL]].grid, int(integers[row, TIMING])
        times_s, tick_s = evidence.times_s[onsets], floats[row, HOME_TICK_S]
        tempo_map = fit_tempo_map(ticks, times_s, kinds == PAUSE, grid.beat, tick_s, _WANDERS[kind])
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


def _differ(one: Rhythm, other: Rhythm) -> bool:
    return one.grid != other.grid or abs(other.bpm / one.bpm - 1) > _SAME_TEMPO or one.pickup != other.pickup


def _as_usually_counted(rhythm: Rhythm) -> Rhythm:
    """The same music with a beat that is easy to tap: a slow one is halved, and a quick 4/4 is in two."""
    grid, tempo_map = rhythm.grid, rhythm.tempo_map
    is_slow = rhythm.bpm < (_SLOW_COMPOUND_BPM if grid.is_compound else _SLOW_BPM)
    if is_slow and (grid.is_compound or grid.metre.count % 2 == 0):
        grid = replace(grid, metre=Metre(3, 4) if grid.is_compound else Metre(4, 4))
        tempo_map = TempoMap(2 * tempo_map.ticks, tempo_map.times_s, tempo_map.usual_tick_s / 2)
        doubled = replace(rhythm, grid=grid, ticks=2 * rhythm.ticks, tempo_map=tempo_map)
        return doubled if grid.is_place[doubled.ticks % grid.bar].all() else rhythm
    moves_in_quarters = np.sum(rhythm.ticks % grid.beat == 0) > 0.8 * len(rhythm.ticks)
    if grid.metre == Metre(4, 4) and rhythm.bpm > _ALLA_BREVE_BPM and moves_in_quarters:
        return replace(rhythm, grid=replace(grid, metre=Metre(2, 2)))
    return rhythm
