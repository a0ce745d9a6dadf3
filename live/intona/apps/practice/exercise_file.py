"""Reading exercises: those built in, and the user's own in TOML or as a score."""

import re
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import msgspec

from intona.apps.practice.choosing import choose
from intona.apps.practice.exercise import HIGHEST_KEY, LOWEST_KEY, Call, Exercise
from intona.files.reading import open_to_read
from intona.files.toml import MAX_BYTES, read_toml
from intona.formats.reading import PIECE_SUFFIXES, read_piece
from intona.formats.tunes import parse_melody
from intona.model.errors import IntonaError
from intona.model.names import note_name
from intona.model.note import PartNote
from intona.model.piece import Piece
from intona.model.scales import parse_key
from intona.review.excerpt import Excerpt

FORMAT_VERSION = 1
MAX_NOTES = 600
MAX_ROUNDS = 24
MAX_PHRASE_S = 60.0
_SHORTEST_NOTE_S = 0.1
_EXAMPLE = 'phrases = ["C4 D4 E4:2"]'
_PHRASES = re.compile(rb"phrases[\"']?[ \t]*=")
_BUILT_IN = Path(__file__).with_name("exercises")


class _File(msgspec.Struct, forbid_unknown_fields=True):
    phrases: Annotated[list[str], msgspec.Meta(min_length=1)] | str
    version: Annotated[int, msgspec.Meta(ge=1)] = FORMAT_VERSION
    title: str = ""
    advice: str = ""
    tempo: Annotated[float, msgspec.Meta(ge=20, le=400)] = 80.0
    syllable: str = "la"
    key: str | None = None
    rounds: Annotated[int, msgspec.Meta(ge=1, le=MAX_ROUNDS)] = 1
    step: Annotated[int, msgspec.Meta(ge=-12, le=12)] = 1
    shuffle: bool = False


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def load_exercise(name: str, encoding: str | None = None) -> Exercise:
    """One that is built in, or else the file of that name."""
    loaded = load(name, encoding)
    return loaded if isinstance(loaded, Exercise) else exercise_of(choose(loaded))


def load(name: str, encoding: str | None = None, verse: int | None = None) -> Exercise | Piece:
    """An exercise that is built in, or a file: an exercise in TOML, or a score."""
    if name.lower() in built_in_names():
        return replace(_read_toml(_BUILT_IN / f"{name.lower()}.toml"), name=name.lower(), is_built_in=True)
    path, suffix = Path(name), Path(name).suffix.lower()
    if not suffix and path.name == name:
        raise IntonaError(
            f'no exercise is called "{name}". Choose course, range, {", ".join(built_in_names())}, '
            "or a score, a recording or a .toml file."
        )
    if suffix == ".toml" or (suffix == ".txt" and _sets_phrases(path)):
        return _read_toml(path, encoding)
    if suffix and suffix not in (*PIECE_SUFFIXES, ".mscz"):
        raise IntonaError(f'"{name}" is not a score, a recording or a .toml exercise. Check its name.')
    return read_piece(path, encoding, verse)


def _sets_phrases(path: Path) -> bool:
    """A .txt file may also be a karaoke song."""
    with open_to_read(path, "exercise or song") as file:
        return bool(_PHRASES.search(file.read(MAX_BYTES).replace(b"\0", b"")))


def _read_toml(path: Path, encoding: str | None = None) -> Exercise:
    return parse_exercise(read_toml(path, "exercise", _EXAMPLE, encoding), path)


def parse_exercise(table: dict[str, Any], path: Path) -> Exercise:
    if isinstance(version := table.get("version"), int) and version > FORMAT_VERSION:
        raise IntonaError(f'"{path}" is for a newer Intona (format {version}). Upgrade Intona.')
    try:
        file = msgspec.convert(table, _File)
    except msgspec.ValidationError as error:
        problem = str(error).replace("`$.", "`")
        raise IntonaError(
            f'"{path}" is not an exercise: {problem}. The least it needs is: {_EXAMPLE}'
        ) from None
    lines = file.phrases.strip().split("\n") if isinstance(file.phrases, str) else file.phrases
    melodies = []
    for number, line in enumerate(lines, start=1):
        try:
            melodies.append(_parse_notes(line, file.tempo, file.syllable))
        except IntonaError as error:
            raise IntonaError(f'"{path}", phrase {number}: {error}') from None
    try:
        tonic = melodies[0][0].key if file.key is None else parse_key(file.key).tonic
    except IntonaError as error:
        raise IntonaError(f'"{path}": {error}') from None
    phrases = tuple(_phrase(notes, tonic) for notes in melodies)
    title = file.title or path.stem
    return _checked(
        Exercise(
            path.name, title, phrases, file.advice, file.rounds, file.step, file.shuffle, tempo=file.tempo
        ),
        path,
    )


def _parse_notes(line: str, tempo: float, syllable: str) -> list[PartNote]:
    notes = parse_melody(line, tempo, syllable)
    if not notes:
        raise IntonaError('there are no notes. Write some, as in "C4 D4 E4:2".')
    for note in notes:
        if round(note.duration_s, 6) < _SHORTEST_NOTE_S:
            raise IntonaError(
                f"{note_name(note.key)} is under {_SHORTEST_NOTE_S} s, too short to judge. Lengthen it."
            )
    return notes


def exercise_of(excerpt: Excerpt) -> Exercise:
    """Phrase by phrase, to its words."""
    piece, tonic = excerpt.written, excerpt.key.tonic
    path = piece.path or Path(piece.title)
    melodies = (
        [
            replace(
                note,
                offset_s=max(note.offset_s, note.onset_s + 0.01),
                syllable=note.syllable or "la",
                cents=0.0,
            )
            for note, _, _ in targets
        ]
        for _, targets in groupby(excerpt.targets, lambda target: target.phrase)
    )
    return _checked(
        Exercise(path.name, piece.title, tuple(_phrase(notes, tonic) for notes in melodies)), path
    )


def with_rounds(exercise: Exercise, rounds: int | None) -> Exercise:
    if rounds is not None and not 1 <= rounds <= MAX_ROUNDS:
        raise IntonaError(f"cannot sing {rounds} rounds. Give --rounds from 1 to {MAX_ROUNDS}.")
    return replace(exercise, rounds=rounds or exercise.rounds)


def _phrase(notes: list[PartNote], tonic: int) -> Call:
    start_s = notes[0].onset_s
    moved = (
        replace(note, onset_s=note.onset_s - start_s, offset_s=note.offset_s - start_s) for note in notes
    )
    return Call(tuple(moved), tonic)


def _checked(exercise: Exercise, path: Path) -> Exercise:
    if len(exercise.keys) > MAX_NOTES:
        raise IntonaError(
            f'"{path}" has more than {MAX_NOTES} notes. Choose some --bars, or give --mode follow.'
        )
    for number, phrase in enumerate(exercise.phrases, start=1):
        if phrase.offset_s > MAX_PHRASE_S:
            raise IntonaError(f'"{path}", phrase {number}: longer than {MAX_PHRASE_S:.0f} s. Split it.')
        for key in phrase.keys:
            if not LOWEST_KEY <= key <= HIGHEST_KEY:
                raise IntonaError(
                    f'"{path}", phrase {number}: {note_name(key)} cannot be sung. '
                    f"Keep within {note_name(LOWEST_KEY)} to {note_name(HIGHEST_KEY)}; middle C is C4."
                )
    return exercise
