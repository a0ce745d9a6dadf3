"""`intona convert`: a score, song or table of notes in another format."""

import sys
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from intona.apps.convert import Conversion, Source, each_part_of
from intona.apps.harmony import has_band
from intona.cli.groups import with_options
from intona.cli.idle import warn_idle
from intona.cli.messages import say
from intona.cli.options import Encoding, PartChoice
from intona.cli.sheet_options import SheetOptions
from intona.formats.reading import read_piece
from intona.formats.saving import check_writable, refuse_to_overwrite, write_bytes
from intona.formats.writing import PIECE_FORMATS, format_of, unknown_extension
from intona.model.errors import IntonaError

_STDOUT = Path("-")


@with_options(sheet=SheetOptions)
def command(
    sheet: SheetOptions,
    file: Annotated[
        Path, Argument(metavar="FILE", help="MusicXML, .mxl, MIDI, .kar, UltraStar or a notes CSV.")
    ],
    output: Annotated[
        list[Path],
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="A .musicxml, .mxl, .pdf, .svg, .mid, .kar, .txt or .csv, or audio such as .mp3; "
            "- is CSV on stdout. May be repeated.",
        ),
    ],
    part: PartChoice = None,
    each_part: Annotated[
        bool,
        Option("--each-part", help="A file for each sung part: -o song.mp3 writes song.Alto.mp3 and so on."),
    ] = False,
    verse: Annotated[
        int | None, Option(min=1, metavar="N", help="Take this verse, of those printed below each other.")
    ] = None,
    transpose: Annotated[int | None, Option(metavar="SEMITONES", help="12 is an octave up.")] = None,
    tempo: Annotated[
        str | None, Option(metavar="PERCENT|BPM", help="Slower or faster, as 70% or in beats a minute.")
    ] = None,
    count_in: Annotated[
        int, Option(min=0, max=8, metavar="BARS", help="Bars of clicks before an audio file's first note.")
    ] = 1,
    key: Annotated[
        str | None, Option(metavar="KEY", help='The key that it is in, such as "D minor". It moves no note.')
    ] = None,
    scale: Annotated[
        str | None, Option(metavar="SCALE", help='Keep to a scale, such as "A blues" or "C D E G A".')
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Turn a score, MIDI file, karaoke song or table of notes into another; print it, or play it.

    \b
    Examples:
      intona convert song.mxl -o song.pdf
      intona convert anthem.musicxml --part alto --transpose -2 -o alto.mid
      intona convert anthem.mxl --each-part --tempo 80% -o tracks/anthem.mp3
      intona convert take.notes.csv --lyrics words.txt --chord-symbols -o song.musicxml
    """
    formats = {path: _format_for(path) for path in output}
    if each_part and (part is not None or _STDOUT in formats):
        raise IntonaError("--each-part writes a file for every part. Leave out --part and -o -.")
    source = Source(file, encoding, part, verse, key, scale, tempo, count_in)
    style, whole = sheet.style(encoding, transpose), read_piece(file, encoding, verse)
    plan = each_part_of(whole, formats) if each_part else {part: formats}
    files = [path for outputs in plan.values() for path in outputs if path != _STDOUT]
    refuse_to_overwrite(files, filter(None, [file, sheet.lyrics]))
    for path in files:
        check_writable(path)
    for choice, outputs in plan.items():
        conversion = Conversion(replace(source, part=choice), style, whole)
        warn_idle(
            *dict.fromkeys(formats.values()),
            written=conversion.was_written,
            has_chords=whole.chords,
            has_band=has_band(conversion.piece),
        )
        with _announcing_compilation(may_compile=not conversion.was_written or sheet.time is not None):
            rendered = {path: conversion.render(format) for path, format in outputs.items()}
        for path, data in rendered.items():
            if path == _STDOUT:
                sys.stdout.buffer.write(data)
            else:
                write_bytes(path, data)
        if conversion.summary:
            say(f"{file}: {conversion.summary}")
        if written := [str(path) for path in outputs if path != _STDOUT]:
            say(f"{file}: {conversion.contents()}, in {', '.join(written)}")


def _announcing_compilation(*, may_compile: bool) -> AbstractContextManager[None]:
    """Only finding a rhythm needs numba, which takes a while to load."""
    if not may_compile:
        return nullcontext()
    from intona.dsp.compiling import announcing_compilation

    return announcing_compilation()


def _format_for(path: Path) -> str:
    format = "notes" if path == _STDOUT else format_of(path, PIECE_FORMATS)
    if not format or path.is_dir():
        raise unknown_extension(path, PIECE_FORMATS)
    return format
