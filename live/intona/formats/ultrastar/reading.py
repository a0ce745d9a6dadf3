"""UltraStar songs (.txt): the unversioned format and versions 1 and 2, as real libraries hold them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from intona.formats.saving import write_text
from intona.formats.storage import MEGABYTE, read_bytes
from intona.formats.ultrastar.header import Header, decode_song
from intona.model.errors import IntonaError
from intona.model.song import MAX_SONG_S, Kind, Line, Part, Song, SongNote

MAX_BYTES = MEGABYTE
MIDDLE_C = 60

_NOTE = re.compile(r"([!-~])\s*(-?\d{1,9})\s+(-?\d{1,9})\s+(-?\d{1,9})(?:\s(.*))?")
_END_OF_LINE = re.compile(r"-\s*(?:(-?\d{1,9})(?:\s+(-?\d{1,9}))?)?\s*")
_PART = re.compile(r"[Pp]\s*([1-9])\s*")
_ORDINARY = re.compile(
    rb"((?:\xef\xbb\xbf)?(?:#[^\r\n]*\r?\n)++)"
    rb"(?:[:*FRG] \d{1,6} \d{1,3} -?\d{1,3} [^\r\n]*+\r?\n|- \d{1,6}(?: \d{1,6})?\r?\n)++E?\s*"
)
_FIRST_BEAT = re.compile(rb"\n[:*FRG] (\d+)")
_KINDS = {kind.value: kind for kind in Kind}
_OWN_HEADERS = re.compile(
    "VERSION|ENCODING|RELATIVE|BPM|GAP|START|END|TITLE|ARTIST|MP3|AUDIO|INSTRUMENTAL|(DUETSINGER)?P[1-9]"
)
# Version 2 counts these in other units than the version that is written.
_VERSION_2_UNITS = ("VIDEOGAP", "PREVIEWSTART", "MEDLEYSTART", "MEDLEYEND")


def read_ultrastar(path: Path) -> Song:
    return parse_ultrastar(read_bytes(path, MAX_BYTES, "song"), path)


def check_ultrastar(data: bytes, path: Path) -> Header:
    """Raise as `parse_ultrastar` would, and return the header; ten times as fast for an ordinary song."""
    ordinary = _ORDINARY.fullmatch(data)
    if not ordinary:
        parse_ultrastar(data, path)
        return Header(decode_song(data).split("\n"), path)
    header = Header(decode_song(ordinary[1]).split("\n"), path)
    beats = list(map(int, _FIRST_BEAT.findall(data)))
    is_in_order = beats and beats == sorted(beats)
    gap_ms, _, _ = map(header.number, ("GAP", "START", "END"))
    if (
        header.is_relative
        or not is_in_order
        or abs(gap_ms or 0) / 1000 + (beats[-1] + 999) * header.beat_s() > MAX_SONG_S
    ):
        parse_ultrastar(data, path)
    return header


def parse_ultrastar(data: bytes, path: Path) -> Song:
    rows = decode_song(data).split("\n")
    header = Header(rows, path)
    is_version_2 = header.major_version() == 2
    body = _Body(path, header.beat_s(), (header.number("GAP") or 0) / 1000, header.is_relative)
    for number, row in enumerate(rows, 1):
        if row.strip() in ("E", "e"):
            break
        body.read(number, row.lstrip())
    end_ms = header.number("END") or 0
    return Song(
        title=header.text("TITLE") or path.stem,
        artist=header.text("ARTIST"),
        parts=body.parts(header),
        beat_s=body.beat_s,
        gap_s=body.gap_s,
        start_s=max(0, (header.number("START") or 0) / (1000 if is_version_2 else 1)),
        end_s=end_ms / 1000 if end_ms > 0 else None,
        audio=header.text("AUDIO") or header.text("MP3"),
        instrumental=header.text("INSTRUMENTAL"),
        other_headers=tuple(
            (key, header.text(key))
            for key in header.values
            if not _OWN_HEADERS.fullmatch(key) and not (is_version_2 and key in _VERSION_2_UNITS)
        ),
        path=path,
    )


@dataclass
class _Track:
    lines: list[list[SongNote]] = field(default_factory=lambda: [[]])
    origin_beat: int = 0
    latest_beat: int | None = None


class _Body:
    def __init__(self, path: Path, beat_s: float, gap_s: float, is_relative: bool) -> None:
        self._path, self.beat_s, self.gap_s, self._is_relative = path, beat_s, gap_s, is_relative
        self._track = _Track()
        self._tracks = {1: self._track}
        self._number = 0

    def read(self, number: int, row: str) -> None:
        self._number = number
        if not row or row.startswith("#"):
            return
        if end := _END_OF_LINE.fullmatch(row):
            self._track.lines.append([])
            if self._is_relative:
                self._track.origin_beat += int(end[2] or end[1] or 0)
        elif part := _PART.fullmatch(row):
            self._track = self._tracks.setdefault(int(part[1]), _Track())
        elif note := _NOTE.fullmatch(row):
            self._add(note[1], int(note[2]), int(note[3]), int(note[4]), note[5] or "")
        elif row.startswith("B "):
            raise self._fault(
                "changes the tempo, which UltraStar no longer allows. Save it from a song editor"
            )
        else:
            raise self._fault(f'"{row[:30]}" is not a note. A note looks like ": 12 4 7 la"')

    def parts(self, header: Header) -> tuple[Part, ...]:
        parts = tuple(
            Part(
                header.text(f"P{number}") or header.text(f"DUETSINGERP{number}"),
                tuple(Line(tuple(notes)) for notes in track.lines if notes),
            )
            for number, track in sorted(self._tracks.items())
            if any(track.lines)
        )
        if not parts:
            raise IntonaError(f'"{self._path}" has no notes. Fetch the song again.')
        return parts

    def _add(self, sign: str, beat: int, beats: int, pitch: int, text: str) -> None:
        track = self._track
        beat += track.origin_beat
        if track.latest_beat is not None and beat < track.latest_beat:
            raise self._fault(
                f"time jumps back from beat {track.latest_beat} to {beat}. "
                'If a second voice starts here, put "P2" above it; if lines count anew, add #RELATIVE:yes'
            )
        track.latest_beat = beat
        onset_s, offset_s = (self.gap_s + b * self.beat_s for b in (beat, beat + max(beats, 0)))
        if max(-onset_s, offset_s) > MAX_SONG_S:
            raise self._fault("the note lies more than an hour from the start. Check its beat, #BPM and #GAP")
        # The specification allows freestyle for a sign that it does not know.
        kind = _KINDS.get(sign.upper(), Kind.FREESTYLE) if beats > 0 else Kind.FREESTYLE
        key = MIDDLE_C + pitch
        if not 0 <= key < 128:
            key = MIDDLE_C + pitch % 12
        track.lines[-1].append(SongNote(onset_s, offset_s, key, text, kind))

    def _fault(self, message: str) -> IntonaError:
        return IntonaError(f'"{self._path}", line {self._number}: {message}.')


def write_ultrastar(song: Song, path: Path) -> None:
    write_text(path, ultrastar_text(song))


def ultrastar_text(song: Song) -> str:
    """Version 1.0.0, which every game reads."""
    is_duet = len(song.parts) > 1
    headers = [
        ("VERSION", "1.0.0"),
        ("TITLE", song.title),
        ("ARTIST", song.artist),
        ("MP3", song.audio),
        ("INSTRUMENTAL", song.instrumental),
        ("BPM", _decimal(15 / song.beat_s)),
        ("GAP", _decimal(1000 * song.gap_s)),
        ("START", _decimal(song.start_s) if song.start_s else ""),
        ("END", _decimal(1000 * song.end_s) if song.end_s else ""),
        *((f"P{number}", part.name) for number, part in enumerate(song.parts, 1)),
        *song.other_headers,
    ]
    rows = [f"#{key}:{value}" for key, value in headers if value]
    for number, part in enumerate(song.parts, 1):
        rows += [f"P{number}"] * is_duet + list(_note_rows(song, part))
    return "".join(re.sub("[\r\n]", " ", row) + "\n" for row in [*rows, "E"])


def _note_rows(song: Song, part: Part) -> Iterator[str]:
    def beat(time_s: float) -> int:
        return round((time_s - song.gap_s) / song.beat_s)

    for index, line in enumerate(part.lines):
        if index:
            yield f"- {beat(min(part.lines[index - 1].offset_s, line.onset_s))}"
        for note in line.notes:
            first, last = beat(note.onset_s), beat(note.offset_s)
            yield f"{note.kind.value} {first} {last - first} {note.key - MIDDLE_C} {note.text}"


def _decimal(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")
