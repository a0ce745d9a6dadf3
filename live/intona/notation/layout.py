"""Makes a piece of notes on the grid: where it starts, its bars, and its tempo map."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from intona.model.metre import Metre
from intona.model.piece import Part, Piece
from intona.model.scales import Key
from intona.model.timeline import ZERO, Changes, T, Timeline
from intona.notation.grid import SIXTEENTH, THIRTY_SECOND
from intona.notation.reading import Rhythm
from intona.notation.values import Placed, choose_ends


def lay_out(
    parts: Mapping[str, Sequence[Placed]], rhythm: Rhythm, key: Key, *, has_pickup: bool
) -> tuple[Piece, float]:
    """Also returns the beats from the first note to a bar line. Needs at least one note.

    Unless it `has_pickup`, a first bar that is more than half full is completed with rests.
    """
    grid = rhythm.grid
    ends = {name: choose_ends(notes, grid, rhythm.tempo_map) for name, notes in parts.items()}
    first = min(notes[0].tick for notes in parts.values() if notes)
    last = max(each[-1] for each in ends.values() if each)
    lines = _bar_lines(rhythm, first, last)
    origin = first - first % (grid.beat if first % THIRTY_SECOND else SIXTEENTH)
    if (2 * origin < lines[0] + lines[1] and not has_pickup) or last <= lines[1]:
        origin = lines[0]

    def beat(tick: int) -> Fraction:
        return (tick - origin) * grid.tick_quarters

    knots = rhythm.tempo_map.ticks
    knots = np.concatenate([[origin], knots[(knots > origin) & (knots < last)], [last]])
    times_s = rhythm.tempo_map.seconds(knots)
    tempos = 60 * float(grid.tick_quarters) * np.diff(knots) / np.diff(times_s)
    timeline = Timeline(
        _changes(
            [(beat(int(tick)), round(float(tempo), 3)) for tick, tempo in zip(knots, tempos, strict=False)]
        ),
        _changes(
            [
                (max(beat(start), ZERO), Metre(grid.metre.count * (end - start) // grid.bar, grid.metre.unit))
                for start, end in pairwise(lines)
            ]
        ),
        ((ZERO, key),),
        float(times_s[0]),
        beat(lines[1]) if origin > lines[0] else ZERO,
    )
    written = (
        Part.sung(
            name,
            [
                replace(note, start=beat(tick), end=beat(end))
                for (tick, note), end in zip(notes, ends[name], strict=True)
            ],
        )
        for name, notes in parts.items()
    )
    return Piece("", tuple(written), timeline), (lines[1] - first) % grid.bar / grid.counted_beat


def _bar_lines(rhythm: Rhythm, first: int, last: int) -> list[int]:
    """Those of the bars that hold the ticks from `first` to `last`. The first bar is a whole one."""
    bar = rhythm.grid.bar
    known = rhythm.bar_lines or (0,)
    following = bisect_right(known, first)
    second = known[following] if following < len(known) else known[-1]
    lines = [first - (first - second) % bar]
    lines += [lines[0] + bar, *(line for line in known if line > lines[0] + bar)]
    lines += range(lines[-1] + bar, last + bar, bar)
    return lines[: max(bisect_right(lines, last - 1) + 1, 2)]


def _changes(values: Sequence[tuple[Fraction, T]]) -> Changes[T]:
    return tuple(
        change for index, change in enumerate(values) if index == 0 or change[1] != values[index - 1][1]
    )
