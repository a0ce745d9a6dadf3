"""The formats that a recording can be written in, and the names of their files."""

from collections.abc import Iterable
from pathlib import Path

from intona.formats import writing
from intona.formats.writing import AUDIO_FORMATS, PIECE_FORMATS
from intona.model.errors import IntonaError
from intona.model.events import VOICE

SUFFIXES = {
    **PIECE_FORMATS,
    "lrc": ".lrc",
    "f0": ".f0.csv",
    "live": ".live.csv",
    "performance": ".performance.mid",
    "svg": ".svg",
    "png": ".png",
    "html": ".html",
}
TABLES = frozenset({"notes", "f0", "live"})


def format_of(path: Path) -> str | None:
    return writing.format_of(path, SUFFIXES)


def unknown_extension(path: Path) -> IntonaError:
    return writing.unknown_extension(path, SUFFIXES)


def check_audio(formats: Iterable[str], *, accompany: bool) -> None:
    """An audio file's name after -o is otherwise a slip, as in `-o *.wav`."""
    if not accompany and (format := next((name for name in formats if name in AUDIO_FORMATS), None)):
        raise IntonaError(
            f"the format {format} is for hearing the tune with a band. "
            "Give --accompany, or write a .mid or a .pdf."
        )


def paths_of(path: Path, format: str, parts: Iterable[str]) -> list[Path]:
    """A table has one part, which is in its name unless it is the voice. Any other file holds them all."""
    if format not in TABLES:
        return [path]
    suffix = SUFFIXES[format] if path.name.lower().endswith(SUFFIXES[format]) else path.suffix
    cut = len(path.name) - len(suffix)
    return [
        path if part == VOICE else path.with_name(f"{path.name[:cut]}.{part}{path.name[cut:]}")
        for part in parts
    ]
