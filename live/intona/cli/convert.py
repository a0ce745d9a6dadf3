"""`intona convert`: a score, song or table of notes in another format."""

import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from intona.apps.convert import Conversion, Source
from intona.cli.groups import with_options
from intona.cli.idle import warn_idle
from intona.cli.messages import say
from intona.cli.options import Encoding, PartChoice
from intona.cli.sheet_options import SheetOptions
from intona.formats.saving import check_writable, refuse_to_overwrite, write_bytes
from intona.formats.writing import PIECE_FORMATS, format_of, unknown_extension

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
            help="A .musicxml, .mxl, .pdf, .svg, .mid, .kar, .txt or .csv; - is CSV on stdout. "
            "May be repeated.",
        ),
    ],
    part: PartChoice = None,
    verse: Annotated[
        int | None, Option(min=1, metavar="N", help="Take this verse, of those printed below each other.")
    ] = None,
    transpose: Annotated[int | None, Option(metavar="SEMITONES", help="12 is an octave up.")] = None,
    key: Annotated[
        str | None, Option(metavar="KEY", help='The key signature, such as "D minor". It moves no note.')
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Turn a score, MIDI file, karaoke song or table of notes into another, or print it.

    \b
    Examples:
      intona convert song.mxl -o song.pdf
      intona convert anthem.musicxml --part alto --transpose -2 -o alto.mid
      intona convert take.notes.csv --lyrics words.txt --chord-symbols -o song.musicxml
    """
    formats = {path: _format_for(path) for path in output}
    files = [path for path in formats if path != _STDOUT]
    refuse_to_overwrite(files, filter(None, [file, sheet.lyrics]))
    for path in files:
        check_writable(path)
    conversion = Conversion(Source(file, encoding, part, verse, key), sheet.style(encoding, transpose))
    warn_idle(
        *dict.fromkeys(formats.values()), written=conversion.was_written, has_chords=conversion.piece.chords
    )
    with _announcing_compilation(may_compile=not conversion.was_written):
        rendered = {path: conversion.render(format) for path, format in formats.items()}
    for path, data in rendered.items():
        if path == _STDOUT:
            sys.stdout.buffer.write(data)
        else:
            write_bytes(path, data)
    if conversion.summary:
        say(f"{file}: {conversion.summary}")
    if files:
        say(f"{file}: {conversion.contents()}, in {', '.join(map(str, files))}")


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
