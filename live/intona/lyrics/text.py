"""Lyrics as people write them: plain lines with labels such as [Chorus], or LRC with its time stamps."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from intona.lyrics.syllables import guess_language, syllables
from intona.model.errors import IntonaError
from intona.model.note import HELD

MAX_SYLLABLES = 10_000

_TIME = r"(\d{1,3}):(\d{1,2})(?:[.:,](\d{1,6}))?"
_LINE_STAMP = re.compile(rf"\s*\[\s*{_TIME}\s*\]")
_WORD_STAMP = re.compile(rf"[<\[]{_TIME}[>\]]")
_LIKE_A_STAMP = re.compile(r"\[\s*-?\d{1,6}\s*:\s*\d[^\]]{0,12}\]")
# A terminal's colour codes, and the padding of fixed-width exports.
_UNSUNG = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f]")
_TAG = re.compile(r"\[(ti|ar|al|au|lr|by|re|ve|la|id|length|offset|tool|#)\s*:(.*)\]", re.IGNORECASE)
_SECTION = r"(?:pre-?\s?|post-?\s?)?(?:verse|chorus|refrain|bridge|intro|outro|hook|instrumental|solo)\s*\d*"
_LABEL = re.compile(
    rf"\[([^\]]*)\]:?|\(\s*((?:repeat )?{_SECTION})\s*\)|((?:repeat )?{_SECTION})\s*:|(chorus|verse\s*\d+)",
    re.IGNORECASE,
)
_TIMES = re.compile(
    r"(?:^|\s|[(\[])\s*(?:[x×]\s?([2-9])|([2-9])\s?[x×])\s*(?:\)|(?=\]))?(?=\]?:?$)", re.IGNORECASE
)
_LEADING_LABEL = re.compile(rf"\[{_SECTION}[^\]]*\]\s*", re.IGNORECASE)


class Syllable(NamedTuple):
    """`text` starts with a space if it starts a word, but not its line. `spread_s` is the time's error."""

    text: str
    time_s: float | None = None
    spread_s: float = 0.12


@dataclass(frozen=True)
class TextLine:
    """`number` is its row in the text, from 1. It `starts_section` after a label or an empty row."""

    number: int
    syllables: tuple[Syllable, ...]
    starts_section: bool = False

    @property
    def text(self) -> str:
        return "".join(syllable.text for syllable in self.syllables)

    @property
    def time_s(self) -> float | None:
        return self.syllables[0].time_s


@dataclass(frozen=True)
class Lyrics:
    """The lines in the order in which they are sung. `title` and `artist` are an LRC's own."""

    lines: tuple[TextLine, ...] = ()
    title: str = ""
    artist: str = ""

    @property
    def is_timed(self) -> bool:
        return any(line.time_s is not None for line in self.lines)


def parse_lyrics(text: str, language: str | None = None) -> Lyrics:
    """`language` is a code such as "de". By default it is guessed."""
    rows = [row.strip() for row in unicodedata.normalize("NFC", _UNSUNG.sub("", text)).splitlines()]
    tags = {tag[1].lower(): tag[2].strip() for row in rows if (tag := _TAG.fullmatch(row))}
    numbered = [(number, row) for number, row in enumerate(rows, 1) if not _TAG.fullmatch(row)]
    _check_stamps(numbered)
    if language is None:
        language = guess_language(re.sub(r"\[[^\]\n]{0,40}\]|<[\d:.]{,12}>", "", "\n".join(rows)).split())
    if any(map(_LINE_STAMP.match, rows)):
        found = _timed_lines(numbered, language, _offset_s(tags.get("offset") or "0"))
    else:
        found = _plain_lines(numbered, language)
    lines, count = [], 0
    for line in found:
        lines.append(line)
        if (count := count + len(line.syllables)) > MAX_SYLLABLES:
            raise IntonaError(
                f"the lyrics have over {MAX_SYLLABLES:,} syllables. Check that it is the right file."
            )
    if all(line.time_s is not None for line in lines):
        lines.sort(key=lambda line: line.time_s or 0)
    return Lyrics(tuple(lines), tags.get("ti", ""), tags.get("ar", ""))


def _check_stamps(rows: list[tuple[int, str]]) -> None:
    """A mistyped stamp would be sung."""
    for number, row in rows:
        if (stamp := _LIKE_A_STAMP.match(row)) and stamp.end() < len(row) and not _LINE_STAMP.match(row):
            raise IntonaError(
                f"line {number} of the lyrics starts with {stamp[0]}, which is not a time. "
                "Write minutes and seconds, as in [01:02.50]."
            )


def _plain_lines(rows: list[tuple[int, str]], language: str) -> Iterator[TextLine]:
    """A label with no lines under it stands for the lines that it had before. "x2" repeats what it is on."""
    known: dict[str, list[TextLine]] = {}
    for label, times, lines in _sections(rows, language):
        if lines and label:
            known[label] = lines
        for index, line in enumerate((lines := lines or known.get(label, [])) * times):
            yield replace(line, starts_section=index % len(lines) == 0)


def _sections(rows: list[tuple[int, str]], language: str) -> Iterator[tuple[str, int, list[TextLine]]]:
    """Each one's label, how often it is sung, and its lines."""
    label, times = "", 1
    lines: list[TextLine] = []
    seen = set()
    for number, row in rows:
        repeat = _TIMES.search(row)
        row = _TIMES.sub("", row).strip()
        count = int(repeat[1] or repeat[2]) if repeat else 1
        heading = _LABEL.fullmatch(row)
        if repeat and not row:
            times = count
        elif heading or (not row and (lines or label in seen)):
            yield label, times, lines
            seen.add(label)
            label, times, lines = _section_name(heading), count, []
        elif sung := _syllables(_LEADING_LABEL.sub("", row), language):
            lines += [TextLine(number, sung)] * count
    yield label, times, lines


def _section_name(heading: re.Match[str] | None) -> str:
    """ "[Chorus: Ann]" and "Repeat chorus:" are both "chorus"."""
    name = "".join(filter(None, heading.groups())) if heading else ""
    return name.lower().partition(":")[0].removeprefix("repeat").strip()


def _timed_lines(rows: list[tuple[int, str]], language: str, offset_s: float) -> Iterator[TextLine]:
    """A row may have several stamps, one for each time that it is sung, or none."""
    for number, row in rows:
        times_s: list[float | None] = []
        start = 0
        while stamp := _LINE_STAMP.match(row, start):
            times_s.append(_seconds(stamp) - offset_s)
            start = stamp.end()
        words = row[start:].strip()
        if not _LABEL.fullmatch(words) and (sung := _syllables(words, language, offset_s)):
            if times_s[1:]:  # the words' own stamps fit one of the times at most
                sung = tuple(Syllable(syllable.text) for syllable in sung)
            for time_s in times_s or [None]:
                first = sung[0] if sung[0].time_s is not None else Syllable(sung[0].text, time_s)
                yield TextLine(number, (first, *sung[1:]))


def _syllables(row: str, language: str, offset_s: float = 0.0) -> tuple[Syllable, ...]:
    """None for a row of signs alone, such as "♪"."""
    stamps_s, removed = {}, 0
    for stamp in _WORD_STAMP.finditer(row):
        stamps_s[stamp.start() - removed] = _seconds(stamp) - offset_s
        removed += len(stamp[0])
    row = _WORD_STAMP.sub("", row)
    stamps_s = {len(row) - len(row[place:].lstrip()): time_s for place, time_s in stamps_s.items()}
    line: list[Syllable] = []
    signs = ""
    for word in re.finditer(r"\S+", row):
        if any(c.isalnum() for c in word[0]) or (line and HELD in word[0]):
            place = word.start()
            for index, text in enumerate(syllables(word[0], language)):
                place = row.index(text, place)
                space = " " * (bool(line) and not index and text != HELD)
                line.append(Syllable(signs + space + text, stamps_s.get(place)))
                place, signs = place + len(text), ""
        elif line:
            line[-1] = line[-1]._replace(text=f"{line[-1].text} {word[0]}")
        else:
            signs += word[0] + " "
    return tuple(line)


def _seconds(stamp: re.Match[str]) -> float:
    return 60 * int(stamp[1]) + float(f"{stamp[2]}.{stamp[3] or 0}")


def _offset_s(text: str) -> float:
    """In LRC, a positive offset makes the words come sooner."""
    if not re.fullmatch(r"[-+]?\d{1,7}(\.\d*)?", text):
        raise IntonaError(
            f"the lyrics' [offset:{text[:20]}] is not a number. Give milliseconds, such as -250."
        )
    return float(text) / 1000
