"""An exercise, and where it is put in a singer's range."""

import random
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from intona.model.errors import IntonaError, warn
from intona.model.names import note_name
from intona.model.note import PartNote
from intona.model.piece import Part, Phrase, Piece
from intona.model.scales import MODES, Key
from intona.model.timeline import ZERO, Timeline
from intona.review.excerpt import Excerpt

LOWEST_KEY, HIGHEST_KEY = 28, 96
MIDDLE_RANGE = (57, 74)
"""For a singer whose range is not known: easy for most women, and for most men an octave down."""
_REST_S = 1.0  # between phrases


@dataclass(frozen=True)
class Call(Phrase):
    """A phrase that is played, then sung back. Its first note starts at 0."""

    tonic: int

    @property
    def keys(self) -> list[int]:
        return [note.key for note in self.notes]

    def transposed(self, semitones: int) -> "Call":
        notes = tuple(
            replace(note, key=note.key + semitones, fifths=None if semitones % 12 else note.fifths)
            for note in self.notes
        )
        return Call(notes, self.tonic + semitones)


@dataclass(frozen=True)
class Exercise:
    """Its phrases are sung `rounds` times, each time `step` semitones higher.

    `name` stands for it in the history. One that is built in has no pitch of its own; a user's stays as
    written while it fits the voice.
    """

    name: str
    title: str
    phrases: tuple[Call, ...]
    advice: str = ""
    rounds: int = 1
    step: int = 1
    shuffle: bool = False
    is_built_in: bool = False
    tempo: float = 80.0

    @property
    def keys(self) -> list[int]:
        return [key for phrase in self.phrases for key in phrase.keys]


def excerpt_of(name: str, title: str, calls: Sequence[Call]) -> Excerpt:
    """As a piece, with one phrase after another, each in its key. A beat is a second."""
    phrases, keys, start_s = [], [], 0.0
    for call in calls:
        moved = (replace(n, onset_s=n.onset_s + start_s, offset_s=n.offset_s + start_s) for n in call.notes)
        phrases.append(Phrase(tuple(moved)))
        keys.append((Fraction(start_s), Key.on(call.tonic)))
        start_s += call.offset_s + _REST_S
    timeline = Timeline(((ZERO, 60.0),), keys=tuple(keys))
    return Excerpt(Piece(title, (Part("Voice", tuple(phrases)),), timeline, path=Path(name)), unit="phrase")


def set_out(
    exercise: Exercise, key_range: tuple[int, int] | None, first_key: int | None = None
) -> list[Call]:
    """Every phrase of every round: from `first_key` if that is given, else within `key_range`."""
    keys = exercise.keys
    climbs = [exercise.step * number for number in range(exercise.rounds)]
    if first_key is not None:
        shifts = [first_key - keys[0] + climb for climb in climbs]
    elif key_range or exercise.is_built_in:
        shifts = _fit(exercise, climbs, *(key_range or MIDDLE_RANGE))
    else:
        shifts = climbs
    if min(keys) + min(shifts) < LOWEST_KEY or max(keys) + max(shifts) > HIGHEST_KEY:
        raise IntonaError(
            f"the exercise would go beyond {note_name(LOWEST_KEY)} to {note_name(HIGHEST_KEY)}, "
            "where nobody sings. Choose another first note with --from, or fewer --rounds."
        )
    return [phrase.transposed(shift) for shift in shifts for phrase in exercise.phrases]


def place(
    exercise: Exercise, key_range: tuple[int, int] | None, first_key: int | None, key: Key | None
) -> list[Call]:
    """As `set_out`, and then in `key` if no first note is given, as near as can be to where it lay."""
    phrases = set_out(exercise, key_range, first_key)
    if key is None or first_key is not None:
        return phrases
    return set_out(exercise, None, phrases[0].keys[0] + (key.tonic - phrases[0].tonic + 6) % 12 - 6)


def at_speed(exercise: Exercise, speed: float) -> Exercise:
    return _map_notes(
        exercise, lambda n, _: replace(n, onset_s=n.onset_s / speed, offset_s=n.offset_s / speed)
    )


def in_mode(exercise: Exercise, key: Key) -> Exercise:
    """Step for step in the key's scale: the third of a major exercise becomes the third of a minor one."""
    degrees = {(sung - phrase.tonic) % 12 for phrase in exercise.phrases for sung in phrase.keys}
    steps = MODES[key.mode][0]
    written = next((MODES[mode][0] for mode in ("major", "minor") if degrees <= set(MODES[mode][0])), None)
    is_minor = 3 in degrees and 4 not in degrees  # in any of its forms
    if degrees <= set(steps) or (is_minor and key.mode == "minor"):
        return exercise
    if written is None or len(steps) != len(written):
        warn(f'"{exercise.title}" cannot be put in {key.name}: of --key and --scale, only the tonic counts.')
        return exercise

    def moved(note: PartNote, tonic: int) -> PartNote:
        octaves, degree = divmod(note.key - tonic, 12)
        return replace(note, key=tonic + 12 * octaves + steps[written.index(degree)], fifths=None)

    title = re.sub("^Major", key.mode.capitalize(), exercise.title)
    title = title if title != exercise.title else f"{title} ({key.mode})"
    return replace(_map_notes(exercise, moved), title=title, advice="")


def _map_notes(exercise: Exercise, change: Callable[[PartNote, int], PartNote]) -> Exercise:
    """`change` gets each note with its tonic."""
    calls = (
        Call(tuple(change(note, call.tonic) for note in call.notes), call.tonic) for call in exercise.phrases
    )
    return replace(exercise, phrases=tuple(calls))


def shuffled(phrases: list[Call]) -> list[Call]:
    return random.sample(phrases, len(phrases))


def _fit(exercise: Exercise, climbs: list[int], low: int, high: int) -> list[int]:
    """Each round's transposition. Rounds that would leave the range turn round and come back."""
    bottom, top = min(exercise.keys), max(exercise.keys)
    room = (high - low) - (top - bottom)
    if room < 0:
        raise IntonaError(
            f'"{exercise.title}" spans {top - bottom} semitones, more than your range, {note_name(low)} to '
            f"{note_name(high)}. Choose another exercise, or its first note with --from."
        )
    # The very ends of a range can be reached, but are no place to practise.
    margin = min(2, room // 4)
    reach = room - 2 * margin
    climbs = [reach - abs(reach - abs(climb) % max(2 * reach, 1)) for climb in climbs]
    if exercise.step < 0:
        climbs = [-climb for climb in climbs]
    least, most = low - bottom - min(climbs), high - top - max(climbs)
    middle = (least + most) // 2
    if exercise.is_built_in:
        shift = middle
    else:
        # As written if it fits, else by octaves, else in the nearest key that does.
        shift = min(range(least, most + 1), key=lambda s: (min(s % 12, -s % 12), abs(s)))
    return [shift + climb for climb in climbs]
