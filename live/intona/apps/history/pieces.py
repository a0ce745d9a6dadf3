"""A piece in the history, known by its content: each run through it, and where to start the next day."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from intona.apps.history.database import (
    History,
    PieceRun,
    Practice,
    practices_of,
    read_history,
    runs_with,
    save_practice,
)
from intona.review.excerpt import Excerpt
from intona.review.judge import Review
from intona.review.passages import Passage, remaining

_CHOIR_NOTES_COMPARED = 5


def runs_of(excerpt: Excerpt) -> list[Practice]:
    """Of the same part, oldest first."""
    piece = excerpt.written
    named = practices_of(Path(piece.path or piece.title).name)
    unmarked = [each for each in named if each.piece and not each.piece.fingerprint and _is_of(each, excerpt)]
    part = excerpt.part_name.encode(errors="replace").decode()
    return [
        each
        for each in (*unmarked, *runs_with(excerpt.fingerprint))
        if each.piece and each.piece.part == part
    ]


def history_of(name: str) -> History:
    """Of an exercise, "range" or "course", or of the piece that last had this file name, under any name."""
    history, name = read_history(), Path(name).name.casefold()
    named = [each for each in history.practices if each.exercise.casefold() == name]
    latest = {
        each.piece.part: each.piece.fingerprint for each in named if each.piece and each.piece.fingerprint
    }

    def belongs(practice: Practice) -> bool:
        if practice.piece and practice.piece.fingerprint:
            return practice.piece.fingerprint in latest.values()
        return practice.exercise.casefold() == name

    return History(
        list(filter(belongs, history.practices)),
        ranges=history.ranges if name == "range" else [],
        lessons=history.lessons if name == "course" else [],
    )


def last_run(review: Review, runs: Sequence[Practice]) -> Practice | None:
    """Through the same bars."""
    same = (
        each
        for each in reversed(runs)
        if each.piece and range(each.piece.start, each.piece.end) == review.span
    )
    return next(same, None)


def open_passages(runs: Sequence[Practice]) -> list[Passage]:
    """Those that no later run has been through, the worst first."""
    passages: list[Passage] = []
    for run in (each.piece for each in runs if each.piece):
        passages = remaining(passages, range(run.start, run.end), run.passages)
    return passages


def passages_in(excerpt: Excerpt, runs: Sequence[Practice]) -> list[Passage]:
    """The open ones, but for any that an edit of the score has moved, or that the part rests in."""
    sung = {target.bar for target in excerpt.whole.targets}
    return [
        passage
        for passage in open_passages(runs)
        if sung.intersection(bars := range(passage.start, passage.end))
        and passage.end <= len(excerpt.bars)
        and excerpt.name_of(bars) == passage.name
    ]


def save_review(review: Review) -> None:
    """A take of another part says nothing of this one, and is left out."""
    run = PieceRun(
        title=review.title,
        part=review.part,
        bars=review.bars_name,
        start=review.start,
        end=review.end,
        speed=review.tempo,
        passages=tuple(review.passages),
        fingerprint=review.fingerprint,
    )
    if not review.sounds_like:
        save_practice(
            Practice(
                exercise=review.exercise,
                notes=tuple(review.notes),
                piece=None if review.unit == "phrase" else run,
                pitch_score=review.figures.pitch_score,
                rhythm_score=review.figures.rhythm_score,
            )
        )


def _is_of(practice: Practice, excerpt: Excerpt) -> bool:
    """A run from before pieces had fingerprints has its file's name, and its notes must be in the part."""
    sung = _steps(note.key for note in practice.notes[: _CHOIR_NOTES_COMPARED if excerpt.is_choir else None])
    lines = (excerpt.whole.targets_of(part) for part in excerpt.sung_parts)
    return any(sung in _steps(target.note.key for target in line) for line in lines)


def _steps(keys: Iterable[int]) -> bytes:
    return bytes((key - before) % 12 for before, key in pairwise(keys))
