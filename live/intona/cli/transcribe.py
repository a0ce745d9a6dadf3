"""`intona transcribe`: recordings to files."""

import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Exit, Option

from intona.apps.transcribe.export import Style
from intona.apps.transcribe.outputs import SUFFIXES
from intona.apps.transcribe.plan import parse_formats, plan_files, plan_folder
from intona.cli.groups import with_options
from intona.cli.messages import say
from intona.cli.options import analysis_config
from intona.config import Config
from intona.formats.saving import check_writable, refuse_to_overwrite
from intona.formats.storage import MEGABYTE, read_text
from intona.model.errors import IntonaError
from intona.notation.settings import NotationSettings
from intona.ui.terminal.progress import progress_bar

if TYPE_CHECKING:
    from intona.apps.transcribe.work import Outcome

MAX_LYRICS_BYTES = MEGABYTE


def style_options(
    bpm: Annotated[
        float | None, Option("--bpm", metavar="BPM", help="The tempo; estimated by default.")
    ] = None,
    time: Annotated[
        str | None, Option(metavar="METRE", help="The time signature, such as 3/4; estimated by default.")
    ] = None,
    quantize: Annotated[bool, Option("--quantize", help="Move MIDI notes onto the written rhythm.")] = False,
    bends: Annotated[
        bool, Option("--bends", help="Keep slides and vibrato in MIDI, as pitch bends.")
    ] = False,
    title: Annotated[str, Option(metavar="TEXT", help="The title; the recording's name by default.")] = "",
    lyrics: Annotated[
        Path | None, Option(metavar="FILE", help="Words for an UltraStar song, a line for each phrase.")
    ] = None,
) -> Style:
    words = read_text(lyrics, MAX_LYRICS_BYTES, "lyrics file") if lyrics else ""
    return Style(title, NotationSettings(bpm, time), quantize, bends, words)


@with_options(style=style_options, config=analysis_config)
def command(
    context: Context,
    style: Style,
    config: Config,
    audio: Annotated[list[Path], Argument(metavar="AUDIO", help="Audio or video files.")],
    output: Annotated[
        list[str] | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write this file, in the format of its extension; - is stdout. May be repeated.",
        ),
    ] = None,
    out_dir: Annotated[
        Path | None, Option(metavar="DIR", help="Write NAME.mid, NAME.notes.csv and so on in this folder.")
    ] = None,
    format: Annotated[
        list[str] | None, Option(metavar="LIST", help=f"Any of {', '.join(SUFFIXES)}; mid by default.")
    ] = None,
    jobs: Annotated[
        int, Option("-j", "--jobs", min=0, metavar="N", help="Recordings at a time; 0 is one for each core.")
    ] = 1,
) -> None:
    """Turn recordings into MIDI, sheet music, tables or pictures.

    Without -o or --out-dir, files go to the current folder, and replace none that is there.

    \b
    Examples:
      intona transcribe take.m4a -o take.mid
      intona transcribe take.wav -o take.musicxml -o take.png --bpm 96 --time 3/4
      intona transcribe *.flac --out-dir out --format mid,notes,f0 --jobs 0
    """
    formats = parse_formats(format or [])
    if output and out_dir:
        raise IntonaError("-o and --out-dir both say where to write. Give one of them.")
    plan = plan_files(audio, output, formats) if output else None

    from intona.analysis.engine import Engine
    from intona.apps.transcribe.pool import available_cores, run_batch
    from intona.dsp.compiling import announcing_compilation
    from intona.model.units import ANALYSIS_RATE_HZ

    # This also checks the config, and compiles the kernels once for all processes.
    with announcing_compilation():
        parts = Engine(config, ANALYSIS_RATE_HZ).parts
    plan = plan or plan_folder(audio, out_dir or Path(), formats or ["mid"], parts, replace=bool(out_dir))
    files = [file for job in plan for file in job.files(parts)]
    other_inputs = [Path(context.params[name]) for name in ("lyrics", "config_file") if context.params[name]]
    refuse_to_overwrite(files, [*audio, *other_inputs])
    for file in {file.parent: file for file in files}.values():
        check_writable(file)
    failed = False
    with (
        _unwinding_on_sigterm(),
        progress_bar("Transcribing", len(plan)) as progress,
        closing(run_batch(plan, config, style, jobs or available_cores(), progress)) as outcomes,
    ):
        for outcome in outcomes:
            _report(outcome)
            failed |= bool(outcome.errors)
    if failed:
        raise Exit(1)


def _report(outcome: "Outcome") -> None:
    if outcome.written:
        notes = {0: "no notes", 1: "1 note"}.get(outcome.notes, f"{outcome.notes} notes")
        say(f"{outcome.audio}: {notes}, in {', '.join(map(str, outcome.written))}")
    for error in outcome.errors:
        say(error)


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """So that workers end, drafts are removed and the cursor comes back."""
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
