"""The line being sung, lit syllable by syllable, and the next."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from rich.cells import cell_len

from intona.apps.karaoke.backing import COUNT_S, COUNTS
from intona.model.note import HELD
from intona.model.piece import Phrase
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.karaoke.marks import GOLD
from intona.ui.terminal.text import plain, shorten

_LINGER_S = 0.3
_REST_WORTH_A_COUNT_S = 2.0
_TALLEST_ROWS = 12


class _Syllable(NamedTuple):
    text: str
    onset_s: float
    offset_s: float


_Rows = list[list[_Syllable]]


class Lyrics:
    """A line stays for a moment after its end, unless the next is close behind."""

    def __init__(self, lines: Sequence[Phrase]) -> None:
        self._lines = [_syllables(line) for line in lines]
        self._texts = [line.text for line in lines]
        ends_s = [line.offset_s for line in lines]
        self._rests_s = [
            math.inf,
            *(line.onset_s - end_s for line, end_s in zip(lines[1:], ends_s, strict=False)),
        ]
        self._until_s = [
            end_s + min(_LINGER_S, rest_s / 4)
            for end_s, rest_s in zip(ends_s, [*self._rests_s[1:], math.inf], strict=True)
        ]

    def draw(self, canvas: Canvas, y: int, now_s: float, colour: str) -> None:
        """In two rows."""
        if (index := bisect_right(self._until_s, now_s)) == len(self._lines):
            return
        syllables = self._lines[index]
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

        height, rows = _wrapped(self._lines[index], box.width - 2, box.height - 2)
        if not rows:
            self.draw(canvas, box.y + box.height // 2, now_s, colour)
            return
        if count_in := self._count_in(index, now_s):
            canvas.centred(box.y, *count_in)
        fitting = (box.height - 2) // height
        current = max(0, sum(row[0].onset_s <= now_s + _LINGER_S for row in rows) - 1)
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
        wait_s = self._lines[index][0].onset_s - now_s
        if wait_s <= 0 or self._rests_s[index] < _REST_WORTH_A_COUNT_S:
            return None
        counts = math.ceil(wait_s / COUNT_S)
        return ("● " * counts, f"bold {GOLD}") if counts <= COUNTS else (f"{wait_s:.0f} s ", theme.DIM)

    def _draw_next(self, canvas: Canvas, y: int, index: int) -> None:
        if index + 1 < len(self._texts):
            canvas.centred(y, shorten(self._texts[index + 1], canvas.width), theme.DIM)


@lru_cache(maxsize=8)
def _wrapped(line: tuple[_Syllable, ...], width: int, height: int) -> tuple[int, _Rows]:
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


def _syllables(line: Phrase) -> tuple[_Syllable, ...]:
    """A syllable lasts through the notes that hold it."""
    syllables: list[_Syllable] = []
    for note in line.notes:
        text = plain(note.syllable).replace(HELD, "")
        if not syllables or syllables[-1].text.endswith(" "):
            text = text.lstrip()
        if syllables and not text.strip():
            held = syllables.pop()
            syllables.append(_Syllable(held.text + text[:1], held.onset_s, note.offset_s))
        else:
            syllables.append(_Syllable(text, note.onset_s, note.offset_s))
    return tuple(syllables)
