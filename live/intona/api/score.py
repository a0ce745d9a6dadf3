"""`read`: a score, a song or a table of notes, and the files that it can become."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from intona.api.in_bars import InBars
from intona.api.options import SaveOptions, style_of
from intona.apps.convert import Conversion, Source
from intona.apps.harmony import notation_of, with_key
from intona.apps.transcribe.arguments import as_choice, as_path, as_text, as_whole, wrong
from intona.apps.transcribe.transcription import Transcribed
from intona.formats.reading import read_piece
from intona.formats.saving import refuse_to_overwrite, write_bytes
from intona.formats.writing import PIECE_FORMATS, format_of, unknown_extension
from intona.model.piece import Piece

MOST_COUNT_IN_BARS = 8
_TEMPO_REMEDY = 'Give beats a minute, or a share such as "70%"'


class ScoreNote(NamedTuple):
    """`syllable` ends with a space where its word ends, and is "~" where it holds the one before."""

    time_s: float
    offset_s: float
    key: int
    syllable: str


class Score(InBars):
    """`parts` has the notes of each part by its name: those that are sung first, with repeats written out."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self._path, self._encoding, self.piece = path, encoding, read_piece(path, encoding)
        self.title = self.piece.title

    def __repr__(self) -> str:
        return f"<Score {self.title!r}: {self.piece.part_list()}>"

    @cached_property
    def parts(self) -> dict[str, list[ScoreNote]]:
        names, parts = self.piece.part_names(), self.piece.without_grace_notes().all_parts
        return {
            f"{name} {number}" if name in names[: number - 1] else name: [
                ScoreNote(note.onset_s, note.offset_s, note.key, note.syllable) for note in part.notes
            ]
            for number, (name, part) in enumerate(zip(names, parts, strict=True), 1)
        }

    def save(
        self,
        path: str | PathLike[str],
        *,
        part: str | int | None = None,
        verse: int | None = None,
        tempo: str | float | None = None,
        count_in: int = 1,
        **options: Unpack[SaveOptions],
    ) -> list[Path]:
        """Write the format that the extension names, as `intona convert -o` does. Returns the file."""
        path, style = as_path(path), style_of(options)
        if not (format := format_of(path, PIECE_FORMATS)):
            raise unknown_extension(path, PIECE_FORMATS)
        refuse_to_overwrite([path], [self._path])
        if verse is not None and (as_whole("verse", verse, "Give a number from 1") or 0) < 1:
            raise wrong("verse", verse, "Give a number from 1")
        if count_in not in range(MOST_COUNT_IN_BARS + 1):
            raise wrong("count_in", count_in, f"Give 0 to {MOST_COUNT_IN_BARS} bars")
        source = Source(
            self._path,
            self._encoding,
            self._choice_of(part),
            verse,
            as_text("key", options.get("key")),
            as_text("scale", options.get("scale")),
            as_choice("tempo", tempo, _TEMPO_REMEDY),
            int(count_in),
        )
        write_bytes(path, Conversion(source, style, None if verse else self.piece).render(format))
        return [path]

    def review(
        self,
        take: Transcribed,
        *,
        part: str | int | None = None,
        bars: str | int | None = None,
        tempo: str | float | None = None,
        transpose: int = 0,
    ) -> dict[str, Any]:
        """Judge a take, as `intona practice --file` does. Returns the summary that `--json` prints."""
        from intona.apps.practice.assignment import Request, assign_piece, judge_recording

        if not isinstance(take, Transcribed):
            raise wrong("take", take, "Give what `intona.transcribe` returns")
        request = Request(
            part=self._choice_of(part),
            bars=as_choice("bars", bars, 'Give a range, as in "9-16"'),
            tempo=as_choice("tempo", tempo, _TEMPO_REMEDY),
            transpose=as_whole("transpose", transpose, "Give semitones, as in -2"),
        )
        assignment = assign_piece(
            self.piece, request, take.config, echoes=False, is_live=False, say=lambda _: None
        )
        return judge_recording(assignment, take.take).summary()

    def _choice_of(self, part: object) -> str | None:
        """What `--part` would take."""
        choice = as_choice("part", part, "Give a part's name, or its number from 1")
        return str(list(self.parts).index(choice) + 1) if choice in self.parts else choice

    @cached_property
    def _printed(self) -> Piece:
        return with_key(self.piece) if self.piece.is_written else notation_of(self.piece).printed


def read(path: str | PathLike[str], encoding: str | None = None) -> Score:
    """Read MusicXML, MIDI, an UltraStar song or a table of notes. `encoding` is as `--encoding`."""
    return Score(as_path(path), as_text("encoding", encoding))
