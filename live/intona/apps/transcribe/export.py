"""A take in any number of formats."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from intona.apps.arranging import (
    Style,
    arranged,
    is_between,
    on_the_beat,
    summary_of,
    with_words,
)
from intona.apps.charting import ChartMaker
from intona.apps.harmony import with_chords
from intona.apps.song_lyrics import ChartSources
from intona.apps.transcribe.outputs import TABLES, paths_of
from intona.config import Config
from intona.formats.saving import write_bytes
from intona.formats.writing import AUDIO_FORMATS, MIDI_FORMATS, SHEET_FORMATS, piece_bytes
from intona.model.errors import IntonaError
from intona.model.events import OTHER, VOICE
from intona.model.piece import Part, Piece
from intona.model.scales import requested_key
from intona.model.take import Take, TakePart

if TYPE_CHECKING:
    from intona.notation.band import Pulse
    from intona.notation.notate import Notation


class Export:
    """The take is set in bars once for all formats, and only if one needs it. `summary` then says how."""

    def __init__(
        self,
        take: Take,
        config: Config,
        style: Style,
        sources: ChartSources | None = None,
        progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        """`progress` is told the speech model's share done."""
        self._whole_take, self._config, self._style, self._progress = take, config, style, progress
        self._sources = sources or ChartSources(lyrics=style.lyrics, title=style.title)
        self.summary = ""

    def save(self, path: Path, format: str) -> list[Path]:
        paths = paths_of(path, format, self._whole_take.parts)
        for each, data in zip(paths, self.files(format), strict=True):
            write_bytes(each, data)
        return paths

    def files(self, format: str) -> list[bytes]:
        """One for each of `paths_of`."""
        if format in TABLES:
            return [self._table(format, [name]) for name in self._whole_take.parts]
        return [self.render(format)]

    def render(self, format: str) -> bytes:
        """All parts in one file."""
        if format in TABLES:
            return self._table(format, list(self._whole_take.parts))
        if format in MIDI_FORMATS:
            return self._midi(format)
        if format in SHEET_FORMATS:
            return piece_bytes(self._arranged(self.notation.printed, format), format)
        if format in AUDIO_FORMATS:
            return piece_bytes(on_the_beat(self._arranged(self._played, format)), format)
        if format == "ultrastar":
            return piece_bytes(self.chart, format)
        if format == "lrc":
            return self._chart_maker.lrc().encode(errors="replace")
        if format in ("svg", "png"):
            from intona.formats.piano_roll import piano_roll

            drawing = piano_roll(self._take, self._style.title)
            return drawing.svg() if format == "svg" else drawing.png()
        raise IntonaError(f"the format {format} is made from a recording. Use `intona transcribe` for it.")

    @cached_property
    def chart(self) -> Piece:
        piece = self._chart_maker.chart()
        return piece.transposed(self._style.transpose) if self._style.transpose else piece

    @cached_property
    def _chart_maker(self) -> ChartMaker:
        tuning, settings = self._config.tuning, self._style.notation
        sources = replace(self._sources, keeps_keys=bool(tuning.method or tuning.scale or tuning.key))
        span_s = settings.start_s or 0.0, settings.end_s or math.inf
        return ChartMaker(self._take, sources, self._progress, span_s)

    @property
    def worded_take(self) -> Take:
        """With the lyrics on its notes."""
        parts = {
            name: replace(part, notes=list(self._with_words(Part.sung(name, part.notes)).notes))
            for name, part in self._take.parts.items()
        }
        return replace(self._take, parts=parts)

    @cached_property
    def _take(self) -> Take:
        """What lies between `--start` and `--end`. Times stay those of the recording."""
        take, settings = self._whole_take, self._style.notation
        start_s, end_s = settings.start_s or 0.0, settings.end_s or float("inf")
        parts = {
            name: TakePart(
                part.contour.between(start_s, end_s),
                [note for note in part.notes if is_between(note.onset_s, settings)],
                [note for note in part.live_notes if is_between(note.time_s, settings)],
            )
            for name, part in take.parts.items()
        }
        return replace(take, parts=parts)

    def _table(self, format: str, names: list[str]) -> bytes:
        from intona.formats.table.writing import table_csv

        style, parts = self._style, {name: self._take.parts[name] for name in names}
        if format == "notes" and (style.quantize or style.transpose):
            piece = Piece("", tuple(Part.sung(name, part.notes) for name, part in parts.items()))
            if style.quantize:
                piece = on_the_beat(self._played.without_grace_notes())
            notes = {part.name: list(part.notes) for part in piece.transposed(style.transpose).parts}
            parts = {name: replace(part, notes=notes[name]) for name, part in parts.items()}
        return table_csv(format, parts, whole_keys=self._config.tuning.method is not None)

    def _midi(self, format: str) -> bytes:
        from intona.formats.midi.writing import midi_bytes

        take, style = self._take, self._style
        pitches = {}
        for name, part in take.parts.items() if style.bends else ():
            midi = part.contour.midi(take.a4_hz)
            pitches[name] = part.contour.times_s, midi + style.transpose * (midi > 0)
        return midi_bytes(self._arranged(self._played, format), pitches, as_kar=format == "kar")

    @property
    def _played(self) -> Piece:
        style = self._style
        return self.notation.quantized(style.notation) if style.quantize else self.notation.sung

    @cached_property
    def notation(self) -> "Notation":
        from intona.notation.keys import warn_of_another_key
        from intona.notation.notate import notate

        notation = notate(self._whole_take, self._style.notation, self._config.tuning, self._band)
        if any(part.notes for part in notation.piece.parts):
            self.summary = summary_of(notation, self._style)
            if key := requested_key(self._config.tuning):
                warn_of_another_key([note.key for part in notation.piece.parts for note in part.notes], key)
        return notation

    @cached_property
    def _band(self) -> "Pulse | None":
        from intona.apps.bands import pulse_of_band

        return pulse_of_band(self._whole_take)

    def _arranged(self, piece: Piece, format: str) -> Piece:
        if piece.is_written and (self._style.chord_symbols or self._style.accompany):
            piece = replace(piece, chords=self._harmonised.chords)
        piece = replace(piece, parts=tuple(map(self._with_words, piece.parts)))
        piece = arranged(piece, self._style, format, lambda: self._harmonised)
        return piece if self._style.chord_symbols else replace(piece, chords=())

    @cached_property
    def _harmonised(self) -> Piece:
        return with_chords(self.notation.piece, self._band)

    def _with_words(self, part: Part) -> Part:
        timed = self._timed_words.get(part.name)
        return with_words(part, timed) if timed else part

    @cached_property
    def _timed_words(self) -> dict[str, Part]:
        """For each singer. They go on the notes that are written, so that talk before the song gets none."""
        timed = {}
        # In a choir's sound, no one part's syllables can be heard.
        is_solo = VOICE in self._take.parts
        maker = self._chart_maker if is_solo else ChartMaker(replace(self._take, audio=None), self._sources)
        for part in self.notation.piece.without_grace_notes().parts if self._style.lyrics else ():
            if part.notes and part.name != OTHER:
                timed[part.name] = maker.timed_words(
                    replace(self._take.parts[part.name], notes=list(part.notes))
                )
        return timed
