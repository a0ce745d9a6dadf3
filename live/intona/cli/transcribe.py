"""`intona transcribe`: recordings to files."""

import signal
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Exit, Option

from intona.apps.transcribe.outputs import SUFFIXES, check_audio
from intona.apps.transcribe.plan import parse_formats, plan_files, plan_folder
from intona.cli.chart_options import Instrumental, Language, SpeechModel, Vocals
from intona.cli.groups import with_options
from intona.cli.idle import warn_idle
from intona.cli.instrument_options import InstrumentOptions, synth_facts
from intona.cli.messages import say
from intona.cli.options import Encoding, analysis_config
from intona.cli.sheet_options import SheetOptions
from intona.config import Config
from intona.formats.saving import check_writable, refuse_to_overwrite
from intona.model.errors import IntonaError, warn
from intona.runtime.signals import unwinding_on
from intona.ui.terminal.progress import progress_bar

if TYPE_CHECKING:
    from intona.apps.transcribe.work import Outcome
    from intona.model.take import Take
    from intona.notation.settings import NotationSettings


@with_options(sheet=SheetOptions, config=analysis_config, instrument=InstrumentOptions)
def command(
    context: Context,
    sheet: SheetOptions,
    config: Config,
    instrument: InstrumentOptions,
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
    bends: Annotated[
        bool, Option("--bends", help="Keep slides and vibrato in MIDI, as pitch bends.")
    ] = False,
    encoding: Encoding = None,
    language: Language = None,
    speech_model: SpeechModel = None,
    vocals: Vocals = None,
    instrumental: Instrumental = None,
) -> None:
    """Turn recordings into MIDI, sheet music, tables or pictures.

    Without -o or --out-dir, files go to the current folder, and replace none that is there.

    \b
    Examples:
      intona transcribe take.m4a -o take.mid
      intona transcribe take.wav -o take.musicxml -o take.png --bpm 96 --time 3/4
      intona transcribe song.m4a -o song.pdf --lyrics words.txt --chord-symbols
      intona transcribe song.mp3 --lyrics auto -o words.lrc
      intona transcribe *.flac --out-dir out --format mid,notes,f0 --jobs 0
    """
    formats = parse_formats(format or [])
    if output and out_dir:
        raise IntonaError("-o and --out-dir both say where to write. Give one of them.")
    if len(audio) > 1 and (vocals or instrumental):
        raise IntonaError("--vocals and --instrumental belong to one recording. Give one at a time.")
    plan = plan_files(audio, output, formats) if output else None
    formats = list(dict.fromkeys(plan[0].outputs.values())) if plan else formats or ["mid"]
    check_audio(formats, accompany=sheet.accompany)
    style = sheet.style(encoding, instrument.transpose, bends=bends)
    config = instrument.applied_to(config) if "performance" in formats else config

    from intona.analysis.engine import Engine, shorten_first_start
    from intona.apps.song_lyrics import ChartSources
    from intona.apps.transcribe.pool import available_cores, run_batch
    from intona.apps.transcribe.work import Recipe
    from intona.dsp.compiling import announcing_compilation
    from intona.model.units import ANALYSIS_RATE_HZ

    # This also checks the config, and compiles the kernels once for all processes.
    with announcing_compilation():
        shorten_first_start(config)
        parts = tuple(Engine(config, ANALYSIS_RATE_HZ).parts)
    plan = plan or plan_folder(audio, out_dir or Path(), formats, parts, yields=not out_dir)
    files = [file for job in plan for file in job.files(parts)]
    inputs = (sheet.lyrics, vocals, instrumental, context.params["config_file"])
    refuse_to_overwrite(files, [*audio, *(Path(path) for path in inputs if path)])
    for file in {file.parent: file for file in files}.values():
        check_writable(file)
    lyrics = style.lyrics if sheet.lyrics else None
    sources = ChartSources(
        lyrics=lyrics, language=language, speech_model=speech_model, vocals=vocals, encoding=encoding
    )
    sources.check()
    warn_idle(*formats, **synth_facts(config))

    recipe = Recipe(config, parts, style, sources, _web_page, instrumental)
    failed = False
    with (
        unwinding_on(signal.SIGTERM),  # so that workers end, drafts are removed and the cursor comes back
        progress_bar("Transcribing", len(plan)) as progress,
        closing(run_batch(plan, recipe, jobs or available_cores(), progress)) as outcomes,
    ):
        for outcome in outcomes:
            _report(outcome)
            failed |= bool(outcome.errors)
    if failed:
        raise Exit(1)


def _web_page(title: str, take: "Take", audio: Path, settings: "NotationSettings") -> str:
    from intona.ui.web.page import page_html

    return page_html(title, take, audio, start_s=settings.start_s, end_s=settings.end_s)


def _report(outcome: "Outcome") -> None:
    for warning in outcome.warnings:
        warn(warning)
    if outcome.written:
        notes = {None: "played", 0: "no notes", 1: "1 note"}.get(outcome.notes, f"{outcome.notes} notes")
        say(f"{outcome.audio}: {notes}, in {', '.join(map(str, outcome.written))}")
    if outcome.summary:
        say(f"{outcome.audio}: {outcome.summary}")
    for error in outcome.errors:
        say(error)
