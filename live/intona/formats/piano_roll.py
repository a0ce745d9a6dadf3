"""A take as a picture: the contour over the notes, in rows like the systems of a score."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from intona.formats.drawing import Box, Drawing, Label, Line, Shape
from intona.model.names import note_name
from intona.model.take import Take, TakePart
from intona.model.units import Frames

MAX_ROWS = 10

_WIDTH, _LEFT, _RIGHT, _TOP, _BETWEEN_ROWS = 1200, 48, 20, 52, 36
_ROW_S = 15
_TALLEST_KEY, _TALLEST_ROW = 14, 400
_FEWEST_KEYS = 13
_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600)
_MOST_TICKS = 20
_TITLE_CHARACTERS = 70
_BLACK_KEYS = (1, 3, 6, 8, 10)
_LEAP_SEMITONES = 3
_PAPER, _SHADE, _GRID, _INK, _PENCIL = "#ffffff", "#f1f2f5", "#d9dce3", "#1c2230", "#666d7c"
# A bar and its contour, in hues that stay apart for colour-blind eyes (Okabe and Ito).
_COLOURS = (("#a9d0ee", "#08487a"), ("#f7d391", "#8f5400"), ("#9cdcc6", "#00614a"), ("#ebbcd6", "#8c2f64"))


@dataclass(frozen=True)
class _Row:
    start_s: float
    length_s: float
    top: float
    keys: range
    key_height: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s

    @property
    def height(self) -> float:
        return len(self.keys) * self.key_height

    def x(self, time_s: float) -> float:
        return _LEFT + (time_s - self.start_s) / self.length_s * (_WIDTH - _LEFT - _RIGHT)

    def y(self, midi: float) -> float:
        return self.top + (self.keys[-1] + 0.5 - midi) * self.key_height


def piano_roll(take: Take, title: str) -> Drawing:
    """A take too long for `MAX_ROWS` rows is squeezed into them."""
    keys = _key_range(take)
    key_height = min(_TALLEST_KEY, _TALLEST_ROW / len(keys))
    count = min(max(math.ceil(take.duration_s / _ROW_S), 1), MAX_ROWS)
    length_s = max(math.ceil(take.duration_s / count), 1)
    stride = len(keys) * key_height + _BETWEEN_ROWS
    height = math.ceil(_TOP + count * stride)
    shapes: list[Shape] = [Box(0, 0, _WIDTH, height, _PAPER), *_heading(title, list(take.parts))]
    contours = [(part.contour.times_s, part.contour.midi(take.a4_hz)) for part in take.parts.values()]
    for index in range(count):
        row = _Row(index * length_s, length_s, _TOP + index * stride, keys, key_height)
        shapes += [*_keyboard(row), *_clock(row)]
        for part, (bar, _) in zip(take.parts.values(), _COLOURS, strict=False):
            shapes += _bars(row, part, bar)
        for contour, (_, ink) in zip(contours, _COLOURS, strict=False):
            shapes += _contour(row, *contour, ink)
    return Drawing(_WIDTH, height, shapes)


def _key_range(take: Take) -> range:
    keys = [note.key for part in take.parts.values() for note in part.notes] or [60]
    low, high = min(keys) - 2, max(keys) + 2
    spare = max(_FEWEST_KEYS - (high + 1 - low), 0)
    return range(low - spare // 2, high + 1 + spare - spare // 2)


def _heading(title: str, parts: list[str]) -> Iterator[Shape]:
    yield Label(_LEFT, 32, title[:_TITLE_CHARACTERS], _INK, 18)
    if len(parts) > 1:
        for index, (name, (bar, ink)) in enumerate(zip(parts, _COLOURS, strict=False)):
            x = _WIDTH - _RIGHT - 72 * (len(parts) - index)
            yield Box(x, 22, 20, 10, bar, 3)
            yield Label(x + 26, 32, name, ink, 13)


def _keyboard(row: _Row) -> Iterator[Shape]:
    left, right = row.x(row.start_s), row.x(row.end_s)
    for key in row.keys:
        if key % 12 in _BLACK_KEYS:
            yield Box(left, row.y(key + 0.5), right - left, row.key_height, _SHADE)
        elif row.key_height >= 9 or key % 12 in (0, 7):
            yield Label(left - 6, row.y(key) + 3.5, note_name(key), _PENCIL if key % 12 else _INK, 10, "end")
    # Between B and C, and between E and F, no black key parts the lanes.
    for edge in {row.keys.start, row.keys.stop, *(key for key in row.keys if key % 12 in (0, 5))}:
        yield Line([(left, row.y(edge - 0.5)), (right, row.y(edge - 0.5))], _GRID, 0.7)


def _clock(row: _Row) -> Iterator[Shape]:
    step_s = next((step for step in _TICKS_S if row.length_s / step <= _MOST_TICKS), _TICKS_S[-1])
    bottom = row.top + row.height
    for time_s in range(math.ceil(row.start_s / step_s) * step_s, int(row.end_s) + 1, step_s):
        yield Line([(row.x(time_s), row.top), (row.x(time_s), bottom)], _GRID, 0.7)
        yield Label(row.x(time_s), bottom + 14, f"{time_s // 60}:{time_s % 60:02}", _PENCIL, 10, "middle")


def _bars(row: _Row, part: TakePart, colour: str) -> Iterator[Shape]:
    for note in part.notes:
        if note.offset_s > row.start_s and note.onset_s < row.end_s:
            left, right = row.x(max(note.onset_s, row.start_s)), row.x(min(note.offset_s, row.end_s))
            # A pixel short, so that repeated notes stay apart.
            width = max(right - left - 1, 0.5)
            yield Box(
                left,
                row.y(note.key + 0.5),
                width,
                row.key_height,
                colour,
                min(3, width / 3, row.key_height / 3),
            )


def _contour(row: _Row, times_s: Frames, midi: Frames, colour: str) -> Iterator[Shape]:
    first, last = np.searchsorted(times_s, [row.start_s, row.end_s])
    frames = slice(first, last + 1, max((last - first) // (2 * _WIDTH), 1))
    times_s, midi = times_s[frames], midi[frames]
    shown = (midi > row.keys.start - 0.5) & (midi < row.keys.stop - 0.5)
    breaks = np.flatnonzero(~shown[1:] | ~shown[:-1] | (np.abs(np.diff(midi)) > _LEAP_SEMITONES)) + 1
    for run in np.split(np.arange(len(midi)), breaks):
        if len(run) > 1:
            yield Line([(row.x(times_s[frame]), row.y(midi[frame])) for frame in run], colour, 1.3)
