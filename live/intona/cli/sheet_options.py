"""The options that say how notes are written down: those of `transcribe` and `convert`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from intona.apps.arranging import Style
from intona.apps.song_lyrics import AUTO
from intona.files.text import read_lyrics
from intona.notation.settings import NotationSettings, parse_pickup


@dataclass(frozen=True)
class SheetOptions:
    title: Annotated[str | None, Option(metavar="TEXT", help="The title; the file's name by default.")] = None
    lyrics: Annotated[
        Path | None, Option(metavar="FILE", help="Words to put to the notes, a line for each phrase.")
    ] = None
    chord_symbols: Annotated[
        bool, Option("--chord-symbols", help="Suggest chords: for a lead sheet, or as a MIDI track.")
    ] = False
    accompany: Annotated[
        bool, Option("--accompany", help="Play those chords under a bare tune, on a piano and a bass.")
    ] = False
    clef: Annotated[
        str | None, Option(metavar="NAME", help="treble, treble-8, alto or bass; by the voice by default.")
    ] = None
    bpm: Annotated[float | None, Option("--bpm", metavar="BPM", help="The tempo; estimated by default.")] = (
        None
    )
    time: Annotated[
        str | None, Option(metavar="METRE", help="The time signature, such as 3/4; estimated by default.")
    ] = None
    pickup: Annotated[
        str | None,
        Option(metavar="BEATS", help="Beats from the first note to the first bar line; 0 for none."),
    ] = None
    downbeat: Annotated[
        float | None, Option(metavar="SECONDS", help="The time of the first beat of any bar.")
    ] = None
    start: Annotated[float | None, Option(metavar="SECONDS", help="Leave out the notes before this.")] = None
    end: Annotated[float | None, Option(metavar="SECONDS", help="Leave out the notes after this.")] = None
    finest: Annotated[
        int | None, Option(metavar="4|8|16|32", help="The shortest note value to write; 16 by default.")
    ] = None
    quantize: Annotated[
        bool,
        Option("--quantize", help="Move the notes onto the written rhythm; with --bpm, at that one tempo."),
    ] = False

    def style(self, encoding: str | None, transpose: int | None, *, bends: bool = False) -> Style:
        notation = NotationSettings(
            self.bpm,
            self.time,
            None if self.pickup is None else parse_pickup(self.pickup),
            self.downbeat,
            self.start,
            self.end,
            NotationSettings.finest if self.finest is None else self.finest,
        )
        words = AUTO * (str(self.lyrics) == AUTO)
        return Style(
            title=self.title or "",
            notation=notation,
            quantize=self.quantize,
            bends=bends,
            lyrics=read_lyrics(self.lyrics, encoding) if self.lyrics and not words else words,
            transpose=transpose or 0,
            chord_symbols=self.chord_symbols,
            accompany=self.accompany,
            clef=self.clef,
        )
