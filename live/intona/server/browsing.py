"""The folders of this computer, for the file chooser: a browser never tells where a file lies."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec
import platformdirs

from intona.model.errors import IntonaError

MAX_ENTRIES = 2000
_AUDIO = ".wav .flac .mp3 .m4a .aac .ogg .oga .opus .aif .aiff .caf .wma .amr .3gp .webm .mp4 .mov .mkv"
_LYRICS = ".txt .lrc .srt .vtt .cho .chordpro"
_NAMES = {"audio": "recordings", "score": "scores", "lyrics": "lyrics"}


class Entry(msgspec.Struct, frozen=True):
    name: str
    path: str
    is_folder: bool = True


class Listing(msgspec.Struct, frozen=True):
    path: str
    parent: str | None
    entries: list[Entry]
    places: list[Entry]
    remark: str


def listing(folder: str | None, kinds: Sequence[str]) -> Listing:
    """The folders in `folder`, then its files of these kinds. Hidden ones are left out."""
    path = Path(os.path.abspath(Path(folder or "~").expanduser()))  # noqa: PTH100, as links are to be kept
    if not path.is_dir():
        raise IntonaError(f'there is no folder "{path}". Check its name.')
    suffixes, entries = _suffixes(kinds), []
    for child in path.iterdir():
        with suppress(OSError, UnicodeEncodeError):
            child.name.encode()
            if not child.name.startswith(".") and (child.is_dir() or child.suffix.lower() in suffixes):
                entries.append(Entry(child.name, str(child), child.is_dir()))
    entries.sort(key=lambda entry: (not entry.is_folder, entry.name.casefold()))
    remark = f"Only the first {MAX_ENTRIES} of {len(entries)} are shown." if entries[MAX_ENTRIES:] else ""
    if kinds and all(entry.is_folder for entry in entries):
        remark = f"No {' or '.join(_NAMES.get(kind, 'files') for kind in kinds)} in this folder."
    parent = None if path.parent == path else str(path.parent)
    return Listing(str(path), parent, entries[:MAX_ENTRIES], _places(), remark)


def is_offered(path: Path) -> bool:
    is_known = path.suffix.lower() in _suffixes(["audio", "score", "lyrics"])
    return path.is_absolute() and (path.is_dir() or (is_known and path.is_file()))


def _suffixes(kinds: Sequence[str]) -> set[str]:
    from intona.formats.reading import PIECE_SUFFIXES

    known = {"audio": _AUDIO.split(), "score": PIECE_SUFFIXES, "lyrics": _LYRICS.split()}
    return {suffix for kind in kinds for suffix in known.get(kind, ())}


def _places() -> list[Entry]:
    places = {
        "Home": Path.home(),
        "Music": platformdirs.user_music_path(),
        "Documents": platformdirs.user_documents_path(),
        "Downloads": platformdirs.user_downloads_path(),
    }
    if Path.cwd() not in places.values():
        places.setdefault(Path.cwd().name or str(Path.cwd()), Path.cwd())
    return [Entry(name, str(path)) for name, path in places.items() if path.is_dir()]
