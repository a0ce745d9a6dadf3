"""`intona practice`"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any, Literal

import msgspec
from typer import Argument, Option

from intona.cli.calibrate import OneInput
from intona.cli.groups import ignoring, with_options
from intona.cli.live_options import InputChannel, LatencyMs, Output, Record, open_source
from intona.cli.messages import say, warn_ignored
from intona.cli.options import Encoding, PartChoice, analysis_config
from intona.config import Config
from intona.config.schema import ENSEMBLE_PIPELINES
from intona.model.errors import IntonaError
from intona.model.names import parse_note
from intona.model.piece import Piece
from intona.model.scales import parse_key, requested_key

if TYPE_CHECKING:
    from intona.apps.history.database import Practice
    from intona.apps.practice.exercise import Call, Exercise
    from intona.apps.practice.feedback import NoteFeedback
    from intona.apps.practice.piece.excerpt import Excerpt
    from intona.apps.practice.piece.review import Review
    from intona.model.take import Take
    from intona.runtime.session import Session

_IS_OVER = attrgetter("is_over")


@dataclass(frozen=True)
class PracticeOptions:
    part: PartChoice = None
    bars: Annotated[
        str | None,
        Option(metavar="FROM-TO", help="Only these bars, such as 9-16; or all."),
    ] = None
    mode: Annotated[
        Literal["in-time", "follow", "echo"] | None,
        Option(help="Sing in time with the accompaniment, have it follow you, or echo one phrase at a time."),
    ] = None
    loop: Annotated[bool, Option("--loop", help="Go round and round.")] = False
    guide: Annotated[
        Literal["loud", "soft", "silent"] | None,
        Option(help="How your own line is played."),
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
            help="Take the speakers out of the microphone; by default in a piece, and with --drone.",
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

    @property
    def inputs(self) -> list[str]:
        return [self.device] if self.device else []

    @property
    def of_exercises(self) -> dict[str, object]:
        return {
            "--drone": self.drone,
            "--from": self.first_note,
            "--range": self.key_range,
            "--rounds": self.rounds,
        }

    @property
    def of_accompaniment(self) -> dict[str, object]:
        return {"--loop": self.loop, "--guide": self.guide, "--count-in": self.count_in}

    @property
    def of_scores(self) -> dict[str, object]:
        return {"--part": self.part, "--bars": self.bars}

    @property
    def of_both(self) -> dict[str, object]:
        return {"--tempo": self.tempo, "--transpose": self.transpose}


@with_options(options=PracticeOptions, config=ignoring(analysis_config, "in practice", "tuning", "response"))
def command(
    options: PracticeOptions,
    config: Config,
    name: Annotated[
        str | None,
        Argument(
            metavar="SCORE|EXERCISE",
            help="MusicXML, MIDI or a song; range, a name from --list or a .toml file; warmup by default.",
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
      intona practice range
      intona practice scale --key D --drone
      intona practice --history
    """
    of_singing = options.of_scores | options.of_accompaniment | options.of_both
    of_singing |= {"--mode": options.mode, "--report": options.report}
    if show_list or history or export:
        warn_ignored(of_singing | options.of_exercises | {"--file": options.file}, "with --list or --history")
        return _list_exercises() if show_list else _show_history(name, export, options.json)
    live_only = (options.drone, options.device, options.input_channel, options.output, options.record)
    if options.file and (any(live_only) or options.latency_ms is not None):
        raise IntonaError(
            "--file judges a recording, with no device. "
            "Leave out --drone, --input, --input-channel, --output, --latency-ms and --record."
        )
    if options.file and options.cancel_echo:
        warn_ignored({"--cancel-echo": True}, "on a recording")
    if name and name.lower() == "range":
        unused: dict[str, object] = {
            "--key": config.tuning.key,
            "--scale": config.tuning.scale,
            "--output": options.output,
        }
        unused |= {"--latency-ms": options.latency_ms, "--cancel-echo": options.cancel_echo}
        warn_ignored(of_singing | options.of_exercises | unused | {"--range": None}, "on finding your range")
        return _find_range(options, config)
    from intona.apps.practice.exercise_file import load

    loaded = load(name or "warmup", options.encoding)
    _check_report(options)
    if isinstance(loaded, Piece):
        return _practise_score(loaded, options, config)
    unused = {
        "--mode": options.mode not in (None, "echo"),
        "--encoding": loaded.is_built_in and options.encoding,
    }
    warn_ignored(options.of_scores | options.of_accompaniment | unused, "on an exercise")
    if options.tempo:
        from intona.apps.practice.exercise import at_speed
        from intona.apps.practice.piece.excerpt import parse_speed

        loaded = at_speed(loaded, parse_speed(options.tempo, loaded.tempo))
    return _practise_exercise(loaded, options.transpose or 0, options, config)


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


def _practise_score(piece: Piece, options: PracticeOptions, config: Config) -> None:
    from intona.apps.practice.exercise_file import exercise_of
    from intona.apps.practice.piece.excerpt import choose
    from intona.ui.terminal.practice.piece_report import part_taken
    from intona.ui.terminal.practice.piece_screens import pick_part
    from intona.ui.terminal.screen import Screen

    echoes = _echoes(piece, options, config)
    is_choir = config.pipeline in ENSEMBLE_PIPELINES and not echoes
    part, screen = options.part, Screen(not options.json)
    if part is None and piece.parts[1:] and not is_choir and screen.active and sys.stdin.isatty():
        if (index := pick_part(piece, screen)) is None:
            return
        part = str(index + 1)
    excerpt = choose(piece, part, options.bars, options.tempo, options.transpose or 0, is_choir)
    if not is_choir:
        say(part_taken(excerpt, was_chosen=part is not None))
    if echoes:
        warn_ignored(options.of_accompaniment, "with --mode echo")
        return _practise_exercise(exercise_of(excerpt), 0, options, config)
    warn_ignored(options.of_exercises | {"--scale": config.tuning.scale}, "on a piece, but with --mode echo")
    if config.tuning.key:
        warn_ignored({"--transpose": options.transpose}, "with --key")
        excerpt = excerpt.in_key(parse_key(config.tuning.key))
    if options.file:
        _review_recording(excerpt, options.file, options, config)
    else:
        _rehearse(excerpt, options, config)


def _echoes(piece: Piece, options: PracticeOptions, config: Config) -> bool:
    """Whether a score is an exercise: by its options, or because it is a bare tune in a MIDI file."""
    from intona.formats.reading import MIDI_SUFFIXES

    if options.mode:
        return options.mode == "echo"
    is_midi = bool(piece.path and piece.path.suffix.lower() in MIDI_SUFFIXES)
    asks_for_piece = _given(options.of_scores | options.of_accompaniment | options.of_both)
    if _given(options.of_exercises) or (is_midi and requested_key(config.tuning) and not asks_for_piece):
        return True
    if is_tune := is_midi and len(piece.all_parts) == 1 and not (asks_for_piece or options.file):
        say("a bare tune is echoed phrase by phrase. --mode in-time or --mode follow sings it through.")
    return is_tune


def _given(options: dict[str, object]) -> bool:
    return any(value is not None and value is not False for value in options.values())


def _review_recording(excerpt: "Excerpt", path: Path, options: PracticeOptions, config: Config) -> None:
    from intona.apps.history.pieces import runs_of, save_review
    from intona.apps.practice.piece.review import review_take

    mode = {"--mode": options.mode == "in-time"}
    warn_ignored(options.of_accompaniment | mode, "on a recording, which is followed at its own pace")
    take = _transcribe(path, config)
    review, runs = review_take(take, excerpt), []
    try:
        if not options.no_save:
            runs = runs_of(excerpt)
            save_review(review)
    finally:
        _conclude_piece([review], runs, take, path, options)


def _rehearse(excerpt: "Excerpt", options: PracticeOptions, config: Config) -> None:
    from intona.apps.history.pieces import passages_in, runs_of, save_review
    from intona.apps.practice.piece.rehearsal import Manner, Rehearsal
    from intona.ui.terminal.loop import run_live
    from intona.ui.terminal.practice.lines import RehearsalLines
    from intona.ui.terminal.practice.piece_screens import RehearsalView
    from intona.ui.terminal.screen import Screen

    runs, unsaved, rehearsal = [], list[IntonaError](), None

    def keep(review: "Review") -> None:
        try:
            if not options.no_save:
                save_review(review)
        except IntonaError as error:
            unsaved.append(error)

    try:
        runs = runs_of(excerpt)
    except IntonaError as error:
        say(f"{error} Until then nothing is saved.")
    if (passages := passages_in(excerpt, runs)) and options.bars is None:
        excerpt = replace(excerpt, chosen=range(passages[0].start, passages[0].end))
        say(f"starting at {passages[0].name}, which needed work last time. --bars all sings the whole piece.")
    manner = Manner(
        follows=options.mode == "follow",
        loops=options.loop,
        guide=options.guide or ("soft" if excerpt.written.all_parts[1:] else "loud"),
        count_in_bars=1 if options.count_in is None else options.count_in,
        a4_hz=config.a4_hz,
    )
    cancels_echo = options.cancel_echo is not False and config.pipeline != "stems"
    with _audio_for_report(options) as audio:
        try:
            with _session(options, config, audio, cancels_echo=cancels_echo) as (session, delay_s):
                if delay_s is None and not manner.follows:
                    say("entries are timed by a guess until you run `intona calibrate`.")
                with session, Screen(not options.json) as screen:
                    # Only a stream that runs knows its latency.
                    delay_s = (session.source.latency_s or 0.0) if delay_s is None else delay_s
                    rehearsal = Rehearsal(
                        excerpt,
                        replace(manner, delay_s=delay_s),
                        session.playback,
                        session.source.sample_rate,
                        session.parts if excerpt.is_choir else session.parts[:1],
                        lambda: session.time_s,
                        keep,
                        stays=screen.active,
                        passages=passages,
                    )
                    lines = RehearsalLines(options.json)
                    has_quit = run_live(session, rehearsal, RehearsalView(), screen, _IS_OVER, lines.tell)
        finally:
            # Also when the microphone has gone.
            if rehearsal and (reviews := rehearsal.finish()):
                _conclude_piece(reviews, runs, rehearsal.take(), audio, options)
    if unsaved:
        raise unsaved[0]
    if not (rehearsal.reviews or has_quit or session.interrupted):
        raise IntonaError(str(rehearsal.verdict))


def _conclude_piece(
    reviews: "list[Review]",
    runs: "list[Practice]",
    take: "Take",
    audio: Path | None,
    options: PracticeOptions,
) -> None:
    """With the last of the longest runs."""
    from intona.apps.history.pieces import last_run
    from intona.ui.terminal.practice.lines import piece_event
    from intona.ui.terminal.practice.piece_report import piece_report, sounds_like
    from intona.ui.terminal.practice.report import show

    review = max(reversed(reviews), key=lambda each: len(each.bars))
    if not options.json:
        show(piece_report(review, last_run(review, runs)))
    else:
        print(piece_event("summary", review), flush=True)
        if review.sounds_like:
            say(sounds_like(review))
    if options.report and audio:
        from intona.ui.web.practice import write_piece_page

        write_piece_page(options.report, take, audio, reviews, review)
        say(f'saved "{options.report}".')


def _practise_exercise(
    exercise: "Exercise", semitones: int, options: PracticeOptions, config: Config
) -> None:
    from intona.apps.practice.exercise import in_mode, place, set_out, shuffled
    from intona.apps.practice.exercise_file import with_rounds
    from intona.apps.practice.judging import judge_recording

    exercise, key = with_rounds(exercise, options.rounds), requested_key(config.tuning)
    warn_ignored(
        {"--scale": config.tuning.scale and not key}, 'as a list of notes: name it, as in "D dorian"'
    )
    # A bare tonic leaves a minor exercise minor.
    if key and (key.mode != "major" or "maj" in f"{config.tuning.key} {config.tuning.scale}".lower()):
        exercise = in_mode(exercise, key)
    first_key, key_range = _placing(options)
    phrases = place(exercise, key_range, first_key, key)
    if semitones:
        phrases = set_out(exercise, None, phrases[0].keys[0] + semitones)
    if options.file:
        take = _transcribe(options.file, config)
        is_placed = not exercise.is_built_in or first_key is not None or key_range or key
        warn_ignored({"--transpose": bool(semitones) and not is_placed}, "on a recording in a free key")
        notes = judge_recording(take, exercise, phrases if is_placed else None)
        _conclude_exercise(exercise, notes, take, options.file, options)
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

    lesson, cancels_echo = None, options.drone if options.cancel_echo is None else options.cancel_echo
    with _audio_for_report(options) as audio:
        try:
            with _session(options, config, audio, cancels_echo=cancels_echo) as (session, delay_s):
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
            if lesson and (notes := lesson.finish()):
                _conclude_exercise(exercise, notes, lesson.take(), audio, options)
    if not (lesson.notes or has_quit or lesson.has_skipped or session.interrupted):
        raise IntonaError("no singing was heard. Check the microphone with `intona tune`, and try again.")


def _conclude_exercise(
    exercise: "Exercise",
    notes: "list[NoteFeedback]",
    take: "Take",
    audio: Path | None,
    options: PracticeOptions,
) -> None:
    """Saved before it is printed, and printed even if it cannot be saved."""
    from intona.apps.history.database import Practice, practices_of, save_practice
    from intona.ui.terminal.practice.lines import exercise_summary
    from intona.ui.terminal.practice.report import report, show

    last = None
    try:
        if not options.no_save:
            last = next((each for each in reversed(practices_of(exercise.name)) if not each.piece), None)
            save_practice(Practice(exercise=exercise.name, notes=tuple(notes)))
    finally:
        if options.json:
            print(exercise_summary(exercise.name, notes), flush=True)
        else:
            show(report(exercise.title, notes, last))
        if options.report and audio:
            from intona.ui.web.practice import write_exercise_page

            write_exercise_page(options.report, exercise.title, take, audio, notes)
            say(f'saved "{options.report}".')


def _check_report(options: PracticeOptions) -> None:
    """Before anyone has sung."""
    from intona.formats.saving import check_writable, refuse_to_overwrite

    if path := options.report:
        if path.suffix.lower() not in (".html", ".htm"):
            raise IntonaError(f'the report is a web page. Give a name that ends in .html, not "{path}".')
        refuse_to_overwrite([path], filter(None, [options.file]))
        check_writable(path)


def _transcribe(path: Path, config: Config) -> "Take":
    from intona.apps.transcribe.transcription import transcribe
    from intona.dsp.compiling import announcing_compilation

    with announcing_compilation():
        return replace(transcribe(path, config=config).take, audio=path)


@contextmanager
def _audio_for_report(options: PracticeOptions) -> Iterator[Path | None]:
    if options.report is None:
        yield None
        return
    with TemporaryDirectory(prefix="intona-") as folder:
        yield Path(folder, "take.flac")


@contextmanager
def _session(
    options: PracticeOptions,
    config: Config,
    audio: Path | None = None,
    plays: bool = True,
    cancels_echo: bool = False,
) -> Iterator[tuple["Session", float | None]]:
    """With the round trip from the speakers to the microphone, if known. It also records to `audio`."""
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
        session = Session(
            source, config, process=process, record=[*(options.record or []), *filter(None, [audio])]
        )
        try:
            yield session, delay_s
        finally:
            session.recorders = [recorder for recorder in session.recorders if recorder.path != audio]
            report_session(session)


def _run(session: "Session", app: Any, view: Any, lines: Any, options: PracticeOptions) -> bool:
    """Until the app is over. Returns whether the singer quit first."""
    from intona.ui.terminal.loop import run_live
    from intona.ui.terminal.screen import Screen

    with session, Screen(not options.json) as screen:
        return run_live(session, app, view, screen, _IS_OVER, lines.tell)
