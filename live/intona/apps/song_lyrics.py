"""Where a recording's lyrics come from: the user, a file of its name, its tags, or an earlier hearing."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from intona.files.reading import open_to_read, user_folder
from intona.files.text import read_lyrics
from intona.formats.audio.tags import read_tags
from intona.formats.saving import is_writable, write_text
from intona.lyrics.lrc import Heard, heard_mark
from intona.lyrics.speech_model import NO_MODEL, model_name
from intona.model.errors import IntonaError

if TYPE_CHECKING:
    from intona.lyrics.text import Lyrics

AUTO = "auto"

# Lyrics that an output has pushed aside are NAME.old.txt.
_ENDINGS = (".lrc", ".txt", ".srt", ".vtt", ".cho", ".chordpro", ".old.lrc", ".old.txt", ".heard.lrc")
_CHART_HEADER = re.compile(r"^#\s*BPM\s*:", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class ChartSources:
    """`lyrics` is their text, or "auto" to hear them. None looks for them first, and "" has none.

    `title` and `artist` are used where no tags give any. `speech_model` is a name on the Hugging Face hub,
    a folder, or "none". `vocals` is the voice's stem. With `keeps_keys`, notes keep the take's keys. With
    `saves_heard`, words that are heard are saved for the recording.
    """

    lyrics: str | None = None
    title: str = ""
    artist: str = ""
    language: str | None = None
    speech_model: str | None = None
    vocals: Path | None = None
    encoding: str | None = None
    keeps_keys: bool = False
    saves_heard: bool = True

    def check(self) -> None:
        """Before any work is done."""
        if model_name(self.speech_model) == NO_MODEL and self.lyrics == AUTO:
            raise IntonaError(
                '--lyrics auto needs a speech model, and "none" is chosen. Name one, or a file.'
            )
        if self.language is not None:
            from intona.lyrics.syllables import check_language

            check_language(self.language)
        if self.lyrics and self.lyrics != AUTO:
            _parsed(self.lyrics, self.language)


class Found(NamedTuple):
    """`heard` is set if a speech model wrote `text`."""

    text: str
    lyrics: "Lyrics"
    heard: Heard | None


def find_lyrics(recording: Path | None, sources: ChartSources) -> Found | None:
    """None if they are to be heard. What a person wrote or mended comes before what was only heard."""
    if sources.lyrics == AUTO and recording is None:
        raise IntonaError("--lyrics auto hears the words in a recording of one singer. Give a file of words.")
    if sources.lyrics not in (None, AUTO) or recording is None:
        return _parsed(sources.lyrics or "", sources.language)
    unmended = None
    for text, is_current in _texts(recording, sources):
        heard = heard_mark(text)
        if heard and not heard.is_mended:
            is_as_asked = sources.language in (None, heard.language)
            is_as_asked &= sources.speech_model in (None, NO_MODEL, heard.model)
            unmended = unmended or (text if is_current and is_as_asked else None)
        elif (heard or sources.lyrics is None) and (found := _parsed(text, sources.language)).lyrics.lines:
            return found
    return _parsed(unmended, sources.language) if unmended else None


def save_heard(recording: Path, text: str) -> Path:
    """As NAME.lrc, or as NAME.heard.lrc if there are other lyrics, which then still come first."""
    has_others = not all(heard_mark(_head(path)) for path in lyrics_files(recording))
    path = song_folder(recording) / f"{recording.stem}{'.heard' * has_others}.lrc"
    write_text(path, text)
    return path


def lyrics_files(recording: Path) -> list[Path]:
    """Those that have its name, and are not charts."""
    named = (
        folder / f"{recording.stem}{case(ending)}"
        for folder in (recording.parent, spare_folder(recording))
        for ending in _ENDINGS
        for case in (str.lower, str.upper)
    )
    return [path for path in named if path.is_file() and not _CHART_HEADER.search(_head(path))]


def song_folder(recording: Path) -> Path:
    return recording.parent if is_writable(recording.parent) else spare_folder(recording)


def spare_folder(recording: Path) -> Path:
    """Where the song of a recording is kept if its own folder cannot be written to."""
    return user_folder() / "songs" / hashlib.sha256(os.fsencode(recording.absolute())).hexdigest()[:16]


def _texts(recording: Path, sources: ChartSources) -> Iterator[tuple[str, bool]]:
    """Each with whether it is as new as the recording, which may have been sung again under its name."""
    for path in lyrics_files(recording):
        if sources.lyrics is None or path.suffix.lower() == ".lrc":
            yield read_lyrics(path, sources.encoding), path.stat().st_mtime >= recording.stat().st_mtime
    yield read_tags(recording).lyrics, True


def _parsed(text: str, language: str | None) -> Found:
    from intona.lyrics.text import parse_lyrics

    if _CHART_HEADER.search(text):
        raise IntonaError("the lyrics are an UltraStar chart. Give --lyrics plain words, or an .lrc file.")
    return Found(text, parse_lyrics(text, language), heard_mark(text))


def _head(path: Path) -> str:
    with open_to_read(path, "lyrics file") as file:
        return file.read(4096).replace(b"\0", b"").decode("latin-1")
