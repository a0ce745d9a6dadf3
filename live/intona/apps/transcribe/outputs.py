"""The formats that a recording can be written in, and the names of their files."""

from collections.abc import Iterable
from pathlib import Path

from intona.formats.table.writing import HEADERS
from intona.model.errors import IntonaError
from intona.model.events import VOICE

SUFFIXES = {
    "mid": ".mid",
    "musicxml": ".musicxml",
    "notes": ".notes.csv",
    "f0": ".f0.csv",
    "live": ".live.csv",
    "svg": ".svg",
    "png": ".png",
    "ultrastar": ".txt",
}
_OTHER_SUFFIXES = {".midi": "mid", ".xml": "musicxml", ".csv": "notes"}


def format_of(path: Path) -> str | None:
    formats = {suffix: name for name, suffix in SUFFIXES.items()} | _OTHER_SUFFIXES
    return next((name for suffix, name in formats.items() if path.name.lower().endswith(suffix)), None)


def unknown_extension(path: Path) -> IntonaError:
    return IntonaError(
        f'the extension of "{path}" names no format. Use one of {" ".join(SUFFIXES.values())}.'
    )


def paths_of(path: Path, format: str, parts: Iterable[str]) -> dict[Path, list[str]]:
    """Each file with the parts in it. A table has one part, which is in its name unless it is the voice."""
    if format not in HEADERS:
        return {path: list(parts)}
    suffix = SUFFIXES[format] if path.name.lower().endswith(SUFFIXES[format]) else path.suffix
    cut = len(path.name) - len(suffix)
    return {
        path if part == VOICE else path.with_name(f"{path.name[:cut]}.{part}{path.name[cut:]}"): [part]
        for part in parts
    }
