"""UltraStar songs (.txt): the unversioned format and versions 1 and 2, as real libraries hold them."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from intona.files.reading import MEGABYTE, read_bytes
from intona.formats.ultrastar.header import Header, song_text
from intona.model.errors import IntonaError, warn
from intona.model.note import Kind, PartNote
from intona.model.piece import MAX_SONG_S, Chart, Part, Phrase, Piece
from intona.model.timeline import ZERO, Timeline

MAX_BYTES = MEGABYTE
MIDDLE_C = 60

_NOTE = re.compile(r"([!-~])\s*(-?\d{1,9})\s+(-?\d{1,9})\s+(-?\d{1,9})(?:\s(.*))?")
END_OF_LINE = re.compile(r"-\s*(?:(-?\d{1,9})(?:\s+(-?\d{1,9}))?)?\s*")
PART = re.compile(r"[Pp]\s*([1-9])\s*")
_ORDINARY = re.compile(
    rb"((?:\xef\xbb\xbf)?(?:#[^\r\n]*\r?\n)++)"
    rb"(?:[:*FRG] \d{1,6} \d{1,3} -?\d{1,3} [^\r\n]*+\r?\n|- \d{1,6}(?: \d{1,6})?\r?\n)++E?\s*"
)
_FIRST_BEAT = re.compile(rb"\n[:*FRG] (\d+)")
_KINDS = {kind.value: kind for kind in Kind}
_OWN_HEADERS = re.compile(
    "VERSION|ENCODING|RELATIVE|BPM|GAP|START|END|TITLE|ARTIST|MP3|AUDIO|INSTRUMENTAL|VOCALS|(DUETSINGER)?P[1-9]"
)
# Version 2 counts these in other units than the version that is written.
_VERSION_2_UNITS = ("VIDEOGAP", "PREVIEWSTART", "MEDLEYSTART", "MEDLEYEND")
_BOTH = 3
_SLOWEST_SYLLABLE_S = 0.6  # twice the usual: beyond it, beats a quarter as long are likelier
_FASTEST_OLD_BPM = 600
_MOST_SHARE_OVERLAPPING = 0.25
_FEW_OVERLAPS = 8


class Row(NamedTuple):
    """A note as the file gives it. `phrase` counts the ends of lines above it."""

    beat: int
    beats: int
    key: int
    syllable: str
    kind: Kind
    phrase: int
    number: int


def read_ultrastar(path: Path, encoding: str | None = None) -> Piece:
    return parse_ultrastar(read_bytes(path, MAX_BYTES, "song"), path, encoding)


def check_ultrastar(data: bytes, path: Path, encoding: str | None = None) -> Header:
    """Raise as `parse_ultrastar` would, and return the header; ten times as fast for an ordinary song."""
    ordinary = _ORDINARY.fullmatch(data)
    is_plain = ordinary and ordinary[1].isascii()
    text = ordinary[1].decode() if ordinary and is_plain else song_text(data, path, encoding)
    header = Header(text.split("\n"), path)
    beats = list(map(int, _FIRST_BEAT.findall(data))) if ordinary else []
    gap_ms, _, _ = map(header.number, ("GAP", "START", "END"))
    if (
        not beats
        or header.is_relative
        or beats != sorted(beats)
        or abs(gap_ms or 0) / 1000 + (beats[-1] + 999) * header.beat_s() > MAX_SONG_S
    ):
        parse_ultrastar(data, path, encoding)
    return header


def parse_ultrastar(data: bytes, path: Path, encoding: str | None = None) -> Piece:
    lines = song_text(data, path, encoding).split("\n")
    header = Header(lines, path)
    beat_s, gap_s = header.beat_s(), (header.number("GAP") or 0) / 1000
    voices = rows_of_voices(lines, header, path)
    has_new_units = header.major_version() == 2
    if has_new_units and _has_old_units(voices, beat_s):
        warn(
            f'"{path}" says version 2, but its #BPM seems to be counted as in version 1, and was read so. '
            "If the song runs four times too fast, multiply #BPM by 4 and its beats likewise."
        )
        has_new_units, beat_s = False, beat_s / 4
    parts = tuple(
        Part(header.text(f"P{n}") or header.text(f"DUETSINGERP{n}"), _phrases(rows, beat_s, gap_s, path))
        for n, rows in voices.items()
    )
    end_ms = header.number("END") or 0
    chart = Chart(
        beat_s,
        gap_s,
        start_s=max(0, (header.number("START") or 0) / (1000 if has_new_units else 1)),
        end_s=end_ms / 1000 if end_ms > 0 else None,
        is_duet=len(parts) > 1,
        audio=header.text("AUDIO") or header.text("MP3"),
        instrumental=header.text("INSTRUMENTAL"),
        vocals=header.text("VOCALS"),
        other_headers=tuple(
            (key, header.text(key))
            for key in header.values
            if not _OWN_HEADERS.fullmatch(key) and not (has_new_units and key in _VERSION_2_UNITS)
        ),
    )
    title, artist = header.text("TITLE") or path.stem, header.text("ARTIST")
    return Piece(title, parts, _timeline(beat_s, gap_s), artist=artist, chart=chart, path=path)


def rows_of_voices(lines: list[str], header: Header, path: Path) -> dict[int, list[Row]]:
    body = _Body(path, header.is_relative)
    for number, line in enumerate(lines, 1):
        if line.strip() in ("E", "e"):
            break
        body.read(number, line.lstrip())
    return body.voices(header)


@dataclass
class _Voice:
    rows: list[Row] = field(default_factory=list)
    origin_beat: int = 0


class _Body:
    def __init__(self, path: Path, is_relative: bool) -> None:
        self._path, self._is_relative = path, is_relative
        self._voice = _Voice()
        self._voices = {1: self._voice}
        self._phrase = 0

    def read(self, number: int, line: str) -> None:
        if not line or line.startswith("#"):
            return
        if end := END_OF_LINE.fullmatch(line):
            self._phrase += 1
            if self._is_relative:
                self._voice.origin_beat += int(end[2] or end[1] or 0)
        elif part := PART.fullmatch(line):
            self._phrase += 1
            self._voice = self._voices.setdefault(int(part[1]), _Voice())
        elif note := _NOTE.fullmatch(line):
            beat, beats, pitch = self._voice.origin_beat + int(note[2]), max(int(note[3]), 0), int(note[4])
            # The specification allows freestyle for a sign that it does not know.
            kind = _KINDS.get(note[1].upper(), Kind.FREESTYLE) if beats else Kind.FREESTYLE
            key = MIDDLE_C + (pitch if 0 <= MIDDLE_C + pitch < 128 else pitch % 12)
            self._voice.rows.append(Row(beat, beats, key, note[5] or "", kind, self._phrase, number))
        elif line.startswith("B "):
            problem = "changes the tempo, which UltraStar no longer allows. Save it from a song editor"
            raise _fault(self._path, number, problem)
        else:
            raise _fault(self._path, number, f'"{line[:30]}" is not a note. A note looks like ": 12 4 7 la"')

    def voices(self, header: Header) -> dict[int, list[Row]]:
        """P3 stands for both singers, unless the song names a third."""
        voices = {number: voice.rows for number, voice in sorted(self._voices.items()) if voice.rows}
        if not voices:
            raise IntonaError(f'"{self._path}" has no notes. Fetch the song again.')
        if max(voices) == _BOTH and not (header.text("P3") or header.text("DUETSINGERP3")):
            return {number: voices.get(number, []) + voices[_BOTH] for number in (1, 2)}
        return voices


def _has_old_units(voices: dict[int, list[Row]], beat_s: float) -> bool:
    """UltraStar Play writes "2.0.0" over a #BPM that is still a quarter of the beats."""
    steps = [b - a for rows in voices.values() for a, b in pairwise(sorted({row.beat for row in rows}))]
    return len(steps) > 1 and 60 / beat_s < _FASTEST_OLD_BPM and median(steps) * beat_s > _SLOWEST_SYLLABLE_S


def _phrases(rows: list[Row], beat_s: float, gap_s: float, path: Path) -> tuple[Phrase, ...]:
    """The format does not demand order. One voice sings a note at a time, so each ends by the next."""
    ordered = sorted(rows, key=lambda row: row.beat)
    _refuse_mixed_voices(rows, ordered, path)
    phrases: list[list[PartNote]] = []
    begun = set()
    for row, following in zip(ordered, [*ordered[1:], None], strict=True):
        end = row.beat + row.beats
        if max(-(gap_s + row.beat * beat_s), gap_s + end * beat_s) > MAX_SONG_S:
            problem = "the note lies more than an hour from the start. Check its beat, #BPM and #GAP"
            raise _fault(path, row.number, problem)
        end = min(end, following.beat) if following else end
        if row.phrase not in begun:
            begun.add(row.phrase)
            phrases.append([])
        note = PartNote(gap_s + row.beat * beat_s, gap_s + end * beat_s, row.key, row.syllable, row.kind)
        phrases[-1].append(note if end > row.beat else replace(note, kind=Kind.FREESTYLE))
    if sum(a.beat + a.beats > b.beat for a, b in pairwise(ordered)) > max(_FEW_OVERLAPS, len(rows) // 4):
        warn(
            f'many notes of "{path}" overlap, and each was ended where the next starts. Check their lengths.'
        )
    return tuple(Phrase(tuple(notes)) for notes in phrases)


def _refuse_mixed_voices(rows: list[Row], ordered: list[Row], path: Path) -> None:
    """Lines that run through each other are a duet without its "P2", or count from each line's start."""
    changes = sum(a.phrase != b.phrase for a, b in pairwise(ordered))
    clashes = sum(a.phrase != b.phrase and a.beat + a.beats > b.beat for a, b in pairwise(ordered))
    jump = next(((a, b) for a, b in pairwise(rows) if b.beat < a.beat and a.phrase != b.phrase), None)
    if jump and clashes > _MOST_SHARE_OVERLAPPING * changes:
        raise _fault(
            path,
            jump[1].number,
            f"time jumps back from beat {jump[0].beat} to {jump[1].beat}. "
            'If a second voice starts here, put "P2" above it; if lines count anew, add #RELATIVE:yes',
        )


def _timeline(beat_s: float, gap_s: float) -> Timeline:
    """A chart states no bars. Its #BPM is most often the song's tempo, doubled a few times."""
    tempo = 15 / beat_s
    while tempo >= 160:
        tempo /= 2
    return Timeline(((ZERO, tempo),), start_s=gap_s)


def _fault(path: Path, number: int, problem: str) -> IntonaError:
    return IntonaError(f'"{path}", line {number}: {problem}.')
