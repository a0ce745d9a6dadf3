"""A folder of songs: finding, searching and opening them, and the files that they name."""

import os
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path, PureWindowsPath

from intona.apps.charting import REMARKS, credits
from intona.apps.song_lyrics import spare_folder
from intona.files.reading import open_to_read, read_bytes
from intona.formats.audio.tags import read_tags
from intona.formats.reading import MIDI_SUFFIXES
from intona.formats.ultrastar.parsing import MAX_BYTES, check_ultrastar
from intona.model.errors import IntonaError
from intona.model.piece import Piece, song_name

_SCORE_KINDS = dict.fromkeys(MIDI_SUFFIXES, "MIDI") | {".musicxml": "MusicXML", ".mxl": "MusicXML"}
_AUDIO_SUFFIXES = (".mp3", ".m4a", ".aac", ".ogg", ".oga", ".opus", ".flac", ".wav", ".aif", ".aiff", ".wma")
_VIDEO_SUFFIXES = (
    ".mp4",
    ".mka",
    ".mkv",
    ".mov",
    ".webm",
)  # not listed: beside a chart, they are its picture
_PICTURE_SUFFIXES = (".jpg", ".jpeg", ".png", ".webp")
_TO_BE_MADE = "to be made"
_HEAD_BYTES = 1024
_MOST_REMEMBERED = 100_000
_SONG_HEADER = re.compile(rb"#\s*(TITLE|ARTIST|BPM)\s*:", re.IGNORECASE)
_OLD = re.compile(r"(.+)\.old(-\d+)?")
_SEARCHED_HEADERS = ("GENRE", "LANGUAGE", "YEAR", "EDITION", "TAGS")


@dataclass(frozen=True)
class Entry:
    """`details` is the genre, language and so on; `words`, all that a search looks at."""

    path: Path
    artist: str
    title: str
    details: str
    words: str
    audio: tuple[str, ...] = ()  # the files that a chart names
    is_recording: bool = False
    recording: Path | None = None  # if its chart is kept in the spare folder
    cover: str = ""

    @cached_property
    def has_audio(self) -> bool:
        """Whether there is more to hear than a guide to the tune. A score has its own accompaniment."""
        return self.path.suffix.lower() != ".txt" or any(_is_beside(self.path, each) for each in self.audio)

    def row(self) -> dict[str, str]:
        return {"artist": self.artist, "title": self.title, "details": self.details, "path": str(self.path)}

    @property
    def name(self) -> str:
        return song_name(self.artist, self.title)


@dataclass(frozen=True)
class Library:
    """`faults` has a message for each file that looks like a song and cannot be listed."""

    entries: list[Entry]
    faults: list[str]


def scan(folder: Path, encoding: str | None = None) -> Library:
    """Every song at any depth, by artist and title, and the recordings that no chart names.

    MIDI files and scores are listed by name, unread.
    """
    entries, faults = [], []
    paths = _without_old(list(_files(folder)))
    with warnings.catch_warnings(record=True):  # they are said when the song is sung
        for path in paths:
            try:
                if not is_recording(path) and (entry := _listed(path, encoding)):
                    entries.append(entry)
            except IntonaError as error:
                faults.append(str(error))
        named = {_named(entry.path, reference) for entry in entries for reference in entry.audio}
        for path in paths:
            if path.suffix.lower() in _AUDIO_SUFFIXES and _named(path, path.name) not in named:
                try:
                    spare = _charts_in(spare_folder(path))
                    entry = replace(spare[0], recording=path) if spare else _listed(path, None)
                    entries += [entry] if entry else []
                except IntonaError as error:
                    faults.append(str(error))
    return Library(sorted(entries, key=lambda entry: (entry.words, entry.path)), sorted(faults))


def is_recording(path: Path) -> bool:
    return path.suffix.lower() in _AUDIO_SUFFIXES + _VIDEO_SUFFIXES


def chart_entry(path: Path) -> Entry:
    entry = _entry(path, None)
    assert entry is not None
    return entry


def entry_of(path: Path) -> Entry:
    """Of one song, or of one recording: by the chart that names it, if there is one."""
    if is_recording(path):
        return next(map(chart_entry, charts_naming(path)), None) or _recording_entry(path)
    if not (entry := _entry(path, None)):
        raise IntonaError(
            f'"{path.name}" is no song. Choose a recording, an UltraStar song, MIDI or a score.'
        )
    return entry


def has_recording(song: Piece) -> bool:
    """Whether the sound that it names is there."""
    named = filter(None, (song.chart.audio, song.chart.instrumental))
    return any(song.path and _is_beside(song.path, each) for each in named)


def cover_of(entry: Entry) -> Path | None:
    is_there = entry.cover.lower().endswith(_PICTURE_SUFFIXES) and _is_beside(entry.path, entry.cover)
    return file_beside(entry.path, entry.cover) if is_there else None


def charts_naming(recording: Path) -> list[Path]:
    """Those beside it, or else those in its spare folder."""
    wanted = _named(recording, recording.name)
    beside = [e for e in _charts_in(recording.parent) if wanted in (_named(e.path, each) for each in e.audio)]
    return [entry.path for entry in beside or _charts_in(spare_folder(recording))]


def search(entries: Sequence[Entry], query: str) -> list[Entry]:
    """Those that hold every word of the query, whatever the case and accents."""
    found = list(entries)
    for word in _searchable(query).split():
        found = [entry for entry in found if word in entry.words]
    return found


def file_beside(song_path: Path, reference: str) -> Path:
    """The file that a song names, in any letter case, provided that it lies within the song's folder."""
    folder = Path(os.path.realpath(song_path.parent))
    # Read as on Windows, both kinds of slash separate, and a drive counts as absolute.
    named = PureWindowsPath(reference)
    outside = IntonaError(f'"{reference}" lies outside the song\'s folder. Move it beside "{song_path}".')
    if named.anchor or ".." in named.parts:
        raise outside
    path = folder
    for name in named.parts:
        try:
            matches = [found for found in os.listdir(path) if _folded(found) == _folded(name)]  # noqa: PTH208
        except OSError:
            matches = []
        if not matches:
            raise IntonaError(f'"{reference}" is missing. Put it beside "{song_path}".')
        path = Path(os.path.realpath(path / (name if name in matches else min(matches))))
        if not path.is_relative_to(folder):
            raise outside
    return path


def _is_beside(song_path: Path, reference: str) -> bool:
    try:
        return file_beside(song_path, reference).is_file()
    except IntonaError:
        return False


def _files(folder: Path) -> Iterator[Path]:
    """Links to folders are followed, each folder once."""
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        status = Path(parent).stat()
        if (identity := (status.st_dev, status.st_ino)) in seen and status.st_ino:
            folders.clear()
            continue
        seen.add(identity)
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            if not name.startswith(".") and name.lower().endswith((".txt", *_SCORE_KINDS, *_AUDIO_SUFFIXES)):
                yield Path(parent, name)


def _without_old(paths: list[Path]) -> list[Path]:
    """A song that was mended leaves its earlier self beside it, as song.old.txt."""
    present = set(paths)
    return [
        path
        for path in paths
        if not ((old := _OLD.fullmatch(path.stem)) and path.with_stem(old[1]) in present)
    ]


def _listed(path: Path, encoding: str | None) -> Entry | None:
    """The app lists a folder each time that its screen opens, and reads only what has changed."""
    try:
        status = path.stat()
    except OSError:
        return _read(path, encoding, None)
    entry = _read(path, encoding, (status.st_ino, status.st_mtime_ns, status.st_size))
    return entry and replace(entry)  # a copy looks for its audio afresh


@lru_cache(maxsize=_MOST_REMEMBERED)
def _read(path: Path, encoding: str | None, version: object) -> Entry | None:
    return _recording_entry(path) if is_recording(path) else _entry(path, encoding)


def _entry(path: Path, encoding: str | None) -> Entry | None:
    """None for a text that is no song, such as a licence."""
    if kind := _SCORE_KINDS.get(path.suffix.lower()):
        return Entry(path, "", path.stem, kind, _searchable(f"{path.stem} {kind}"))
    with open_to_read(path, "song") as file:
        data = file.read(MAX_BYTES + 1)
    if not _SONG_HEADER.search(data[:_HEAD_BYTES].replace(b"\0", b"")):
        return None
    header = check_ultrastar(
        data if len(data) <= MAX_BYTES else read_bytes(path, MAX_BYTES, "song"), path, encoding
    )
    artist, title = header.text("ARTIST"), header.text("TITLE") or path.stem
    audio = tuple(filter(None, map(header.text, ("AUDIO", "MP3", "INSTRUMENTAL", "VOCALS"))))
    is_duet = b"\nP2" in data or b"\nP 2" in data
    remark = header.text("COMMENT") * (header.text("COMMENT") in REMARKS)
    details = ", ".join(
        filter(None, [remark, "duet" if is_duet else "", *map(header.text, _SEARCHED_HEADERS)])
    )
    words = _searchable(f"{artist} {title} {details}".lstrip())
    return Entry(path, artist, title, details, words, audio, cover=header.text("COVER"))


def _recording_entry(path: Path) -> Entry:
    tags = read_tags(path)
    artist, title = credits(tags.artist, tags.title or path.stem)
    words = _searchable(f"{artist} {title} {_TO_BE_MADE}".lstrip())
    return Entry(path, artist, title, _TO_BE_MADE, words, is_recording=True)


def _charts_in(folder: Path) -> list[Entry]:
    entries = []
    with warnings.catch_warnings(record=True):
        for path in _without_old(sorted(folder.glob("*.[tT][xX][tT]"))):
            with suppress(IntonaError):
                entries.append(_entry(path, None))
    return [entry for entry in entries if entry]


def _named(song_path: Path, reference: str) -> str:
    """What a reference comes to, in any letter case."""
    return _folded(str(song_path.parent.joinpath(*PureWindowsPath(reference).parts)))


def _folded(name: str) -> str:
    """macOS stores accents apart from their letters."""
    return unicodedata.normalize("NFKD", name.casefold())


def _searchable(text: str) -> str:
    if text.isascii():
        return text.lower()
    return "".join(letter for letter in _folded(text) if not unicodedata.combining(letter))
