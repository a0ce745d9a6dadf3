"""From what a singer asks for to what is practised: to be sung live, or to judge a recording by."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Literal

import msgspec

from intona.apps.bands import band_of
from intona.apps.history.database import latest_range
from intona.apps.karaoke.library import has_recording
from intona.apps.practice.choosing import choose, in_key, within
from intona.apps.practice.exercise import Exercise, at_speed, excerpt_of, in_mode, place, set_out, shuffled
from intona.apps.practice.exercise_file import MAX_NOTES, MAX_ROUNDS, exercise_of, with_rounds
from intona.apps.practice.state import Guide, Mode
from intona.apps.practice.vocal_range import parse_range
from intona.config import Config
from intona.config.schema import ENSEMBLE_PIPELINES
from intona.formats.reading import MIDI_SUFFIXES
from intona.model.errors import IntonaError
from intona.model.names import parse_note
from intona.model.piece import Piece
from intona.model.scales import requested_key
from intona.model.take import Take
from intona.model.tempo import parse_speed
from intona.review.excerpt import Excerpt
from intona.review.judge import Review, review_take

Say = Callable[[str], None]


class Request(msgspec.Struct, frozen=True, kw_only=True):
    """The options of `intona practice` that say what is sung, and how.

    A page chooses bars by `span`, which counts them as a `Passage` does, through every repeat.
    """

    part: str | None = None
    bars: str | None = None
    span: tuple[int, int] | None = None
    mode: Mode | None = None
    loop: bool = False
    guide: Guide | None = None
    count_in: Literal[0, 1, 2, 3, 4] | None = None
    tempo: str | None = None
    transpose: int | None = None
    accompany: bool = False
    drone: bool = False
    first_note: str | None = None
    key_range: str | None = None
    rounds: int | None = None


@dataclass(frozen=True)
class Assignment:
    """`exercise` is there if the phrases are echoed; with `is_free`, a take may hold any number of rounds.

    `original` is the piece as it was read, whose recording may play.
    """

    excerpt: Excerpt
    request: Request = field(default_factory=Request)
    exercise: Exercise | None = None
    is_free: bool = False
    original: Piece | None = None


def is_echoed(piece: Piece, request: Request, config: Config, is_live: bool, say: Say) -> bool:
    """Whether a score is an exercise: by its options, or because it is a bare tune in a MIDI file."""
    if request.mode:
        return request.mode == "echo"
    is_midi = bool(piece.path and piece.path.suffix.lower() in MIDI_SUFFIXES)
    of_exercises = Request(
        drone=request.drone, first_note=request.first_note, key_range=request.key_range, rounds=request.rounds
    )
    asks_for_piece = request != of_exercises
    if of_exercises != Request() or (is_midi and requested_key(config.tuning) and not asks_for_piece):
        return True
    if is_tune := is_midi and len(piece.all_parts) == 1 and is_live and not asks_for_piece:
        say("a bare tune is echoed phrase by phrase. --mode in-time or --mode follow sings it through.")
    return is_tune


def is_for_choir(config: Config) -> bool:
    return config.pipeline in ENSEMBLE_PIPELINES


def lacks_band(piece: Piece, request: Request) -> bool:
    """A recording cannot follow the singer, so then it does not play."""
    from intona.apps.harmony import has_band

    return not (has_band(piece) or (has_recording(piece) and request.mode != "follow"))


def assign_piece(
    piece: Piece, request: Request, config: Config, echoes: bool, is_live: bool, say: Say
) -> Assignment:
    is_choir = is_for_choir(config) and not echoes
    excerpt = choose(piece, request.part, request.bars, request.tempo, request.transpose or 0, is_choir)
    excerpt = within(excerpt, range(*request.span)) if request.span else excerpt
    if not is_choir and excerpt.recorded_as is None:
        others = (
            f" Choose another with --part: {piece.part_list()}."
            if piece.parts[1:] and not request.part
            else ""
        )
        say(
            f'taking part {excerpt.part + 1}, {piece.part_names()[excerpt.part]}, of "{piece.title}".{others}'
        )
    if echoes:
        unmoved = msgspec.structs.replace(request, tempo=None, transpose=None)
        return assign_exercise(exercise_of(excerpt), unmoved, config, is_live, say)
    if request.accompany and is_live and lacks_band(piece, request):
        from intona.apps.harmony import accompanied

        excerpt = replace(excerpt, written=accompanied(excerpt.written))
    key = requested_key(config.tuning)
    return Assignment(in_key(excerpt, key) if key else excerpt, request, original=piece)


def assign_exercise(
    exercise: Exercise, request: Request, config: Config, is_live: bool, say: Say
) -> Assignment:
    if request.tempo:
        exercise = at_speed(exercise, parse_speed(request.tempo, exercise.tempo))
    exercise, key = with_rounds(exercise, request.rounds), requested_key(config.tuning)
    # A bare tonic leaves a minor exercise minor.
    if key and (key.mode != "major" or "maj" in f"{config.tuning.key} {config.tuning.scale}".lower()):
        exercise = in_mode(exercise, key)
    first_key, key_range = _placing(request, is_live, say)
    phrases = place(exercise, key_range, first_key, key)
    if request.transpose:
        phrases = set_out(exercise, None, phrases[0].keys[0] + request.transpose)
    phrases = shuffled(phrases) if exercise.shuffle and is_live else phrases
    is_free = exercise.is_built_in and not (is_live or first_key is not None or key_range or key)
    return Assignment(excerpt_of(exercise.name, exercise.title, phrases), request, exercise, is_free)


def judge_recording(assignment: Assignment, take: Take) -> Review:
    """At its own pace, and in the singer's own key unless instruments are heard in it."""
    excerpt, exercise = assignment.excerpt, assignment.exercise
    if exercise and assignment.is_free:
        notes = len(exercise.keys)
        rounds = min(len(take.first.notes) // notes + 1, MAX_ROUNDS, max(MAX_NOTES // notes, 1))
        excerpt = excerpt_of(exercise.name, exercise.title, exercise.phrases * rounds)
    band = None if excerpt.is_choir else band_of(take)
    if band:
        band = band._replace(cents=band.cents - median(target.note.cents for target in excerpt.targets))
    review = review_take(take, excerpt, band)
    return msgspec.structs.replace(review, transposed=0) if assignment.is_free else review


def hear_recording(path: Path, config: Config, progress: Callable[[float], None] | None = None) -> Take:
    from intona.apps.transcribe.transcription import transcribe

    return replace(transcribe(path, config=config, progress=progress).take, audio=path)


def _placing(request: Request, is_live: bool, say: Say) -> tuple[int | None, tuple[int, int] | None]:
    """The first note, or else the range to keep within."""
    if request.first_note and request.key_range:
        raise IntonaError("--from and --range each place the exercise. Give one of them.")
    if request.first_note:
        return parse_note(request.first_note), None
    if request.key_range or not is_live:
        return None, parse_range(request.key_range) if request.key_range else None
    try:
        if stored := latest_range():
            return None, (stored.low, stored.high)
        say("your range is not known yet: sing in any octave. `intona practice range` finds it.")
    except IntonaError as error:
        say(f"{error} Until then nothing is saved.")
    return None, None
