"""Finds tempo, metre, bar lines and written values together, as the likeliest reading of the onsets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from intona.model.metre import Metre
from intona.notation import timing
from intona.notation.beam import Evidence
from intona.notation.beats import Beats
from intona.notation.grid import Grid
from intona.notation.hypotheses import (
    Model,
    openings_with_band,
    unaccompanied_openings,
    with_downbeat,
)
from intona.notation.prior import ART_SONG, NO_PICKUP, POP, STYLES, SWING
from intona.notation.reading import FULL_BEAM_ONSETS, Rhythm, differ, search_readings
from intona.notation.settings import NotationSettings
from intona.notation.tempo_map import TempoMap, fit_tempo_map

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
_SAME_TIME_S, _NEAR_DOWNBEAT_S = 0.09, 1.0
_NAMED_NOTE_GAIN = 100.0


def find_rhythm(evidence: Evidence, settings: NotationSettings) -> list[Rhythm]:
    """The best reading, and a different one if it is nearly as good. Needs at least one onset."""
    models = _models(evidence, settings)
    best, *others = search_readings(
        models, evidence, unaccompanied_openings(models, evidence.times_s[0], settings.bpm), settings
    )
    if settings.pickup is not None or settings.downbeat_s is not None:
        best, *others = _with_given_bar_lines(models, evidence, settings, best)
    if settings.time is None and settings.bpm is None and not settings.pickup:
        best, *others = map(_as_usually_counted, (best, *others))
    return [best, *[other for other in others if differ(best, other)][:1]]


def find_rhythm_with_band(evidence: Evidence, settings: NotationSettings, beats: Beats) -> Rhythm:
    """The band gives the beats and the bar lines, and the singing how each beat is divided."""
    models = _models(evidence, settings)
    models = tuple(model for model in models if model.grid.bar == beats.per_bar * model.grid.beat)
    numbers, beat_s = np.arange(len(beats.times_s)), float(np.median(np.diff(beats.times_s)))
    band = fit_tempo_map(numbers, beats.times_s, numbers < 0, 1, beat_s, timing.MAP_WANDERS[timing.WITH_BAND])
    # Tick 0 is before all singing, and on a bar line of the longest run of even bars.
    phase = int(np.bincount(beats.downbeats % beats.per_bar).argmax())
    first = phase + int((band.ticks_at(evidence.times_s[0]) - phase) // beats.per_bar - 1) * beats.per_bar
    evidence = evidence._replace(
        times_s=(band.ticks_at(evidence.times_s) - first) * beat_s,
        releases_s=(band.ticks_at(evidence.releases_s) - first) * beat_s,
    )
    rhythm = search_readings(
        models, evidence, openings_with_band(models, evidence.times_s[0], beat_s), settings
    )[0]
    beat = rhythm.grid.beat
    return replace(
        rhythm,
        tempo_map=TempoMap((band.ticks - first) * beat, band.times_s, band.usual_tick_s / beat),
        bar_lines=tuple(((beats.downbeats - first) * beat).tolist()),
    )


def _with_given_bar_lines(
    models: Sequence[Model], evidence: Evidence, settings: NotationSettings, free: Rhythm
) -> list[Rhythm]:
    """The search again, with only the pauses of the `free` reading.

    It would slip back to the bar lines that it likes at the first pause that it could invent.
    """
    onsets, pickup, downbeat_s = np.arange(len(evidence.times_s)), settings.pickup, settings.downbeat_s
    evidence = evidence._replace(may_pause=np.isin(onsets, free.onsets[free.after_pause]))
    if downbeat_s is not None:
        nearest = int(np.abs(evidence.times_s - downbeat_s).argmin())
        apart_s = abs(evidence.times_s[nearest] - downbeat_s)
        if apart_s < _SAME_TIME_S:
            downbeat_s = evidence.times_s[nearest]
            evidence = evidence._replace(
                pass_costs=evidence.pass_costs + _NAMED_NOTE_GAIN * (onsets == nearest)
            )
        evidence = evidence._replace(downbeat_onset=nearest, downbeat_s=float(downbeat_s))
        if nearest > FULL_BEAM_ONSETS or apart_s > _NEAR_DOWNBEAT_S:
            # The search would meet it too late, or before it knows the tempo: count from the first note.
            models = [model for model in models if model.grid == free.grid]
            downbeat = free.grid.nearest_place(float(free.tempo_map.ticks_at(downbeat_s)))
            pickup = (downbeat - free.ticks[0]) % free.grid.bar / free.grid.counted_beat
    models = [model for model in models if (pickup or 0) * model.grid.counted_beat < model.grid.bar]
    openings = unaccompanied_openings(models, evidence.times_s[0], settings.bpm, pickup)
    if evidence.downbeat_onset == 0 and pickup is None:
        openings = with_downbeat(openings, models, evidence.downbeat_s)
    return search_readings(models, evidence, openings, settings)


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
