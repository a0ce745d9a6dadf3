"""`intona practice`"""

import sys
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Literal

import msgspec
from typer import Argument, Option

from intona.cli.calibrate import OneInput
from intona.cli.chart_options import Language, Lyrics, SpeechModel, lyrics_of
from intona.cli.groups import with_options
from intona.cli.idle import warn_idle
from intona.cli.live_options import InputChannel, LatencyMs, Output, Record
from intona.cli.messages import say
from intona.cli.options import Accompany, Encoding, PartChoice, analysis_config, check_report
from intona.config import Config
from intona.model.errors import IntonaError
from intona.model.piece import Piece
from intona.model.scales import requested_key
from intona.runtime.sources import open_source

if TYPE_CHECKING:
    from intona.apps.practice.assignment import Assignment
    from intona.apps.practice.exercise import Exercise
    from intona.apps.practice.sitting import Outcome, Sitting
    from intona.devices.audio.source import Source

_IS_OVER = attrgetter("is_over")


@dataclass(frozen=True)
class PracticeOptions:
    part: PartChoice = None
    bars: Annotated[
        str | None,
        Option(metavar="FROM-TO", help="Only these bars, or lines of a song, such as 9-16; or all."),
    ] = None
    verse: Annotated[int | None, Option(metavar="N", min=1, help="Only this verse of a score.")] = None
    mode: Annotated[
        Literal["in-time", "follow", "echo"] | None,
        Option(help="Sing in time with the accompaniment, have it follow you, or echo one phrase at a time."),
    ] = None
    loop: Annotated[bool, Option("--loop", help="Go round and round.")] = False
    guide: Annotated[
        Literal["loud", "soft", "silent"] | None,
        Option(help="How loud your own line, or a recording's singer, is played."),
    ] = None
    count_in: Annotated[
        int | None,
        Option(metavar="BARS", min=0, max=4, help="Clicks before the start; 1 bar by default."),
    ] = None
    tempo: Annotated[
        str | None,
        Option(metavar="N%|BPM", help="A share of the written tempo, such as 70%, or beats a minute."),
    ] = None
    transpose: Annotated[int | None, Option(metavar="SEMITONES", help="Higher, or with a minus lower.")] = (
        None
    )
    accompany: Accompany = False
    lyrics: Lyrics = None
    language: Language = None
    speech_model: SpeechModel = None
    drone: Annotated[bool, Option("--drone", help="Sound the tonic under the exercise.")] = False
    first_note: Annotated[
        str | None,
        Option("--from", metavar="NOTE", help="Start on this note, such as G3."),
    ] = None
    key_range: Annotated[
        str | None,
        Option("--range", metavar="LOW-HIGH", help="Keep within these notes, such as A2-E4."),
    ] = None
    rounds: Annotated[
        int | None,
        Option(metavar="N", help="How many times to go through it, each in a new key."),
    ] = None
    device: OneInput = None
    input_channel: InputChannel = None
    output: Output = None
    latency_ms: LatencyMs = None
    cancel_echo: Annotated[
        bool | None,
        Option(
            "--cancel-echo/--no-cancel-echo",
            help="Take the speakers out of the microphone; by default where they play as you sing.",
            show_default=False,
        ),
    ] = None
    file: Annotated[Path | None, Option(metavar="AUDIO", help="Judge a recording, with no device.")] = None
    record: Record = None
    report: Annotated[
        Path | None,
        Option(metavar="FILE.html", help="Write a page with the sound and every note, to send on."),
    ] = None
    encoding: Encoding = None
    json: Annotated[bool, Option("--json", help="Print JSON, one object a line, and show no screen.")] = False
    no_save: Annotated[bool, Option("--no-save", help="Keep this run out of the history.")] = False


@with_options(options=PracticeOptions, config=analysis_config)
def command(
    options: PracticeOptions,
    config: Config,
    name: Annotated[
        str | None,
        Argument(
            metavar="SCORE|RECORDING|EXERCISE",
            help="A score, a song or a recording; a name from --list or a .toml file; warmup by default.",
        ),
    ] = None,
    show_list: Annotated[bool, Option("--list", help="List the exercises that are built in.")] = False,
    history: Annotated[
        bool, Option("--history", help="Show your progress, and your karaoke scores.")
    ] = False,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the history as CSV; - is standard output.")
    ] = None,
) -> None:
    """Learn your part of a piece, or sing exercises, and be told what to work on.

    Sing in any octave. The keys are named at the foot of the screen.

    \b
    Examples:
      intona practice motet.mxl --part alto --bars 9-16 --tempo 70%
      intona practice song.mid --mode follow
      intona practice song.musicxml --file take.m4a --report take.html
      intona practice song.mp3 --tempo 80% --transpose -2
      intona practice course
      intona practice range
      intona practice scale --key D --drone
      intona practice --history
    """
    name = name or ("" if history or export else "warmup")
    if show_list or history or export:
        warn_idle(listing=True)
        return _list_exercises() if show_list else _show_history(name, export, options.json)
    live_only = (options.drone, options.device, options.input_channel, options.output, options.record)
    if options.file and (any(live_only) or options.latency_ms is not None):
        raise IntonaError(
            "--file judges a recording, with no device. "
            "Leave out --drone, --input, --input-channel, --output, --latency-ms and --record."
        )
    if name.lower() == "range":
        warn_idle(range=True)
        return _find_range(options, config)
    from intona.apps.practice.assignment import hear_recording
    from intona.apps.practice.sitting import Sitting
    from intona.dsp.compiling import announcing_compilation

    check_report(options.report, options.file)
    assignment = None
    if name.lower() != "course":
        with announcing_compilation():
            if not (assignment := _assign(_load(name, options, config), options, config)):
                return None
    elif options.file:
        raise IntonaError("the course answers you as you sing, so it takes no recording. Leave out --file.")
    else:
        warn_idle(course=True)
    sitting = Sitting(assignment, not options.no_save, say)
    if options.file:
        with announcing_compilation():
            outcome = sitting.judge(hear_recording(options.file, config))
        _conclude(outcome, options.file, options)
    else:
        _sing(sitting, options, config)
    if sitting.trouble:
        raise sitting.trouble
    return None


def _list_exercises() -> None:
    from intona.apps.practice.exercise_file import built_in_names, load_exercise
    from intona.ui.terminal.practice.history import exercise_list
    from intona.ui.terminal.practice.report import show

    show(exercise_list(map(load_exercise, built_in_names())))


def _show_history(name: str, export: Path | None, as_json: bool) -> None:
    from intona.apps.history.database import History, read_history
    from intona.apps.history.export import export_history, history_csv
    from intona.apps.history.pieces import history_of
    from intona.ui.terminal.practice.history import progress
    from intona.ui.terminal.practice.report import show

    history = history_of(name) if name else read_history()
    if str(export) == "-":
        print(history_csv(history), end="")
    elif export:
        export_history(history, export)
        say(f'saved "{export}".')
    elif as_json:
        print(msgspec.json.encode(history).decode())
    elif history == History():
        say(f'no history of "{name}" yet.' if name else "no history yet. Start with `intona practice range`.")
    else:
        show(progress(history))


def _find_range(options: PracticeOptions, config: Config) -> None:
    from intona.apps.history.database import VocalRange, save_range
    from intona.apps.practice.assignment import hear_recording
    from intona.apps.practice.vocal_range import RangeTest, held_range, parse_range, usable_range
    from intona.cli.live import report_session
    from intona.dsp.compiling import announcing_compilation
    from intona.runtime.session import Session
    from intona.ui.terminal.loop import run_live
    from intona.ui.terminal.practice.vocal_range import RangeView, range_result
    from intona.ui.terminal.screen import Screen

    if options.key_range:
        low, high = parse_range(options.key_range)
    elif options.file:
        with announcing_compilation():
            low, high = usable_range(held_range(hear_recording(options.file, config)))
    else:
        with _open(options, plays=False) as source:
            session = Session(source, config, record=options.record or [])
            test, view = RangeTest(config.a4_hz, lambda: session.time_s, session.parts[0]), RangeView()
            with session, Screen(not options.json) as screen:
                run_live(session, test, view, screen, _IS_OVER, view.tell)
            report_session(session)
        if session.interrupted:
            # Half a test would replace a whole one.
            raise KeyboardInterrupt
        low, high = usable_range(test.found)
    print(range_result(low, high, options.json))
    if not options.no_save:
        save_range(VocalRange(low=low, high=high))
        say("exercises are now set within it.")


def _load(name: str, options: PracticeOptions, config: Config) -> "Exercise | Piece":
    from intona.apps.karaoke.library import is_recording
    from intona.apps.practice.exercise_file import load

    if not is_recording(Path(name)):
        return load(name, options.encoding, options.verse)
    from intona.apps.practice.recording import read_recording
    from intona.apps.song_lyrics import ChartSources
    from intona.ui.terminal.progress import progress_bar

    lyrics, model = lyrics_of(options.lyrics, options.encoding), options.speech_model
    sources = ChartSources(lyrics, language=options.language, speech_model=model, encoding=options.encoding)
    sources.check()
    with progress_bar("Hearing the tune", 1) as progress:
        return read_recording(Path(name), config, sources, progress)


def _assign(loaded: "Exercise | Piece", options: PracticeOptions, config: Config) -> "Assignment | None":
    """None if the singer leaves the list of parts."""
    from intona.apps.practice.assignment import (
        Request,
        assign_exercise,
        assign_piece,
        is_echoed,
        is_for_choir,
        lacks_band,
    )
    from intona.ui.terminal.practice.parts import pick_part
    from intona.ui.terminal.screen import Screen

    request, is_live = msgspec.convert(options, Request, from_attributes=True), options.file is None
    keyless = config.tuning.scale and not requested_key(config.tuning)
    if not isinstance(loaded, Piece):
        warn_idle(exercise=True, built_in=loaded.is_built_in, keyless=keyless)
        assignment = assign_exercise(loaded, request, config, is_live, say)
        warn_idle(free_key=assignment.is_free)
        return assignment
    echoes, screen = is_echoed(loaded, request, config, is_live, say), Screen(not options.json)
    is_audio = bool(loaded.path and loaded.path.name == loaded.chart.audio)
    accompanies = options.accompany and is_live and not echoes and lacks_band(loaded, request)
    warn_idle(
        echoed=echoes,
        piece=not echoes,
        keyless=keyless,
        audio=is_audio,
        score=not is_audio,
        accompanies=accompanies,
    )
    must_choose = request.part is None and loaded.parts[1:] and (echoes or not is_for_choir(config))
    if must_choose and screen.active and sys.stdin.isatty():
        if (index := pick_part(loaded, screen)) is None:
            return None
        request = msgspec.structs.replace(request, part=str(index + 1))
    return assign_piece(loaded, request, config, echoes, is_live, say)


def _sing(sitting: "Sitting", options: PracticeOptions, config: Config) -> None:
    from intona.cli.live import report_session
    from intona.runtime.calibration import round_trip_of
    from intona.ui.terminal.loop import run_live
    from intona.ui.terminal.practice.lines import PracticeLines
    from intona.ui.terminal.practice.view import PracticeView
    from intona.ui.terminal.screen import Screen

    screen, record = Screen(not options.json), options.record or []
    with TemporaryDirectory(prefix="intona-") as folder, _open(options, plays=True) as source:
        audio = [Path(folder, "take.flac")] if options.report else []
        delay_s = round_trip_of(source, options.latency_ms)
        live = sitting.live(source, config, delay_s, options.cancel_echo, [*record, *audio], screen.active)
        try:
            with live as (session, app), screen:
                lines = PracticeLines(options.json)
                has_quit = run_live(session, app, PracticeView(), screen, _IS_OVER, lines.tell)
        finally:
            if sitting.session:
                del sitting.session.recorders[len(record) :]
                report_session(sitting.session)
            if sitting.outcome:
                _conclude(sitting.outcome, [*audio, None][0], options)
    if not (app.has_heard or app.was_steered or has_quit or session.interrupted):
        raise IntonaError(app.state().refusal)


def _conclude(outcome: "Outcome", audio: Path | None, options: PracticeOptions) -> None:
    from intona.ui.terminal.practice.lines import event
    from intona.ui.terminal.practice.report import paragraph, report, show
    from intona.ui.web.practice import write_practice_page
    from intona.ui.wording import lesson_lines, sounds_like

    review, progress = outcome.review, outcome.progress
    if options.json and (review or progress):
        fields = review.summary() if review else {}
        print(event("summary", **fields, **({"course": progress} if progress else {})), flush=True)
        if review and review.sounds_like:
            say(sounds_like(review))
    elif progress:
        show(paragraph(lesson_lines(progress)))
    elif review:
        show(report(review, outcome.last))
    if review and options.report and audio and outcome.take:
        write_practice_page(options.report, outcome.take, audio, review, outcome)
        say(f'saved "{options.report}".')


def _open(options: PracticeOptions, plays: bool) -> "Source":
    from intona.runtime.recorders import check_recording_name

    for path in options.record or []:
        check_recording_name(path)
    inputs, output = [options.device] if options.device else [], options.output if plays else None
    return open_source(inputs, options.input_channel, output=output, duplex=plays)
