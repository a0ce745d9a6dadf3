"""Every format that a transcription can be saved in, and the names of its files."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from intona.formats.csv_export import HEADERS, table_csv
from intona.formats.saving import write_bytes
from intona.model.errors import IntonaError
from intona.model.events import VOICE

if TYPE_CHECKING:
    from intona.apps.transcribe.transcription import Transcription
    from intona.notation.score import Score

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


@dataclass(frozen=True)
class Style:
    """How notes are written down. `audio` is the recording's name beside an UltraStar song."""

    title: str = ""
    bpm: float | None = None
    time: str | None = None
    quantize: bool = False
    bends: bool = False
    lyrics: str = ""
    audio: str = ""

    def __post_init__(self) -> None:
        from intona.model.metre import check_bpm, parse_metre

        if self.bpm is not None:
            check_bpm(self.bpm)
        if self.time is not None:
            parse_metre(self.time)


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


class Export:
    """One transcription in any number of formats. It is set in bars once for them all."""

    def __init__(self, take: "Transcription", style: Style) -> None:
        self._take = take
        self._style = style

    def save(self, path: Path, format: str) -> list[Path]:
        paths = paths_of(path, format, self._take.parts)
        for each, parts in paths.items():
            write_bytes(each, self._table(format, parts) if format in HEADERS else self.render(format))
        return list(paths)

    def render(self, format: str) -> bytes:
        if format in HEADERS:
            return self._table(format, self._take.parts)
        if format in ("svg", "png"):
            from intona.formats.piano_roll import piano_roll

            drawing = piano_roll(self._take, self._style.title)
            return drawing.svg() if format == "svg" else drawing.png()
        return {"mid": self._midi, "musicxml": self._musicxml, "ultrastar": self._ultrastar}[format]()

    def _table(self, format: str, names: Iterable[str]) -> bytes:
        parts = {name: self._take.parts[name] for name in names}
        return table_csv(format, parts, whole_keys=self._take.config.tuning.method is not None)

    @cached_property
    def _score(self) -> "Score":
        from intona.notation.score import notate

        notes = {name: part.notes for name, part in self._take.parts.items()}
        return notate(notes, tuning=self._take.config.tuning, bpm=self._style.bpm, time=self._style.time)

    def _midi(self) -> bytes:
        from intona.formats.midi.writing import score_to_midi

        contours = None
        if self._style.bends:
            a4_hz = self._take.config.a4_hz
            contours = {
                name: (part.times_s, part.contour_midi(a4_hz)) for name, part in self._take.parts.items()
            }
        return score_to_midi(self._score, self._style.title, quantize=self._style.quantize, contours=contours)

    def _musicxml(self) -> bytes:
        from intona.formats.musicxml.writing import score_to_musicxml

        return score_to_musicxml(self._score, self._style.title)

    def _ultrastar(self) -> bytes:
        from intona.formats.ultrastar.reading import ultrastar_text
        from intona.lyrics.chart import chart

        style = self._style
        return ultrastar_text(chart(self._take.notes, style.title, style.lyrics, style.audio)).encode(
            errors="replace"
        )
