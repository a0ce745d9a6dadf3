"""Puts edits into a song's own text. Every line that they do not touch stays as it was."""

import codecs
import warnings
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from intona.files.text import decoded
from intona.formats.ultrastar.header import Header, song_encoding
from intona.formats.ultrastar.parsing import END_OF_LINE, PART, Row, parse_ultrastar, rows_of_voices
from intona.formats.ultrastar.writing import decimal, note_row, ultrastar_text
from intona.model.note import HELD, Kind
from intona.model.piece import Chart, Part, Piece


class _Note(NamedTuple):
    first: int
    end: int
    key: int
    syllable: str
    kind: Kind


def mended_song(data: bytes, path: Path, piece: Piece) -> bytes:
    """`piece` is the song of `data` after edits to its notes, lines, title, artist and gap."""
    with warnings.catch_warnings(action="ignore"):  # they were said when it was opened
        encoding, old = song_encoding(data, path, None), parse_ultrastar(data, path)
    lines = _editable(decoded(data, encoding).split("\n"), old, path)
    header = Header(lines, path)
    places = [[line] for line in lines]  # what stands in the place of each line
    voices = rows_of_voices(lines, header, path).values()
    for rows, before, after in zip(voices, old.parts, piece.parts, strict=True):
        voice = _Voice(lines, places, sorted(rows, key=lambda row: row.beat))
        voice.mend(_notes(before, old.chart), _notes(after, piece.chart))

    def put(key: str, value: str) -> None:
        if key in header.values:
            places[header.values[key][0] - 1] = [f"#{key}:{value}"]
        else:
            places[min(number for number, _ in header.values.values()) - 1].append(f"#{key}:{value}")

    for key, was, value in zip(("TITLE", "ARTIST", "GAP"), _headings(old), _headings(piece), strict=True):
        if value != was:
            put(key, value)
    newline = "\r\n" if b"\r" in data else "\n"

    def text() -> str:
        return newline.join(line for place in places for line in place)

    if not encoding.lower().startswith("utf") or (data.isascii() and text().isascii()):
        with suppress(UnicodeEncodeError):
            return text().encode(encoding)
    if "ENCODING" in header.values and not header.text("ENCODING").upper().startswith("UTF"):
        put("ENCODING", "UTF8")
    return codecs.BOM_UTF8 * data.startswith(codecs.BOM_UTF8) + text().encode(errors="replace")


def _headings(piece: Piece) -> tuple[str, str, str]:
    return piece.title, piece.artist, decimal(1000 * piece.chart.gap_s)


def _notes(part: Part, chart: Chart) -> list[tuple[_Note, bool]]:
    """Each with whether a line ends before it."""

    def beat(time_s: float) -> int:
        return round((time_s - chart.gap_s) / chart.beat_s)

    return [
        (
            _Note(beat(note.onset_s), beat(note.offset_s), note.key, note.syllable, note.kind),
            line > 0 == place,
        )
        for line, phrase in enumerate(part.phrases)
        for place, note in enumerate(phrase.notes)
    ]


def _editable(lines: list[str], song: Piece, path: Path) -> list[str]:
    """The same song with a row for each note of each singer, and with beats that count from the start."""
    header = Header(lines, path)
    voices = rows_of_voices(lines, header, path)
    rows = {row.number: row for voice in voices.values() for row in voice}
    end = next((index for index, line in enumerate(lines) if line.strip() in ("E", "e")), len(lines))
    if len(rows) < sum(map(len, voices.values())):  # "P3" is for both
        body = [line for line in ultrastar_text(song).split("\n")[:-2] if not line.startswith("#")]
        lines = [*(line for line in lines[:end] if line.lstrip().startswith("#")), *body, *lines[end:]]
    elif header.is_relative:
        lines = [*_counted_from_the_start(lines[:end], rows), *lines[end:]]
    is_relative = header.is_relative
    return [line for line in lines if not (is_relative and line.lstrip("# ").upper().startswith("RELATIVE"))]


def _counted_from_the_start(lines: list[str], rows: dict[int, Row]) -> Iterator[str]:
    origins, voice = dict[str, int](), "1"
    for number, line in enumerate(lines, 1):
        if row := rows.get(number):
            line = note_row(row.beat, row.beat + row.beats, row.key, row.syllable, row.kind)
        elif part := PART.fullmatch(line.lstrip()):
            voice = part[1]
        elif end := END_OF_LINE.fullmatch(line.lstrip()):
            origin = origins.get(voice, 0)
            origins[voice], line = origin + int(end[2] or end[1] or 0), f"- {origin + int(end[1] or 0)}"
        yield line


class _Voice:
    """`rows` are those of its notes, in order of time."""

    def __init__(self, lines: list[str], places: list[list[str]], rows: list[Row]) -> None:
        self._lines, self._places, self._rows = lines, places, rows

    def mend(self, old: list[tuple[_Note, bool]], new: list[tuple[_Note, bool]]) -> None:
        matcher = SequenceMatcher(None, [note for note, _ in old], [note for note, _ in new], autojunk=False)
        pairs = [
            pair
            for _, a, a_end, b, b_end in matcher.get_opcodes()
            for pair in zip_longest(range(a, a_end), range(b, b_end))
        ]
        blank = HELD if any(note.syllable for note, _ in new) else ""
        for each in self._rows:
            self._places[each.number - 1] = []
        place = self._places[self._rows[0].number - 1]
        for was, now in pairs:
            if now is None:
                self._drop_line_ends_before(was)
                continue
            (note, starts_line), free = new[now], new[now - 1][0].end
            keeps_end = False
            if was is not None:
                place = self._places[self._rows[was].number - 1]
                is_as_before = (old[was][0].first, old[was - 1][0].end) == (note.first, free)
                fits = all(free <= beat <= note.first for _, beat in self._line_ends_before(was))
                keeps_end = old[was][1] == starts_line and (not starts_line or is_as_before or fits)
                if not keeps_end:
                    self._drop_line_ends_before(was)
            place += [f"- {free}"] * (starts_line and not keeps_end)
            # A row may run on into the next note, and was then read as shorter.
            next_first = new[now + 1][0].first if now + 1 < len(new) else None
            row = None if was is None or old[was][0] != note else self._rows[was]
            if row and (row.beat + row.beats == note.end or next_first == note.end):
                place.append(self._lines[row.number - 1])
            else:
                place.append(note_row(*note._replace(syllable=note.syllable or blank)))

    def _line_ends_before(self, note: int) -> Iterator[tuple[int, int]]:
        """The index and the beat of each."""
        for index in range(self._rows[note].number - 2, -1, -1):
            line = self._lines[index].strip()
            if end := END_OF_LINE.fullmatch(line):
                yield index, int(end[1] or 0)
            elif line and not line.startswith("#"):
                return

    def _drop_line_ends_before(self, note: int) -> None:
        for index, _ in self._line_ends_before(note):
            self._places[index] = []
