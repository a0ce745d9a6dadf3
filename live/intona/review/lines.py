"""One line of a song that was sung along with its backing, in a few figures and a few words of advice."""

from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

from intona.model.piece import Part, Phrase, Piece
from intona.model.take import Take
from intona.review.alignment import Cue
from intona.review.band import Sounded
from intona.review.excerpt import Excerpt
from intona.review.judge import NotThePiece, review_take
from intona.review.notes import IN_TUNE_CENTS, QUICK_S, WRONG_CENTS, NoteResult, fold

_SAME_NOTE_CENTS = 150.0
_NOTES_FOR_A_KEY, _SHARE_FOR_A_KEY = 3, 0.6
_NOTICEABLE_S = 0.06
_FEWEST_TIMED_NOTES = 3


class LineReview(NamedTuple):
    """`notes` has one for each pitched note, or none if nobody sang.

    `semitones` is how far above its key the line as a whole was sung, and 0 unless that is another key.
    """

    notes: Sequence[NoteResult] = ()
    semitones: int = 0

    @property
    def recognised(self) -> list[NoteResult]:
        """Those that were sung near their place in the line's key."""
        return [note for note in self.notes if _distance(note, 100 * self.semitones) <= _SAME_NOTE_CENTS]


class Tendency(NamedTuple):
    """The mean error, its mean size, and the median delay."""

    cents: int | None
    off_cents: int | None
    late_ms: int | None


def review_line(take: Take, line: Phrase, semitones_before: int = 0) -> LineReview:
    """`take` is on the song's clock. A short line can only bear out the key of the line before."""
    excerpt = Excerpt(Piece("", (Part("", (line,)),)))
    try:
        cues = [Cue(line.onset_s, line.onset_s, line.onset_s)]
        notes = review_take(take, excerpt, Sounded(), cues).notes if excerpt.targets else []
    except NotThePiece:
        return LineReview()
    heard = [note for note in notes if note.cents is not None]
    key_cents = (
        median(note.key_cents or 0 for note in heard)
        if heard[_NOTES_FOR_A_KEY - 1 :]
        else 100 * semitones_before
    )
    agreeing = sum(_distance(note, key_cents) <= WRONG_CENTS for note in heard)
    is_other_key = abs(key_cents) > WRONG_CENTS and agreeing > _SHARE_FOR_A_KEY * len(heard)
    return LineReview(notes, round(fold(key_cents / 100)) if is_other_key else 0)


def tendency_of(notes: Sequence[NoteResult]) -> Tendency:
    cents = [note.cents for note in notes if note.cents is not None]
    lates_s = [note.late_s for note in notes if note.late_s is not None]
    return Tendency(
        round(fmean(cents)) if cents else None,
        round(fmean(map(abs, cents))) if cents else None,
        round(1000 * median(lates_s)) if lates_s else None,
    )


def advice_on(line: LineReview, is_weak: bool) -> str:
    """The one thing most worth putting right, or nothing. A note is named only if the line `is_weak`."""
    heard = [note for note in line.notes if note.cents is not None]
    if 2 * len(heard) < max(len(line.notes), 1):
        return ("mostly not heard" if heard else "not heard") if is_weak else ""
    if line.semitones:
        return f"{semitones_text(line.semitones)} throughout"
    lean, _, late_ms = tendency_of(line.recognised)
    if len(line.recognised) >= _FEWEST_TIMED_NOTES and late_ms and abs(late_ms) >= 1000 * _NOTICEABLE_S:
        return f"{abs(late_ms)} ms {'late' if late_ms > 0 else 'early'}"
    worst = max(heard, key=lambda note: abs(note.cents or 0) * note.length_s * (note.length_s >= QUICK_S))
    cents = worst.cents or 0
    if is_weak and worst.is_wrong:
        steps = abs(round(cents / 100))
        return f"{steps} semitone{'s' * (steps > 1)} {'high' if cents > 0 else 'low'}{_on(worst)}"
    if lean and abs(lean) > IN_TUNE_CENTS:
        return f"{abs(lean)} cents {'sharp' if lean > 0 else 'flat'}"
    if is_weak and worst.verdict != "in tune":
        return f"{'sharp' if cents > 0 else 'flat'}{_on(worst)}"
    shortest = max(line.notes, key=lambda note: (note.due_length_s or 0) - note.length_s)
    return f"hold the note{_on(shortest)}" if is_weak else ""


def semitones_text(semitones: int) -> str:
    return f"{abs(semitones)} semitone{'s' * (abs(semitones) > 1)} {'sharp' if semitones > 0 else 'flat'}"


def _on(note: NoteResult) -> str:
    return f' on "{note.word}"' if note.word else ""


def _distance(note: NoteResult, key_cents: float) -> float:
    return float("inf") if note.cents is None else abs(100 * fold((note.cents - key_cents) / 100))
