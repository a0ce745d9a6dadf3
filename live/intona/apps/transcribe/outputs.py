"""The formats that a recording can be written in, the names of their files, and the options of each."""

from collections.abc import Collection, Iterable
from pathlib import Path

from intona.formats import writing
from intona.formats.writing import MIDI_FORMATS, PIECE_FORMATS, SHEET_FORMATS
from intona.model.errors import IntonaError
from intona.model.events import VOICE

SUFFIXES = {
    **PIECE_FORMATS,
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


def idle_options(formats: Collection[str], *, quantize: bool) -> dict[str, str]:
    """The options that change none of these formats, each with where it has no effect."""
    every, live = set(SUFFIXES), {"live", "performance"}

    def used_by(quantize: bool) -> dict[str, set[str] | frozenset[str]]:
        in_bars = SHEET_FORMATS | (MIDI_FORMATS | {"notes"} if quantize else set())
        notated = in_bars | MIDI_FORMATS
        return {
            **dict.fromkeys(["--bpm", "--time"], notated | {"performance"}),
            **dict.fromkeys(["--pickup", "--downbeat", "--finest"], in_bars),
            **dict.fromkeys(["--start", "--end", "--vocals"], every - {"performance"}),
            **dict.fromkeys(["--tuning", "--a4"], every - {"f0"}),
            **dict.fromkeys(
                ["--lyrics", "--language", "--speech-model"],
                SHEET_FORMATS | MIDI_FORMATS | {"ultrastar", "html"},
            ),
            "--key": notated | live,
            "--scale": every - {"f0"},
            "--instrumental": {"ultrastar"},
            "--response": live,
            "--quantize": MIDI_FORMATS | {"notes"},
            "--bends": MIDI_FORMATS,
            "--chord-symbols": in_bars - {"notes"},
            "--transpose": notated | {"notes", "ultrastar", "performance"},
            "--title": every - TABLES,
        }

    where = f"on the format{'s' * (len(formats) > 1)} {', '.join(formats)}"
    with_quantize = used_by(True)
    return {
        flag: where + " without --quantize" * (not with_quantize[flag].isdisjoint(formats))
        for flag, users in used_by(quantize).items()
        if users.isdisjoint(formats)
    }
