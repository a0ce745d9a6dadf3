"""The texts of a printed score, as strips of SVG as wide as the page. Units are tenths of a millimetre."""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple
from xml.sax.saxutils import escape

from intona.model.piece import Credits

PAGE_WIDTH, MARGIN = 2100, 150

_WIDTH = PAGE_WIDTH - 2 * MARGIN
_TITLE, _SUBTITLE, _PLAIN, _SMALL = 65, 44, 36, 27
_LONGEST_TITLE = 300
_LEADING = 1.25
_MOST_ROWS = 16  # in a strip, which no page break divides
_ANCHORS = {"start": MARGIN, "middle": PAGE_WIDTH // 2, "end": PAGE_WIDTH - MARGIN}


class Strip(NamedTuple):
    svg: str
    height: int


def heading(title: str, credits: Credits) -> Iterator[Strip]:
    """The author of the words stands on the left, and that of the music on the right."""
    yield from _strips(_TITLE, middle=_wrapped(title[:_LONGEST_TITLE], _TITLE, _WIDTH))
    yield from _strips(_SUBTITLE, middle=_wrapped(credits.subtitle, _SUBTITLE, _WIDTH))
    width = (_WIDTH - 2 * _PLAIN) // 2 if credits.words and credits.music else _WIDTH
    left, right = (_wrapped(text, _PLAIN, width) for text in (credits.words, credits.music))
    yield from _strips(_PLAIN, start=left, end=right)


def paragraphs(text: str) -> Iterator[Strip]:
    for paragraph in filter(None, text.split("\n\n")):
        yield from _strips(_PLAIN, start=["", *_wrapped(paragraph, _PLAIN, _WIDTH)])


def small_print(text: str) -> Iterator[Strip]:
    return _strips(_SMALL, middle=_wrapped(text, _SMALL, _WIDTH))


def _strips(size: int, **columns: Sequence[str]) -> Iterator[Strip]:
    """Each column is named after its anchor."""
    rows = list(zip_longest(*columns.values(), fillvalue=""))
    for first in range(0, len(rows), _MOST_ROWS):
        own = rows[first : first + _MOST_ROWS]
        texts = "".join(
            f'<text x="{_ANCHORS[anchor]}" y="{(place * _LEADING + 1) * size:g}" text-anchor="{anchor}">'
            f"{escape(text)}</text>"
            for place, row in enumerate(own)
            for anchor, text in zip(columns, row, strict=True)
            if text
        )
        height = round((len(own) * _LEADING + 0.25) * size)
        yield Strip(
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {PAGE_WIDTH} {height}" '
            f'font-family="Times, serif" font-size="{size}">{texts}</svg>',
            height,
        )


def _wrapped(text: str, size: int, width: int) -> list[str]:
    """Broken between words, or anywhere in a script that has no spaces."""
    lines = []
    for written in text.splitlines():
        line, room = "", width / size
        for letter in written:
            if _ems(letter) > room:
                full, _, line = line.rpartition(" ") if " " in line else (line, "", "")
                lines.append(full)
                room = width / size - sum(map(_ems, line))
            line, room = line + (letter if letter.isprintable() else " "), room - _ems(letter)
        lines.append(line)
    return lines


def _ems(letter: str) -> float:
    """A width that a run of such letters does not exceed."""
    if unicodedata.east_asian_width(letter) in "WF" or letter in "MW":
        return 1.0
    return 0.72 if letter.isupper() or letter in "mw" else 0.28 if letter in " iljt.,:;'" else 0.52
