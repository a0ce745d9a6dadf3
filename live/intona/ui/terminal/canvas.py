"""A grid of character cells to draw on: a tenth of the cost of rich's layouts, and a renderable itself."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style

from intona.ui.terminal.text import plain

_BRAILLE = 0x2800
_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_DOT_ROWS, _DOT_COLUMNS = _DOT_BITS.shape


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
        cells = list(text) if text.isascii() and text.isprintable() else _cells(plain(text))
        self._put(x, y, cells, style)
        return x + len(cells)

    def cells(self, x: int, y: int, characters: str, style: str | None = "") -> None:
        """Faster than `text`, for our own characters, each one cell wide."""
        self._put(x, y, list(characters), style)

    def centred(self, y: int, text: str, style: str | None = "") -> None:
        self.text((self.width - cell_len(plain(text))) // 2, y, text, style)

    def right(self, x: int, y: int, text: str, style: str | None = "") -> int:
        """Write text that ends just before column `x`. Returns the column where it starts."""
        start = x - cell_len(plain(text))
        self.text(start, y, text, style)
        return start

    def fill(self, x: int, y: int, width: int, height: int, character: str, style: str | None = "") -> None:
        for row in range(y, y + height):
            self._put(x, row, [character] * width, style)

    def plot(self, xs: ArrayLike, ys: ArrayLike, style: str | Sequence[str], box: Box | None = None) -> None:
        """A curve in braille dots through points given in cells, broken at NaN and clipped to `box`.

        `style` may be one for each point.
        """
        left, top, width, height = box or Box(0, 0, self.width, self.height)
        columns, rows, points = _dots(np.asarray(xs, float) * _DOT_COLUMNS, np.asarray(ys, float) * _DOT_ROWS)
        x, y = columns // _DOT_COLUMNS, rows // _DOT_ROWS
        inside = (x >= max(left, 0)) & (x < min(left + width, self.width))
        inside &= (y >= max(top, 0)) & (y < min(top + height, self.height))
        cells, first, which = np.unique((y * self.width + x)[inside], return_index=True, return_inverse=True)
        patterns = np.full(len(cells), _BRAILLE)
        np.bitwise_or.at(patterns, which, _DOT_BITS[rows % _DOT_ROWS, columns % _DOT_COLUMNS][inside])
        for cell, pattern, point in zip(
            cells.tolist(), patterns.tolist(), points[inside][first].tolist(), strict=True
        ):
            row, column = divmod(cell, self.width)
            self._split_wide(row, column, column + 1)
            self._characters[row][column] = chr(pattern)
            self._pens[row][column] = style if isinstance(style, str) else style[point]

    def copy(self) -> "Canvas":
        twin = Canvas(0, 0)
        twin.width, twin.height = self.width, self.height
        twin._characters, twin._pens, twin._papers = (
            [row.copy() for row in grid] for grid in (self._characters, self._pens, self._papers)
        )
        return twin

    def row(self, y: int) -> tuple[list[str], ...]:
        """A copy of all that a row holds, to tell whether it has changed."""
        return self._characters[y].copy(), self._pens[y].copy(), self._papers[y].copy()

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


@cache
def _pen_and_paper(style: str) -> tuple[str, str]:
    words = style.split()
    if "on" not in words:
        return style, ""
    at = words.index("on")
    return " ".join(words[:at] + words[at + 2 :]), f"on {words[at + 1]}"


def _cells(text: str) -> list[str]:
    cells: list[str] = []
    for character in text:
        if width := cell_len(character):
            cells += [character, ""][:width]
        elif cells and character not in "\u200d\ufe0f":  # Terminals disagree on the width of joined emoji.
            cells[-1 if cells[-1] else -2] += character
    return cells


def _dots(xs: NDArray[np.float64], ys: NDArray[np.float64]) -> tuple[NDArray[np.int64], ...]:
    """The column and row of every dot on the lines between the points, and the point that each follows."""
    known = np.flatnonzero(np.isfinite(xs) & np.isfinite(ys))
    dx, dy = (np.diff(values, append=np.nan)[known] for values in (xs, ys))
    joined = np.isfinite(dx + dy)
    dx, dy = np.where(joined, dx, 0), np.where(joined, dy, 0)
    steps = np.ceil(np.maximum(abs(dx), abs(dy))).clip(1, 1000).astype(int)
    line = np.repeat(np.arange(len(known)), steps)
    along = (np.arange(len(line)) - (np.cumsum(steps) - steps)[line]) / steps[line]
    points = known[line]
    columns, rows = np.floor(xs[points] + along * dx[line]), np.floor(ys[points] + along * dy[line])
    return columns.astype(np.int64), rows.astype(np.int64), points
