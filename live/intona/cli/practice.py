"""`intona practice`"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
from typer import Argument, Option

from intona.cli.calibrate import OneInput
from intona.cli.groups import with_options
from intona.cli.live_options import InputChannel, LatencyMs, Output, Record, open_source
from intona.cli.messages import say
from intona.cli.options import analysis_config
from intona.config import Config
from intona.model.errors import IntonaError
from intona.model.names import parse_note
from intona.model.scales import requested_key

if TYPE_CHECKING:
    from intona.apps.practice.exercise import Call, Exercise
    from intona.apps.practice.feedback import NoteFeedback
    from intona.model.take import Take
    from intona.runtime.session import Session

_NO_SINGING = "no singing was heard. Check the microphone with `intona tune`, and try again."


@dataclass(frozen=True)
class PracticeOptions:
    drone: Annotated[bool, Option("--drone", help="Sound the tonic under the exercise.")] = False
    first_note: Annotated[
        str | None, Option("--from", metavar="NOTE", help="Start on this note, such as G3.")
    ] = None
    key_range: Annotated[
        str | None, Option("--range", metavar="LOW-HIGH", help="Keep within these notes, such as A2-E4.")
    ] = None
    rounds: Annotated[
        int | None, Option(metavar="N", help="How many times to go through it, each in a new key.")
    ] = None
    device: OneInput = None
    input_channel: InputChannel = None
    output: Output = None
    latency_ms: LatencyMs = None
    file: Annotated[
        Path | None, Option(metavar="AUDIO", help="Judge a recording of your voice alone, with no device.")
    ] = None
    record: Record = None
    json: Annotated[bool, Option("--json", help="Print JSON, one object a line, and show no screen.")] = False
    no_save: Annotated[bool, Option("--no-save", help="Keep this run out of the history.")] = False

    @property
    def inputs(self) -> list[str]:
        return [self.device] if self.device else []


@with_options(options=PracticeOptions, config=analysis_config)
def command(
    options: PracticeOptions,
    config: Config,
    exercise: Annotated[
        str | None,
        Argument(
            metavar="EXERCISE", help="range, a name from --list, or a .toml or .mid file; warmup by default."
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
    """Hear a phrase, sing it back, and be told how each note went and what to work on.

    Sing at your own pace, in any octave. Space pauses, r repeats the phrase, n skips it, q finishes.

    \b
    Examples:
      intona practice range
      intona practice scale --key D --drone
      intona practice my-song.mid --from G3
      intona practice five --file take.m4a
      intona practice --history
    """
    if show_list:
        return _list_exercises()
    if history or export:
        return _show_history(exercise, export, options.json)
    live_only = (options.drone, options.device, options.input_channel, options.output, options.record)
    if options.file and (any(live_only) or options.latency_ms is not None):
        raise IntonaError(
            "--file judges a recording, with no device. "
            "Leave out --drone, --input, --input-channel, --output, --latency-ms and --record."
        )
    if exercise and exercise.lower() == "range":
        return _find_range(options, config)
    from intona.apps.practice.exercise_file import load_exercise

    return _practise_exercise(load_exercise(exercise or "warmup"), options, config)


def _list_exercises() -> None:
    from intona.apps.practice.exercise_file import built_in_names, load_exercise
    from intona.ui.terminal.practice.report import exercise_list, show

    show(exercise_list(map(load_exercise, built_in_names())))


def _show_history(name: str | None, export: Path | None, as_json: bool) -> None:
    from intona.apps.history.database import History, of_exercise, read_history
    from intona.apps.history.export import export_history, history_csv
    from intona.ui.terminal.practice.report import progress, show

    history = of_exercise(read_history(), name) if name else read_history()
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
    from intona.apps.practice.vocal_range import RangeTest, held_range, parse_range, usable_range
    from intona.ui.terminal.practice.lines import RangeLines, range_result
    from intona.ui.terminal.practice.screens import RangeView

    if options.key_range:
        low, high = parse_range(options.key_range)
    elif options.file:
        low, high = usable_range(held_range(_transcribe(options.file, config)))
    else:
        with _session(options, config, plays=False) as (session, _):
            test = RangeTest(config.a4_hz, lambda: session.time_s, session.parts[0])
            _run(session, test, RangeView(), RangeLines(), options)
        if session.interrupted:
            # Half a test would replace a whole one.
            raise KeyboardInterrupt
        low, high = usable_range(test.found)
    print(range_result(low, high, options.json))
    if not options.no_save:
        save_range(VocalRange(low=low, high=high))
        say("exercises are now set within it.")


def _practise_exercise(exercise: "Exercise", options: PracticeOptions, config: Config) -> None:
    from intona.apps.practice.exercise import place, shuffled
    from intona.apps.practice.exercise_file import with_rounds
    from intona.apps.practice.judging import judge_recording

    exercise = with_rounds(exercise, options.rounds)
    first_key, key_range = _placing(options)
    key = requested_key(config.tuning)
    phrases = place(exercise, key_range, first_key, key)
    if options.file:
        is_placed = not exercise.is_built_in or first_key is not None or key_range or key
        notes = judge_recording(_transcribe(options.file, config), exercise, phrases if is_placed else None)
        _conclude_exercise(exercise, notes, options)
    else:
        _teach(exercise, shuffled(phrases) if exercise.shuffle else phrases, options, config)


def _placing(options: PracticeOptions) -> tuple[int | None, tuple[int, int] | None]:
    """The first note, or else the range to keep within."""
    from intona.apps.history.database import latest_range
    from intona.apps.practice.vocal_range import parse_range

    if options.first_note and options.key_range:
        raise IntonaError("--from and --range each place the exercise. Give one of them.")
    if options.first_note:
        return parse_note(options.first_note), None
    if options.key_range or options.file:
        return None, parse_range(options.key_range) if options.key_range else None
    try:
        if stored := latest_range():
            return None, (stored.low, stored.high)
        say("your range is not known yet: sing in any octave. `intona practice range` finds it.")
    except IntonaError as error:
        say(f"{error} Until then nothing is saved.")
    return None, None


def _teach(exercise: "Exercise", phrases: "list[Call]", options: PracticeOptions, config: Config) -> None:
    from intona.apps.practice.lesson import Lesson
    from intona.ui.terminal.practice.lines import LessonLines
    from intona.ui.terminal.practice.screens import LessonView

    lesson = None
    try:
        with _session(options, config, cancels_echo=options.drone) as (session, delay_s):
            lesson = Lesson(
                phrases,
                session.playback,
                session.source.sample_rate,
                config.a4_hz,
                lambda: session.time_s,
                delay_s or 0.0,
                options.drone,
                session.parts[0],
            )
            has_quit = _run(session, lesson, LessonView(exercise), LessonLines(options.json), options)
    finally:
        # Also when the microphone has gone.
        if notes := lesson.finish() if lesson else []:
            _conclude_exercise(exercise, notes, options)
    if not (notes or has_quit or lesson.has_skipped or session.interrupted):
        raise IntonaError(_NO_SINGING)


def _conclude_exercise(exercise: "Exercise", notes: "list[NoteFeedback]", options: PracticeOptions) -> None:
    """Saved before it is printed, and printed even if it cannot be saved."""
    from intona.apps.history.database import Practice, latest_practice, save_practice
    from intona.ui.terminal.practice.lines import exercise_summary
    from intona.ui.terminal.practice.report import report, show

    last = None
    try:
        if not options.no_save:
            last = latest_practice(exercise.name)
            save_practice(Practice(exercise=exercise.name, notes=tuple(notes)))
    finally:
        if options.json:
            print(exercise_summary(exercise.name, notes), flush=True)
        else:
            show(report(exercise.title, notes, last))


def _transcribe(path: Path, config: Config) -> "Take":
    from intona.apps.transcribe.transcription import transcribe
    from intona.dsp.compiling import announcing_compilation

    with announcing_compilation():
        return replace(transcribe(path, config=config).take, audio=path)


@contextmanager
def _session(
    options: PracticeOptions, config: Config, plays: bool = True, cancels_echo: bool = False
) -> Iterator[tuple["Session", float | None]]:
    """With the round trip from the speakers to the microphone, if that is known."""
    from intona.cli.live import report_session
    from intona.dsp.compiling import announcing_compilation
    from intona.dsp.echo import EchoCancellers
    from intona.runtime.calibration import round_trip_s
    from intona.runtime.recorders import check_recording_name
    from intona.runtime.session import Session

    for path in options.record or []:
        check_recording_name(path)
    output = options.output if plays else None
    with open_source(options.inputs, options.input_channel, output=output, duplex=plays) as source:
        delay_s = round_trip_s(source.name, source.output_name or "", options.latency_ms) if plays else None
        with announcing_compilation():
            process = EchoCancellers(source.sample_rate, 1, delay_s or 0.0) if cancels_echo else None
        session = Session(source, config, process=process, record=options.record or [])
        try:
            yield session, delay_s
        finally:
            report_session(session)


def _run(session: "Session", app: Any, view: Any, lines: Any, options: PracticeOptions) -> bool:
    """Until the app is over. Returns whether the singer quit first."""
    from intona.ui.terminal.loop import run_live
    from intona.ui.terminal.screen import Screen

    with session, Screen(not options.json) as screen:
        return run_live(session, app, view, screen, lambda state: state.is_over, lines.tell)
