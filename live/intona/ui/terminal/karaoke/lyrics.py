"""The line being sung, lit syllable by syllable, and the next."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache

from rich.cells import cell_len

from intona.model.piece import Phrase
from intona.ui.lyric_lines import LINGER_S, LitSyllable, lyric_lines
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.karaoke.marks import GOLD
from intona.ui.terminal.text import shorten

_TALLEST_ROWS = 12


_Rows = list[list[LitSyllable]]


class Lyrics:
    def __init__(self, lines: Sequence[Phrase]) -> None:
        self._lines = lyric_lines(lines)
        self._until_s = [line.until_s for line in self._lines]

    def draw(self, canvas: Canvas, y: int, now_s: float, colour: str) -> None:
        """In two rows."""
        if (index := bisect_right(self._until_s, now_s)) == len(self._lines):
            return
        syllables = self._lines[index].syllables
        width = sum(cell_len(text) for text, _, _ in syllables)
        sung = sum(cell_len(text) for text, onset_s, _ in syllables if onset_s <= now_s)
        x = (canvas.width - width) // 2
        if width > canvas.width:
            x = max(canvas.width - width, min(0, canvas.width // 2 - sung))
        if count_in := self._count_in(index, now_s):
            x = max(x, len(count_in[0]) + 1)
            canvas.right(x - 1, y, *count_in)
        for text, onset_s, offset_s in syllables:
            style = "bold" if now_s < onset_s else f"bold {colour}"
            canvas.text(x, y, text, style)
            if onset_s <= now_s < offset_s:
                canvas.text(x + len(text) - len(text.lstrip()), y, text.strip(), f"{style} reverse")
            x += cell_len(text)
        self._draw_next(canvas, y + 1, index)

    def draw_big(self, canvas: Canvas, box: Box, now_s: float, colour: str) -> None:
        """As large as fits `box`, with the next line small below. Failing that, as `draw` does."""
        if (index := bisect_right(self._until_s, now_s)) == len(self._lines):
            return
        from intona.ui.terminal.karaoke.big_letters import big_letters

        height, rows = _wrapped(self._lines[index].syllables, box.width - 2, box.height - 2)
        if not rows:
            self.draw(canvas, box.y + box.height // 2, now_s, colour)
            return
        if count_in := self._count_in(index, now_s):
            canvas.centred(box.y, *count_in)
        fitting = (box.height - 2) // height
        current = max(0, sum(row[0].onset_s <= now_s + LINGER_S for row in rows) - 1)
        rows = rows[min(current, max(0, len(rows) - fitting)) :][:fitting]
        for number, row in enumerate(rows):
            y = box.y + (box.height - height * len(rows)) // 2 + number * height
            pictures = [big_letters(syllable.text, height) for syllable in row]
            x = (box.width - sum(len(picture[0]) for picture in pictures)) // 2
            for (_, onset_s, offset_s), picture in zip(row, pictures, strict=True):
                style = "" if now_s < onset_s else GOLD if now_s < offset_s else colour
                for down, cells in enumerate(picture):
                    canvas.cells(x, y + down, cells, style)
                if onset_s <= now_s < offset_s:  # for a screen without colour
                    canvas.cells(x, y + height - 1, picture[-1].replace(" ", "▁"), style)
                x += len(picture[0])
        self._draw_next(canvas, box.y + box.height - 1, index)

    def _count_in(self, index: int, now_s: float) -> tuple[str, str] | None:
        """Its text and style."""
        counts_s = self._lines[index].counts_s
        if not (left := sum(count_s > now_s for count_s in counts_s)):
            return None
        return (
            ("● " * left, f"bold {GOLD}")
            if left < len(counts_s)
            else (f"{counts_s[-1] - now_s:.0f} s ", theme.DIM)
        )

    def _draw_next(self, canvas: Canvas, y: int, index: int) -> None:
        if index + 1 < len(self._lines):
            canvas.centred(y, shorten(self._lines[index + 1].text, canvas.width), theme.DIM)


@lru_cache(maxsize=8)
def _wrapped(line: tuple[LitSyllable, ...], width: int, height: int) -> tuple[int, _Rows]:
    """The tallest letters in which the line fits, or else the smallest, and the line broken into rows."""
    from intona.ui.terminal.karaoke.big_letters import LEAST_ROWS, big_letters, can_draw

    words: _Rows = []
    for before, syllable in zip([None, *line], line, strict=False):
        if before is None or before.text.endswith(" ") or syllable.text.startswith(" "):
            words.append([])
        words[-1].append(syllable)
    found: tuple[int, _Rows] = (0, [])
    sizes = (
        range(min(_TALLEST_ROWS, height), LEAST_ROWS - 1, -1) if all(can_draw(s.text) for s in line) else ()
    )
    for size in sizes:
        lengths = [sum(len(big_letters(each.text, size)[0]) for each in word) for word in words]
        if max(lengths) > width:
            continue
        rows: _Rows = []
        room = 0
        for word, length in zip(words, lengths, strict=True):
            if length > room:
                rows, room = [*rows, []], width
            rows[-1] += word
            room -= length
        found = size, rows
        if size * len(rows) <= height:
            break
    return found
