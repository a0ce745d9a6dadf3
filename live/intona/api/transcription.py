"""`transcribe`, and the files that a transcription can become."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import BinaryIO, Unpack

import msgspec
from numpy.typing import ArrayLike

from intona.api.in_bars import InBars
from intona.api.options import SaveOptions, style_of
from intona.apps.arranging import Style
from intona.apps.song_lyrics import ChartSources
from intona.apps.transcribe import transcription
from intona.apps.transcribe.arguments import as_flag, as_path, as_text
from intona.apps.transcribe.export import Export
from intona.apps.transcribe.outputs import check_audio, format_of, unknown_extension
from intona.config import Config
from intona.formats.saving import refuse_to_overwrite, write_bytes, write_text
from intona.model.piece import Piece
from intona.notation.keys import scale_lock


@dataclass(frozen=True, eq=False)
class Transcription(transcription.Transcribed, InBars):
    """The first part, which is the voice or the soprano, and in `parts` every part by its name."""

    def save(
        self,
        path: str | PathLike[str],
        *,
        bends: bool = False,
        language: str | None = None,
        speech_model: str | None = None,
        **options: Unpack[SaveOptions],
    ) -> list[Path]:
        """Write the format that the extension names, as `intona transcribe -o` does. Returns the files."""
        path, style, audio = as_path(path), style_of(options), self.take.audio
        style = replace(style, title=style.title or path.stem, bends=as_flag("bends", bends))
        if not (format := format_of(path)):
            raise unknown_extension(path)
        check_audio([format], accompany=style.accompany)
        refuse_to_overwrite([path], [audio] if audio else [])
        given = {name: text for name in ("key", "scale") if (text := as_text(name, options.get(name)))}
        tuning = msgspec.structs.replace(self.config.tuning, **given)
        config, lock = msgspec.structs.replace(self.config, tuning=tuning), scale_lock(tuning)
        parts = {
            name: replace(part, notes=[*map(lock, part.notes)]) for name, part in self.take.parts.items()
        }
        sources = ChartSources(
            lyrics=style.lyrics or (None if format == "lrc" else ""),
            title=style.title,
            language=as_text("language", language),
            speech_model=as_text("speech_model", speech_model),
            saves_heard=format != "lrc",
        )
        sources.check()
        export = Export(replace(self.take, parts=parts), config, style, sources)
        if format == "html" and audio:
            from intona.ui.web.page import page_html

            start_s, end_s = style.notation.start_s, style.notation.end_s
            write_text(path, page_html(style.title, export.worded_take, audio, start_s=start_s, end_s=end_s))
        elif format == "performance" and audio:
            from intona.apps.instrument.performance import performance_midi

            bpm, time = style.notation.bpm, style.notation.time
            write_bytes(path, performance_midi(audio, config, style.title, bpm, time, lambda _: None))
        else:
            return export.save(path, format)
        return [path]

    @cached_property
    def _printed(self) -> Piece:
        return Export(self.take, self.config, Style()).notation.printed


def transcribe(
    audio: str | PathLike[str] | BinaryIO | bytes | ArrayLike,
    sample_rate: int | None = None,
    config: Config | str | None = None,
    *,
    progress: Callable[[float], None] | None = None,
) -> Transcription:
    """Transcribe a file, or samples of shape (n,) or (n, channels) at `sample_rate`.

    `config` may be a preset's name. A file is read in blocks, and `progress` is told the share done after
    each, from 0 to 1.
    """
    return Transcription(**vars(transcription.transcribe(audio, sample_rate, config, progress=progress)))
