"""A piano roll: time runs to the right, and pitch upwards."""

import math
from collections.abc import Callable, Collection, Sequence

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
        x, top, width, _ = self.area
        for y in range(top, top + self._box.height):
            key = round(self._top_midi - (y - top + 0.5) / self._rows_per_key)
            black, named = key % 12 in _BLACK_KEYS, self.row(key) == y
            style = theme.PLAYED_KEY if key in played else theme.BLACK_KEY if black else theme.WHITE_KEY
            name = name_of_key(key) if named and (not black or key in played) else ""
            self._canvas.text(self._box.x, y, f"{name:>{KEYBOARD_WIDTH - 1}} ", style)
            if black and not name:
                self._canvas.text(x - 2, y, "  ", theme.PLAYED_KEY if key in played else theme.WHITE_KEY)
            if not black:
                dots = ("   ·" * width)[:width] if named else " " * width
                self._canvas.cells(x, y, dots, f"{theme.FAINT} {theme.WHITE_KEY_LANE}")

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

    def trace(self, times_s: ArrayLike, midi: ArrayLike, style: str | Sequence[str]) -> None:
        """A contour, with a gap wherever `midi` is 0. `style` may be one for each point."""
        pitch = np.asarray(midi, float)
        xs = self.area.x + (np.asarray(times_s, float) - self._start_s) * self._columns_per_s
        ys = np.where(pitch > 0, self.area.y + (self._top_midi - pitch) * self._rows_per_key, np.nan)
        self._canvas.plot(xs, ys, style, self.area)
