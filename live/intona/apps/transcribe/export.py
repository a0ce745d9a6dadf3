"""A take in any number of formats."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from intona.apps.transcribe.outputs import paths_of
from intona.config.tuning import TuningConfig
from intona.formats.saving import write_bytes
from intona.formats.table.writing import HEADERS, table_csv
from intona.model.events import Note
from intona.model.take import Take
from intona.notation.settings import NotationSettings

if TYPE_CHECKING:
    from intona.notation.notate import Notation


@dataclass(frozen=True)
class Style:
    """How notes are written down. `audio` is the recording's name beside an UltraStar song."""

    title: str = ""
    notation: NotationSettings = field(default_factory=NotationSettings)
    quantize: bool = False
    bends: bool = False
    lyrics: str = ""
    audio: str = ""


class Export:
    """The take is set in bars once, for all formats. `tuning` is what it was transcribed with."""

    def __init__(self, take: Take, tuning: TuningConfig, style: Style) -> None:
        self._take = take
        self._tuning = tuning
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
        return table_csv(format, parts, whole_keys=self._tuning.method is not None)

    @cached_property
    def _notation(self) -> "Notation":
        from intona.notation.notate import notate

        return notate(self._take, self._style.notation, self._tuning)

    def _midi(self) -> bytes:
        from intona.formats.midi.writing import midi_bytes

        take, style = self._take, self._style
        contours = {name: part.contour for name, part in take.parts.items() if style.bends}
        pitches = {name: (contour.times_s, contour.midi(take.a4_hz)) for name, contour in contours.items()}
        piece = self._notation.piece if style.quantize else self._notation.sung
        return midi_bytes(replace(piece, title=style.title), pitches)

    def _musicxml(self) -> bytes:
        from intona.formats.musicxml.writing import musicxml_bytes

        return musicxml_bytes(replace(self._notation.piece, title=self._style.title))

    def _ultrastar(self) -> bytes:
        from intona.formats.ultrastar.reading import ultrastar_text
        from intona.lyrics.chart import chart

        style = self._style
        notes = [
            Note(time_s=n.onset_s, offset_s=n.offset_s, decided_s=0, key=n.key, midi=n.midi, level_db=0)
            for n in self._take.first.notes
        ]
        return ultrastar_text(chart(notes, style.title, style.lyrics, style.audio)).encode(errors="replace")
