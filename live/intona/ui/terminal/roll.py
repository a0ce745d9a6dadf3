"""A piano roll: time runs to the right, and pitch upwards."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas

KEYBOARD_WIDTH = 6
_BLACK_KEYS = frozenset({1, 3, 6, 8, 10})


class Roll:
    """Shows the keys from `low_midi` to `high_midi`, both included, and the time from `start_s` to `end_s`.

    The first `KEYBOARD_WIDTH` columns of the box are the keyboard; `area` is the rest.
    """

    def __init__(
        self, canvas: Canvas, box: Box, low_midi: float, high_midi: float, start_s: float, end_s: float
    ) -> None:
        self._canvas, self._box = canvas, box
        self.area = Box(box.x + KEYBOARD_WIDTH, box.y, max(1, box.width - KEYBOARD_WIDTH), max(1, box.height))
        self._top_midi, self._start_s = high_midi + 0.5, start_s
        self._rows_per_key = self.area.height / (high_midi - low_midi + 1)
        self._columns_per_s = self.area.width / (end_s - start_s)

    def column(self, time_s: float) -> int:
        return math.floor(self.area.x + (time_s - self._start_s) * self._columns_per_s)

    def row(self, midi: float) -> int:
        return math.floor(self.area.y + (self._top_midi - midi) * self._rows_per_key)

    def grid(self, name_of_key: Callable[[int], str], played: Collection[int] = ()) -> None:
        """The keyboard, with the `played` keys lit, and a lane for each key."""
        rows = []
        for y in range(self._box.y, self._box.y + self._box.height):
            key = round(self._top_midi - (y - self._box.y + 0.5) / self._rows_per_key)
            black, named, lit = key % 12 in _BLACK_KEYS, self.row(key) == y, key in played
            rows.append((name_of_key(key) if named and (lit or not black) else "", black, named, lit))
        self._canvas.paste(self._box.x, self._box.y, _grid(tuple(rows), self.area.width))

    def bar(
        self, onset_s: float, offset_s: float, midi: float, style: str = theme.NOTE_BAR, character: str = ""
    ) -> None:
        """A note. If `style` is a background, traces go over it, and without colour it is a line."""
        x, top, width, height = self.area
        first = self.column(onset_s)
        start, stop = max(first, x), min(max(self.column(offset_s), first + 1), x + width)
        rows = max(1, round(self._rows_per_key))
        y = (
            round(top + (self._top_midi - midi) * self._rows_per_key - rows / 2)
            if rows > 1
            else self.row(midi)
        )
        if not character:
            has_paper = "on" in style.split()
            character = "─" if has_paper else "█"
            style = f"{style.split()[-1]} {style}" if style.startswith("on ") else style
        for row in range(max(y, top), min(y + rows, top + height)):
            self._canvas.fill(start, row, stop - start, 1, character, style)

    def trace(
        self, times_s: ArrayLike, midi: ArrayLike, style: str | Sequence[str], choice: ArrayLike | None = None
    ) -> None:
        """A contour, with a gap wherever `midi` is 0. For `style` and `choice`, see `Canvas.plot`."""
        pitch = np.asarray(midi, float)
        xs = self.area.x + (np.asarray(times_s, float) - self._start_s) * self._columns_per_s
        ys = np.where(pitch > 0, self.area.y + (self._top_midi - pitch) * self._rows_per_key, np.nan)
        self._canvas.plot(xs, ys, style, self.area, choice)


@lru_cache(maxsize=32)
def _grid(rows: tuple[tuple[str, bool, bool, bool], ...], width: int) -> Canvas:
    """Each row is a name, and whether its key is black, has its middle here, and is played."""
    canvas = Canvas(KEYBOARD_WIDTH + width, len(rows))
    for y, (name, black, named, lit) in enumerate(rows):
        style = theme.PLAYED_KEY if lit else theme.BLACK_KEY if black else theme.WHITE_KEY
        canvas.text(0, y, f"{name:>{KEYBOARD_WIDTH - 1}} ", style)
        if black and not name:
            canvas.text(KEYBOARD_WIDTH - 2, y, "  ", theme.PLAYED_KEY if lit else theme.WHITE_KEY)
        if not black:
            dots = ("   ·" * width)[:width] if named else " " * width
            canvas.cells(KEYBOARD_WIDTH, y, dots, f"{theme.FAINT} {theme.WHITE_KEY_LANE}")
    return canvas
