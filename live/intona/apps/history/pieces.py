"""A piece in the history: each run through it, and where to start the next day."""

from collections.abc import Sequence
from pathlib import Path

from intona.apps.history.database import PieceRun, Practice, practices_of, save_practice
from intona.apps.practice.piece.excerpt import Excerpt
from intona.apps.practice.piece.passages import Passage, remaining
from intona.apps.practice.piece.review import Review

CHOIR = "choir"


def name_of(excerpt: Excerpt) -> str:
    return Path(excerpt.written.path or excerpt.written.title).name


def runs_of(excerpt: Excerpt) -> list[Practice]:
    """Of the same file name, title and part, oldest first."""
    wanted = (excerpt.written.title.encode(errors="replace").decode(), _part(excerpt))
    practices = practices_of(name_of(excerpt))
    return [each for each in practices if each.piece and (each.piece.title, each.piece.part) == wanted]


def last_run(review: Review, runs: Sequence[Practice]) -> Practice | None:
    """Through the same bars."""
    same = (
        each
        for each in reversed(runs)
        if each.piece and range(each.piece.start, each.piece.end) == review.bars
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
    excerpt = review.excerpt
    run = PieceRun(
        title=excerpt.written.title,
        part=_part(excerpt),
        bars=excerpt.name_of(review.bars),
        start=review.bars.start,
        end=review.bars.stop,
        speed=round(excerpt.speed * review.tempo, 2),
        passages=tuple(review.passages),
    )
    if not review.sounds_like:
        save_practice(Practice(exercise=name_of(excerpt), notes=tuple(review.notes), piece=run))


def _part(excerpt: Excerpt) -> str:
    """Two parts of one name are told apart by number."""
    is_unique = excerpt.written.part_names().count(excerpt.part_name) == 1
    return CHOIR if excerpt.is_choir else excerpt.part_name + ("" if is_unique else f" ({excerpt.part + 1})")
