"""Gives each note of a part its written start and end."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from intona.model.note import PartNote
from intona.notation.grid import BEAT_LEVEL, EIGHTH, Grid
from intona.notation.tempo_map import TempoMap

_SLUR_S = 0.15
_LONGEST_RELEASE_S = 0.25
_BREATH_S = 0.08
_RELEASE_SPREAD_S = 0.13
_REST_COST = 1.5
_OFF_BEAT_REST_COST = 1.2


class Placed(NamedTuple):
    """A note on its tick. Notes that share a tick with the next are grace notes."""

    tick: int
    note: PartNote


def place_notes(
    notes: Sequence[PartNote], ticks: Sequence[int | None], grid: Grid, keeps_all: bool
) -> list[Placed]:
    """`ticks` is None for a note that the search passed over, and may be finer than the grid.

    Such a note is taken for a scoop into its neighbour or a fall from it, unless all must be kept.
    """
    ticks = _with_grace_notes(notes, ticks) if keeps_all else ticks
    placed: list[Placed] = []
    sung_s = 0.0
    for note, tick, following in zip(notes, ticks, [*ticks[1:], None], strict=False):
        if tick is not None and not grid.is_place[tick % grid.bar]:
            tick = _rounded(tick, placed[-1].tick if placed else None, following, grid)
        if tick is not None and (keeps_all or not placed or tick > placed[-1].tick):
            placed.append(Placed(max(tick, placed[-1].tick) if placed else tick, note))
            sung_s = note.duration_s
        elif placed and (tick is not None or note.onset_s - placed[-1].note.offset_s < _SLUR_S):
            last = placed[-1].note
            longer = note if note.duration_s > sung_s else last
            placed[-1] = Placed(
                placed[-1].tick, replace(longer, onset_s=last.onset_s, offset_s=note.offset_s)
            )
            sung_s = max(sung_s, note.duration_s)
    return placed


def choose_ends(placed: Sequence[Placed], grid: Grid, tempo_map: TempoMap) -> list[int]:
    gaps_s = [after.note.onset_s - before.note.offset_s for before, after in pairwise(placed)]
    # A singer who detaches every note means no rests by it.
    release_s = min(float(np.median(gaps_s or [0.0])), _LONGEST_RELEASE_S) + _BREATH_S
    sung_ends = tempo_map.ticks_at([note.offset_s + release_s for _, note in placed]).tolist()
    starts = [tick for tick, _ in placed]
    spread = _RELEASE_SPREAD_S / tempo_map.usual_tick_s
    return [
        _choose_end(grid, start, following, max(sung_end, start), spread)
        for start, following, sung_end in zip(starts, [*starts[1:], None], sung_ends, strict=False)
    ]


def _with_grace_notes(notes: Sequence[PartNote], ticks: Sequence[int | None]) -> list[int]:
    """A note with no tick gets that of the nearest note that has one."""
    known = [(note.onset_s, tick) for note, tick in zip(notes, ticks, strict=True) if tick is not None] or [
        (0.0, 0)
    ]
    middles_s = [(before[0] + after[0]) / 2 for before, after in pairwise(known)]
    return [
        known[bisect(middles_s, note.onset_s)][1] if tick is None else tick
        for note, tick in zip(notes, ticks, strict=True)
    ]


def _rounded(tick: int, before: int | None, following: int | None, grid: Grid) -> int:
    """The nearest place, or the next if that is taken and the next is free."""
    nearest = grid.nearest_place(tick)
    later = nearest + grid.shortest
    return (
        later
        if nearest == before and (following is None or grid.nearest_place(following) > later)
        else nearest
    )


def _choose_end(grid: Grid, start: int, following: int | None, sung_end: float, spread: float) -> int:
    """Hold the note until the next, unless the silence is worth a rest that is simple to read."""
    costs = {} if following is None else {following: 0.5 * (max(following - sung_end, 0) / spread) ** 2}
    if following is not None and (following == start or costs[following] < _REST_COST):
        return following
    step, latest = max(EIGHTH, grid.shortest), int(sung_end) + 3 * grid.beat
    first = max(start, int(sung_end) - 2 * grid.beat) // step * step + step
    for end in range(first, latest if following is None else min(latest, following), step):
        if grid.can_follow(start, end) and (following is None or grid.can_follow(end, following)):
            level = int(grid.levels[end % grid.bar])
            costs[end] = 0.5 * ((end - sung_end) / spread) ** 2 + _REST_COST + 0.15 * level
            costs[end] += _OFF_BEAT_REST_COST * (level > BEAT_LEVEL) * (1 + (end - start > grid.beat))
    return min(costs, key=costs.__getitem__)
