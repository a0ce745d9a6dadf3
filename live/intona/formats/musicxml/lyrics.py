"""The words under one note."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from intona.formats.musicxml.signs import numbers_in

MAX_VERSES = 30

_LABEL = re.compile(
    r"[\[(]?(?:(?i:verse|vs?)\.? ?)?(?P<numbers>\d{1,2}(?:\.? ?(?:[-–,.&+/]|u\.|and|et) ?\d{1,2}){0,9})"
    r"(?:(?:\.?[\])]|[.:．、])(?!\d) ?| (?=\W?[^\W\d]))"
    r"|(?P<roman>I{1,3}|IV|VI{0,3})\. (?=\S)"
    r"|[\[(]?(?i:refrain|refr?|chorus|kehrvers|kv|rit|coro|r|℟)(?:[.:/]{1,2}[\])]?|[\])]) (?=\S)|℟\.? ?"
)
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII")
_ELISION = re.compile(r"\s*[\ue550-\ue552]\s*")  # as a music font draws it
_HYPHENS = "-‐‑\u00ad"


class Words(NamedTuple):
    """Each line's syllable, with a space after it if it ends a word.

    `verses` has the numbers that are printed before a line's syllable. `extended` lines hold theirs on.
    """

    lines: dict[int, str]
    verses: dict[int, frozenset[int]]
    extended: frozenset[int]
    is_borrowed: bool = False


def joined(first: Words | None, second: Words | None) -> Words | None:
    """Both on one note."""
    if not (first and second):
        return first or second
    lines = first.lines | {line: first.lines.get(line, "") + text for line, text in second.lines.items()}
    return first._replace(lines=lines, verses=second.verses | first.verses)


def lyric_lines(note: Element) -> Iterator[tuple[int, Element]]:
    """Each `lyric` with a line of its own, counted from the top.

    Sibelius numbers them as "part1verse2", and Finale gives a verse and a chorus the same number.
    """
    taken = set()
    for place, lyric in enumerate(note.findall("lyric")[:MAX_VERSES], 1):
        number = re.search(r"(?<!part)(?<![0-9])[0-9]{1,3}$", lyric.get("number") or lyric.get("name", ""))
        line = int(number[0]) if number else place
        while line in taken:
            line += 1
        taken.add(line)
        yield line, lyric


def words_of(note: Element) -> Words | None:
    lines, verses, extended = {}, {}, set()
    for line, lyric in lyric_lines(note):
        text, goes_on = "", False
        for element in lyric:
            if element.tag == "text":
                text += element.text or ""
            elif element.tag == "elision":
                text += " "
            elif element.tag == "syllabic":
                text, goes_on = text + " ", (element.text or "").strip() in ("begin", "middle")
            elif element.tag == "extend":
                extended.add(line)
        text = " ".join(_ELISION.sub("‿", text).split())
        if label := _LABEL.match(text):
            text = text[label.end() :]
            roman = frozenset({_ROMAN.index(label["roman"]) + 1} if label["roman"] else ())
            if numbers := numbers_in(label["numbers"] or "") | roman:
                verses[line] = numbers
        if not goes_on and len(text) > 1 and text[-1] in _HYPHENS:
            text, goes_on = text[:-1].rstrip(), True
        if text.strip(_HYPHENS + "–—_~ "):
            lines[line] = text + " " * (not goes_on)
    return Words(lines, verses, frozenset(extended)) if lines else None
