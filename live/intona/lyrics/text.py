"""Lyrics as lines of syllables, in the order sung, from text with labels such as [Chorus] or with times."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

from intona.lyrics.rows import WORD_STAMP, Row, read_rows, seconds
from intona.lyrics.syllables import guess_language, is_known_language, syllables
from intona.lyrics.unsung import SECTION, sung_rows
from intona.model.errors import IntonaError
from intona.model.note import HELD

MAX_SYLLABLES = 10_000
CLAUSE_ENDS = ",.;:!?…)、。，！？"

_ENOUGH_WORDS = 30
_LABEL = re.compile(
    rf"\[([^\]]*)\]:?|\(\s*((?:repeat )?{SECTION}|music|applause)\s*\)|((?:repeat )?{SECTION})\s*:"
    rf"|((?:repeat )?(?:chorus|refrain|estribillo|ritornello|припев)|{SECTION}(?<=\d))",
    re.IGNORECASE,
)
_TIMES = re.compile(
    r"(?:^|\s|[(\[])\s*(?:[x×]\s?([2-9])|([2-9])\s?[x×])\s*(?:\)|(?=\]))?(?=\]?:?$)", re.IGNORECASE
)
_LEADING_LABEL = re.compile(rf"(\[{SECTION}[^\]]*\]|{SECTION}:)\s*(?=[^\W\d]{{2}}|\w\W)", re.IGNORECASE)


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
    singer: str = ""
    is_heard: bool = False  # whether the speech model has found it

    @property
    def text(self) -> str:
        return "".join(syllable.text for syllable in self.syllables)

    @property
    def time_s(self) -> float | None:
        return self.syllables[0].time_s


@dataclass(frozen=True)
class Lyrics:
    """The lines in the order in which they are sung. `title` and `artist` are the file's own.

    `left_out` names what else the text held, and is empty if it held nothing else. `language` is empty
    unless it was given, or the words leave no doubt.
    """

    lines: tuple[TextLine, ...] = ()
    title: str = ""
    artist: str = ""
    left_out: str = ""
    language: str = ""

    @property
    def is_timed(self) -> bool:
        return any(line.time_s is not None for line in self.lines)

    @property
    def has_word_times(self) -> bool:
        later = [each for line in self.lines for each in line.syllables[1:] if each.text[0] == " "]
        return bool(later) and all(each.time_s is not None for each in later)


def parse_lyrics(text: str, language: str | None = None, is_all_sung: bool = False) -> Lyrics:
    """`language` is a code such as "de". By default it is guessed."""
    rows, tags = read_rows(text)
    rows, left_out = (rows, {}) if is_all_sung else sung_rows(rows, tags.get("ti", ""))
    words = [word for row in rows for word in WORD_STAMP.sub("", row.text).split()]
    known = language or tags.get("la", "") * is_known_language(tags.get("la", ""))
    language = known or guess_language(words)
    times_s = [time_s for row in rows for time_s in row.times_s]
    # Lyrics that nobody has timed yet may have the same stamp on every row.
    if times_s and (len(set(times_s)) > 1 or len(times_s) == 1):
        found = _timed_lines(rows, language, _offset_s(tags.get("offset") or "0"))
    else:
        found = _plain_lines(rows, language)
    lines, count = [], 0
    for line in found:
        lines.append(line)
        if (count := count + len(line.syllables)) > MAX_SYLLABLES:
            raise IntonaError(
                f"the lyrics have over {MAX_SYLLABLES:,} syllables. Check that it is the right file."
            )
    if all(line.time_s is not None for line in lines):
        lines.sort(key=lambda line: line.time_s or 0)
    kinds = (f"{kind} ({line_numbers(row.number for row in each)})" for kind, each in left_out.items())
    return Lyrics(
        tuple(lines),
        tags.get("ti", ""),
        tags.get("ar", tags.get("st", "")),
        ", ".join(kinds),
        known or language * (len(words) >= _ENOUGH_WORDS),
    )


def line_numbers(numbers: Iterable[int]) -> str:
    """For a message: "line 4", or "lines 1 to 3, 7"."""
    ordered = sorted(set(numbers))
    runs = [[n for _, n in run] for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    listed = ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs[:4])
    return f"line{'s' * (len(ordered) > 1)} {listed}{' and on' * (len(runs) > 4)}"


def _plain_lines(rows: list[Row], language: str) -> Iterator[TextLine]:
    """A label with no lines under it stands for the lines that it had before. "x2" repeats what it is on."""
    known: dict[str, list[TextLine]] = {}
    for label, times, lines in _sections(rows, language):
        if lines and label:
            known[label] = lines
        for index, line in enumerate((lines := lines or known.get(label, [])) * times):
            yield replace(line, starts_section=index % len(lines) == 0)


def _sections(rows: list[Row], language: str) -> Iterator[tuple[str, int, list[TextLine]]]:
    """Each one's label, how often it is sung, and its lines."""
    label, times = "", 1
    lines: list[TextLine] = []
    seen = set()
    for row in (each for whole in rows for each in _label_apart(whole)):
        repeat = _TIMES.search(row.text)
        text = _TIMES.sub("", row.text).strip()
        count = int(repeat[1] or repeat[2]) if repeat else 1
        heading = _LABEL.fullmatch(text)
        if repeat and not text:
            times = count
        elif heading or (not text and (lines or label in seen)):
            yield label, times, lines
            seen.add(label)
            label, times, lines = _section_name(heading), count, []
        elif sung := _syllables(text, language):
            lines += [TextLine(row.number, sung, singer=row.singer)] * count
    yield label, times, lines


def _label_apart(row: Row) -> list[Row]:
    """ "Chorus: Sing along" is two rows."""
    label = _LEADING_LABEL.match(row.text)
    return [replace(row, text=label[1]), replace(row, text=row.text[label.end() :])] if label else [row]


def _section_name(heading: re.Match[str] | None) -> str:
    """ "[Chorus: Ann]" and "Repeat chorus:" are both "chorus"."""
    name = "".join(filter(None, heading.groups())) if heading else ""
    return name.lower().partition(":")[0].removeprefix("repeat").strip()


def _timed_lines(rows: list[Row], language: str, offset_s: float) -> Iterator[TextLine]:
    """A row may have several stamps, one for each time that it is sung, or none."""
    for row in (_label_apart(whole)[-1] for whole in rows):
        if not _LABEL.fullmatch(row.text) and (sung := _syllables(row.text, language, offset_s)):
            if row.times_s[1:]:  # the words' own stamps fit one of the times at most
                sung = tuple(Syllable(syllable.text) for syllable in sung)
            times_s: list[float | None] = [each - offset_s for each in row.times_s]
            for time_s in times_s or [None]:
                first = sung[0] if sung[0].time_s is not None else Syllable(sung[0].text, time_s)
                yield TextLine(row.number, (first, *sung[1:]), singer=row.singer)


def _syllables(row: str, language: str, offset_s: float = 0.0) -> tuple[Syllable, ...]:
    """None for a row of signs alone, such as "♪"."""
    stamps_s, removed = {}, 0
    for stamp in WORD_STAMP.finditer(row):
        stamps_s[stamp.start() - removed] = seconds(stamp) - offset_s
        removed += len(stamp[0])
    row = WORD_STAMP.sub("", row)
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


def _offset_s(text: str) -> float:
    """In LRC, a positive offset makes the words come sooner."""
    if not re.fullmatch(r"[-+]?\d{1,7}(\.\d*)?", text):
        raise IntonaError(
            f"the lyrics' [offset:{text[:20]}] is not a number. Give milliseconds, such as -250."
        )
    return float(text) / 1000
