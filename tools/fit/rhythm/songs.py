"""Written melodies on the notation's grid, each in its style."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from intona.model.metre import Metre
from intona.notation import prior
from intona.notation.grid import EIGHTH, SIMPLE_BEAT, SIXTEENTH, Grid
from intona.notation.prior import ART_SONG, METRES, NO_PICKUP, POP, SWING
from tools.fit.rhythm.melodies import Melody

GRIDS = [Grid(Metre(*map(int, name.split("/"))), 32) for name in METRES]
FEWEST_NOTES = 12
MISSED, MISSED_REPEATS = 0.02, 0.25
"""A transcriber misses some notes, and many of the short ones that repeat a pitch."""


class Song(NamedTuple):
    """`tick_s` is 0 where no tempo is stated. `weight` is below 1 for one of several draws."""

    style: int
    metre: int
    tick_s: float
    ticks: np.ndarray
    ends: np.ndarray
    keys: np.ndarray
    weight: float = 1.0


def in_styles(art_songs: Sequence[Melody], pop_songs: Sequence[Melody]) -> list[Song]:
    """Few pop songs swing, so those in plain eighths are counted again as if they did."""
    songs = [
        song if song.ticks[0] % GRIDS[song.metre].bar else song._replace(style=NO_PICKUP)
        for song in _on_grid(art_songs, ART_SONG)
    ]
    for song in _on_grid(pop_songs, POP):
        swings = np.mean(song.ticks % SIXTEENTH != 0) > 0.2
        songs.append(song._replace(style=SWING if swings else POP))
        if np.all(song.ticks % EIGHTH == 0):
            late = (song.ticks % SIMPLE_BEAT == EIGHTH) * (SIMPLE_BEAT // 6)
            songs.append(song._replace(style=SWING, ticks=song.ticks + late, weight=0.5))
    return songs


def with_missed_notes(song: Song, random: np.random.Generator) -> Song:
    is_quick_repeat = (np.diff(song.keys) == 0) & (np.diff(song.ticks) * song.tick_s < 0.25)
    kept = np.append(
        True, random.random(len(song.keys) - 1) > np.where(is_quick_repeat, MISSED_REPEATS, MISSED)
    )
    return song._replace(ticks=song.ticks[kept], ends=song.ends[kept], keys=song.keys[kept])


def _on_grid(melodies: Sequence[Melody], style: int) -> Iterator[Song]:
    """On the grid of their metre, without the notes that lie off it."""
    for melody in melodies:
        if not melody.time or len(melody.keys) < FEWEST_NOTES:
            continue
        grid = Grid(Metre(*map(int, melody.time.split("/"))), 128)
        if (metre := prior.metre_index(grid)) == len(METRES):
            continue
        exact = melody.onsets / float(grid.tick_quarters)
        ticks = np.rint(exact).astype(int)
        kept = (np.abs(exact - ticks) < 0.4) & GRIDS[metre].is_place[ticks % grid.bar]
        ends = exact + melody.lengths / float(grid.tick_quarters)
        tick_s = (
            60 * float(grid.tick_quarters) / melody.quarters_per_minute if melody.quarters_per_minute else 0
        )
        if kept.sum() >= FEWEST_NOTES:
            yield Song(style, metre, tick_s, ticks[kept], ends[kept], melody.keys[kept])
