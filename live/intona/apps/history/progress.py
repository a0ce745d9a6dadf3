"""The history, sorted into what a singer wants to see improve: plain data for a table or a chart."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import date, datetime
from statistics import median
from typing import TypeVar

from msgspec import Struct

from intona.apps.history.database import CourseProgress, History, PieceRun, Practice, SongScore, VocalRange
from intona.apps.history.pieces import open_passages
from intona.model.piece import song_name
from intona.review.excerpt import CHOIR
from intona.review.figures import count_up
from intona.review.habits import Habit, find_habits
from intona.review.notes import NoteResult
from intona.review.passages import MOST_PASSAGES, Passage

_RECENT_RUNS = 10

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


class Run(Struct, frozen=True):
    """`in_tune` and `speed` are shares."""

    at: datetime
    in_tune: float
    pitch_score: float | None
    rhythm_score: float | None
    speed: float


class Series(Struct, frozen=True):
    """The runs through one exercise, or through the same bars of a piece, oldest first."""

    name: str
    runs: list[Run]


class PieceProgress(Struct, frozen=True):
    """`passages` are what is left to work on."""

    title: str
    part: str
    stretches: list[Series]
    passages: list[Passage]


class Lean(Struct, frozen=True):
    """A note has lately been sung `count` times, with this median error."""

    name: str
    count: int
    cents: float


class SongProgress(Struct, frozen=True):
    name: str
    difficulty: str
    scores: list[SongScore]


class Progress(Struct, frozen=True):
    """`leans` run from the top of the voice down. `ranges` are the latest and the first."""

    days: list[date]
    exercises: list[Series]
    pieces: list[PieceProgress]
    leans: list[Lean]
    habits: list[Habit]
    lessons: list[CourseProgress]
    songs: list[SongProgress]
    ranges: list[VocalRange]


def progress_of(history: History) -> Progress:
    practices = history.practices
    own = [each for each in practices if not (each.piece and each.piece.part == CHOIR)]
    recent = [note for practice in own[-_RECENT_RUNS:] for note in practice.notes]
    songs = _grouped(history.songs, lambda song: (_sung_name(song), song.difficulty))
    return Progress(
        days=sorted({practice.at.date() for practice in practices}),
        exercises=_series((each for each in practices if not each.piece), lambda each: each.exercise),
        pieces=list(_pieces(practices)),
        leans=list(_leans(recent)),
        habits=find_habits(recent) if recent else [],
        lessons=history.lessons,
        songs=[SongProgress(*name, scores) for name, scores in songs.items()],
        ranges=list(dict.fromkeys(history.ranges[-1:] + history.ranges[:1])),
    )


def _pieces(practices: Sequence[Practice]) -> Iterator[PieceProgress]:
    runs = [(practice, practice.piece) for practice in practices if practice.piece]
    # A run from before pieces had fingerprints goes with the first later one of its name.
    fingerprints = {
        (each.exercise, run.title): run.fingerprint for each, run in reversed(runs) if run.fingerprint
    }

    def piece_of(practice: Practice, run: PieceRun) -> Hashable:
        name = (practice.exercise, run.title)
        return run.fingerprint or fingerprints.get(name) or name, run.part

    for pairs in _grouped(runs, lambda pair: piece_of(*pair)).values():
        latest, sung = pairs[-1][1], [practice for practice, _ in pairs]
        stretches = _series(sung, lambda each: each.piece.bars if each.piece else "")
        yield PieceProgress(latest.title, latest.part, stretches, open_passages(sung)[:MOST_PASSAGES])


def _series(practices: Iterable[Practice], name_of: Callable[[Practice], str]) -> list[Series]:
    return [Series(name, list(map(_run, runs))) for name, runs in _grouped(practices, name_of).items()]


def _run(practice: Practice) -> Run:
    figures, speed = count_up(practice.notes), practice.piece.speed if practice.piece else 1.0
    in_tune = figures.in_tune / max(figures.notes, 1)
    return Run(practice.at, in_tune, practice.pitch_score, practice.rhythm_score, speed)


def _leans(notes: Sequence[NoteResult]) -> Iterator[Lean]:
    for _, same in sorted(_grouped(notes, lambda note: note.key).items(), reverse=True):
        if cents := [note.cents for note in same if note.cents is not None]:
            yield Lean(same[-1].name, len(cents), median(cents))


def _sung_name(song: SongScore) -> str:
    return song_name(song.artist, song.title) + (f" ({song.singer})" if song.singer else "")


def _grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups
