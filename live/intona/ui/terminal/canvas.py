"""A grid of character cells to draw on: a tenth of the cost of rich's layouts, and a renderable itself."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style

from intona.dsp.kernel import kernel
from intona.model.units import Frames
from intona.ui.terminal.text import plain

_BRAILLE = 0x2800
_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_DOT_ROWS, _DOT_COLUMNS = _DOT_BITS.shape
_MOST_STEPS = 1000


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int


class Canvas:
    """Styles are rich's strings. One without a background keeps the cell's, and None keeps its whole style.

    Whatever falls outside is clipped. The second cell of a wide character holds "".
    """

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._characters = [[" "] * width for _ in range(height)]
        self._pens = [[""] * width for _ in range(height)]
        self._papers = [[""] * width for _ in range(height)]

    def text(self, x: int, y: int, text: str, style: str | None = "") -> int:
        """Write one line of any text, safely. Returns the column after it."""
        cells = list(text) if text.isascii() and text.isprintable() else _cells(text)
        self._put(x, y, cells, style)
        return x + len(cells)

    def cells(self, x: int, y: int, characters: str, style: str | None = "") -> None:
        """Faster than `text`, for our own characters, each one cell wide."""
        self._put(x, y, list(characters), style)

    def centred(self, y: int, text: str, style: str | None = "") -> None:
        self.text((self.width - _width(text)) // 2, y, text, style)

    def right(self, x: int, y: int, text: str, style: str | None = "") -> int:
        """Write text that ends just before column `x`. Returns the column where it starts."""
        start = x - _width(text)
        self.text(start, y, text, style)
        return start

    def fill(self, x: int, y: int, width: int, height: int, character: str, style: str | None = "") -> None:
        for row in range(y, y + height):
            self._put(x, row, [character] * width, style)

    def plot(
        self,
        xs: ArrayLike,
        ys: ArrayLike,
        style: str | Sequence[str],
        box: Box | None = None,
        choice: ArrayLike | None = None,
    ) -> None:
        """A curve in braille dots through points given in cells, broken at NaN and clipped to `box`.

        `style` may be one for each point, or a few of which `choice` picks one for each point.
        """
        left, top, width, height = box or Box(0, 0, self.width, self.height)
        bounds = max(left, 0), max(top, 0), min(left + width, self.width), min(top + height, self.height)
        cells = _dotted_cells(np.array(xs, float), np.array(ys, float), *map(int, bounds))
        styles, picks = [style] if isinstance(style, str) else style, cells[:, 3]
        if isinstance(style, str):
            picks[:] = 0
        elif choice is not None:
            picks[:] = np.asarray(choice)[picks]
        for x, y, dots, pick in cells.tolist():
            self._split_wide(y, x, x + 1)
            self._characters[y][x], self._pens[y][x] = chr(_BRAILLE + dots), styles[pick]

    def paste(self, x: int, y: int, picture: "Canvas") -> None:
        """Put another canvas here, whole: the cheap way to draw what seldom changes."""
        start, stop = max(x, 0), min(x + picture.width, self.width)
        for row in range(max(y, 0), min(y + picture.height, self.height) if start < stop else 0):
            self._put(x, row, picture._characters[row - y], None)
            self._pens[row][start:stop] = picture._pens[row - y][start - x : stop - x]
            self._papers[row][start:stop] = picture._papers[row - y][start - x : stop - x]

    def copy(self) -> "Canvas":
        twin = Canvas(0, 0)
        twin.width, twin.height = self.width, self.height
        twin._characters, twin._pens, twin._papers = (
            [row.copy() for row in grid] for grid in (self._characters, self._pens, self._papers)
        )
        return twin

    def row(self, y: int) -> tuple[list[str], ...]:
        """All that a row holds, to tell whether it has changed."""
        return self._characters[y], self._pens[y], self._papers[y]

    def runs(self, y: int) -> Iterator[tuple[str, str]]:
        """A row as pieces of text, each with its style."""
        x = 0
        for (pen, paper), cells in groupby(zip(self._pens[y], self._papers[y], strict=True)):
            stop = x + len(list(cells))
            yield "".join(self._characters[y][x:stop]), f"{pen} {paper}"
            x = stop

    def __str__(self) -> str:
        return "\n".join("".join(row).rstrip() for row in self._characters)

    def __rich_console__(self, *_: object) -> Iterator[Segment]:
        for y in range(self.height):
            yield from (Segment(text, Style.parse(style)) for text, style in self.runs(y))
            yield Segment.line()

    def _put(self, x: int, y: int, cells: list[str], style: str | None) -> None:
        start, stop = max(x, 0), min(x + len(cells), self.width)
        if not 0 <= y < self.height or start >= stop:
            return
        row = self._characters[y]
        self._split_wide(y, start, stop)
        row[start:stop] = cells[start - x : stop - x]
        if not row[start]:
            row[start] = " "
        if stop - x < len(cells) and not cells[stop - x]:
            row[stop - 1] = " "
        if style is not None:
            pen, paper = _pen_and_paper(style)
            self._pens[y][start:stop] = [pen] * (stop - start)
            if paper:
                self._papers[y][start:stop] = [paper] * (stop - start)

    def _split_wide(self, y: int, start: int, stop: int) -> None:
        """Blank the other half of a wide character that is about to lose one."""
        row = self._characters[y]
        if not row[start]:
            row[start - 1] = " "
        if stop < self.width and not row[stop]:
            row[stop] = " "


@lru_cache(maxsize=1024)
def _width(text: str) -> int:
    return cell_len(plain(text))


@cache
def _pen_and_paper(style: str) -> tuple[str, str]:
    words = style.split()
    if "on" not in words:
        return style, ""
    at = words.index("on")
    return " ".join(words[:at] + words[at + 2 :]), f"on {words[at + 1]}"


@lru_cache(maxsize=1024)
def _cells(text: str) -> list[str]:
    cells: list[str] = []
    for character in plain(text):
        if width := cell_len(character):
            cells += [character, ""][:width]
        elif cells and character not in "\u200d\ufe0f":  # Terminals disagree on the width of joined emoji.
            cells[-1 if cells[-1] else -2] += character
    return cells


@kernel
def _dotted_cells(xs: Frames, ys: Frames, left: int, top: int, right: int, bottom: int) -> NDArray[np.int64]:
    """A row for each cell that the lines between the points touch: x, y, its dots, and the first point."""
    cells = np.zeros((max(0, right - left) * max(0, bottom - top), 4), np.int64)
    numbers, count = np.zeros(len(cells), np.int64), 0
    for point in range(len(xs)):
        x, y = xs[point] * _DOT_COLUMNS, ys[point] * _DOT_ROWS
        following = min(point + 1, len(xs) - 1)
        dx, dy = xs[following] * _DOT_COLUMNS - x, ys[following] * _DOT_ROWS - y
        if not math.isfinite(x + y):
            continue
        if not math.isfinite(dx + dy):
            dx = dy = 0.0
        steps = min(max(math.ceil(max(abs(dx), abs(dy))), 1), _MOST_STEPS)
        for step in range(steps):
            column, row = math.floor(x + dx * step / steps), math.floor(y + dy * step / steps)
            cell_x, cell_y = column // _DOT_COLUMNS, row // _DOT_ROWS
            if left <= cell_x < right and top <= cell_y < bottom:
                place = (cell_y - top) * (right - left) + cell_x - left
                if not numbers[place]:
                    cells[count, 0], cells[count, 1], cells[count, 3] = cell_x, cell_y, point
                    numbers[place] = count = count + 1
                cells[numbers[place] - 1, 2] |= _DOT_BITS[row % _DOT_ROWS, column % _DOT_COLUMNS]
    return cells[:count]
