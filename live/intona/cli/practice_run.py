"""An exercise or the range test from start to end: set it, hear it, report it, keep it."""

from dataclasses import replace
from pathlib import Path

from rich.console import Console

from intona.apps.history import database as history
from intona.apps.practice.exercise import Exercise, Phrase, first_key_in, set_out, shuffled
from intona.apps.practice.exercise_file import MAX_ROUNDS, load_exercise
from intona.apps.practice.feedback import Figures, NoteFeedback, sum_up
from intona.apps.practice.habits import find_habits
from intona.apps.practice.judging import Singing, judge_free_take, judge_take
from intona.apps.practice.vocal_range import held_range, nearest_voice, parse_range, usable_range
from intona.cli.messages import say
from intona.cli.practice import PracticeOptions
from intona.cli.practice_json import as_json, print_event
from intona.config import Config
from intona.model.errors import IntonaError
from intona.model.names import note_name, parse_note
from intona.model.scales import requested_key
from intona.ui.terminal.practice.report import describe_range, report

MAX_TAKE_NOTES = 800


def practise(name: str, options: PracticeOptions, config: Config) -> None:
    exercise = load_exercise(name)
    if options.rounds is not None:
        if not 1 <= options.rounds <= MAX_ROUNDS:
            raise IntonaError(f"cannot sing {options.rounds} rounds. Give --rounds from 1 to {MAX_ROUNDS}.")
        exercise = replace(exercise, rounds=options.rounds)
    if options.file:
        _conclude(exercise, _judge_file(options.file, exercise, options, config), options)
        return
    from intona.cli.practice_live import LiveLesson

    phrases = _phrases(exercise, options, config)
    lesson = LiveLesson(exercise, shuffled(phrases) if exercise.shuffle else phrases, options, config)
    try:
        lesson.run()
    finally:
        # Also when the microphone has gone.
        if lesson.notes:
            _conclude(exercise, lesson.notes, options)
    if not lesson.notes and not lesson.was_stopped:
        raise IntonaError("no singing was heard. Check the microphone with `intona tune`, and try again.")


def find_range(options: PracticeOptions, config: Config) -> None:
    if options.key_range:
        low, high = parse_range(options.key_range)
    elif options.file:
        low, high = usable_range(held_range(_hear(options.file, config)))
    else:
        from intona.cli.practice_live import run_range_test

        low, high = usable_range(run_range_test(options, config))
    if options.json:
        names = {"low_name": note_name(low), "high_name": note_name(high), "voice": nearest_voice(low, high)}
        print_event("range", low=low, high=high, **names)
    else:
        print(f"Your range: {describe_range(low, high)}.")
    if not options.no_save:
        history.save_range(history.VocalRange(low=low, high=high))
        say("exercises are now set within it.")


def _phrases(exercise: Exercise, options: PracticeOptions, config: Config) -> list[Phrase]:
    if options.first_note and options.key_range:
        raise IntonaError("--from and --range each place the exercise. Give one of them.")
    if options.first_note:
        return set_out(exercise, None, parse_note(options.first_note))
    if options.key_range:
        phrases = set_out(exercise, parse_range(options.key_range))
    else:
        phrases = set_out(exercise, None if options.file else _stored_range())
    key = requested_key(config.tuning)
    return set_out(exercise, None, first_key_in(key.tonic, phrases)) if key else phrases


def _stored_range() -> tuple[int, int] | None:
    try:
        stored = history.latest_range()
    except IntonaError as error:
        say(f"{error} Until then nothing is saved.")
        return None
    if stored is None:
        say("your range is not known yet: sing in any octave. `intona practice range` finds it.")
        return None
    return stored.low, stored.high


def _judge_file(
    path: Path, exercise: Exercise, options: PracticeOptions, config: Config
) -> list[NoteFeedback]:
    phrases = _phrases(exercise, options, config)
    singing = _hear(path, config)
    if len(singing.notes) > MAX_TAKE_NOTES or sum(len(phrase.notes) for phrase in phrases) > MAX_TAKE_NOTES:
        raise IntonaError(
            f'"{path}" or its exercise has over {MAX_TAKE_NOTES:,} notes. Judge a part at a time.'
        )
    has_no_key = exercise.is_built_in and not (
        options.first_note or options.key_range or requested_key(config.tuning)
    )
    notes = judge_free_take(singing, exercise) if has_no_key else judge_take(singing, phrases)
    if not sum_up(notes).heard:
        raise IntonaError(
            f'"{exercise.title}" was not heard in "{path}". Check the recording and the exercise.'
        )
    return notes


def _hear(path: Path, config: Config) -> Singing:
    from intona.apps.transcribe.transcription import transcribe
    from intona.dsp.compiling import announcing_compilation

    with announcing_compilation():
        heard = transcribe(path, config=config)
    return Singing.of(heard.notes, heard.times_s, heard.f0_hz, config.a4_hz)


def _conclude(exercise: Exercise, notes: list[NoteFeedback], options: PracticeOptions) -> None:
    """Saved before it is printed, and printed even if it cannot be saved."""
    before: Figures | None = None
    try:
        if not options.no_save:
            last = history.latest_practice(exercise.name)
            before = sum_up(last.notes) if last else None
            history.save_practice(history.Practice(exercise=exercise.name, notes=tuple(notes)))
    finally:
        if options.json:
            figures, habits = sum_up(notes), find_habits(notes)
            print_event(
                "summary", exercise=exercise.name, figures=figures, habits=habits, notes=as_json(notes)
            )
        else:
            Console().print(report(exercise.title, notes, before))
