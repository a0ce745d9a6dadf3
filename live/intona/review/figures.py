"""What a run of notes comes to: counts, averages, and a score for pitch and for rhythm."""

from collections.abc import Sequence
from statistics import fmean

import msgspec
import numpy as np

from intona.review.notes import NoteResult, median_of

_HALF_CREDIT_CENTS = 55.0
_HALF_CREDIT_S, _HALF_CREDIT_SHARE = 0.05, 0.08  # and of the note before: slow music is freer
_FULL_WEIGHT_S = 1.5  # a shorter note counts for less
_VIBRATO_SLACK_CENTS = 10.0  # a vibrato blurs the centre of a note, for the ear too
_CHANCE = 0.2  # the credit that notes at random earn


class Figures(msgspec.Struct, frozen=True):
    """`off_cents` is the mean distance from the target; the next two are medians.

    The scores run from 0 to 100. That for rhythm is None where no phrase was long enough to have one.
    """

    notes: int
    heard: int
    in_tune: int
    off_cents: float | None
    steadiness_cents: float | None
    settle_s: float | None
    pitch_score: float | None = None
    rhythm_score: float | None = None


def count_up(notes: Sequence[NoteResult]) -> Figures:
    """Without the scores."""
    misses = [abs(note.cents) for note in notes if note.cents is not None]
    return Figures(
        notes=len(notes),
        heard=len(misses),
        in_tune=sum(note.verdict == "in tune" for note in notes),
        off_cents=round(fmean(misses), 1) if misses else None,
        steadiness_cents=median_of(note.steadiness_cents for note in notes),
        settle_s=median_of(note.settle_s for note in notes),
    )


def sum_up(notes: Sequence[NoteResult], followed: float = 1.0) -> Figures:
    """`followed` is how surely the singing was of the piece, to 1. A note left out earns nothing."""
    pairs = zip([None, *notes], notes, strict=False)
    timed = [(before, note) for before, note in pairs if note.late_s is not None or note.cents is None]
    misses = [_miss(note) for note in notes]
    return msgspec.structs.replace(
        count_up(notes),
        pitch_score=_score(notes, misses, followed),
        rhythm_score=_score([note for _, note in timed], [_slip(*pair) for pair in timed], followed),
    )


def _miss(note: NoteResult) -> float | None:
    slack = _VIBRATO_SLACK_CENTS if note.vibrato_hz else 0.0
    return None if note.cents is None else max(abs(note.cents) - slack, 0) / _HALF_CREDIT_CENTS


def _slip(before: NoteResult | None, note: NoteResult) -> float | None:
    before_s = (before and before.due_length_s) or 0.0
    return None if note.late_s is None else note.late_s / (_HALF_CREDIT_S + _HALF_CREDIT_SHARE * before_s)


def _score(notes: Sequence[NoteResult], errors: Sequence[float | None], followed: float) -> float | None:
    """An error of 1 earns half a note's credit."""
    if all(error is None for error in errors):
        return None
    credits = [0.0 if error is None else 1 / (1 + error**2) for error in errors]
    weights = [min(max(note.due_length_s or note.length_s, 0.01), _FULL_WEIGHT_S) for note in notes]
    credit = followed * float(np.average(credits, weights=weights))
    # Below chance there are still better and worse takes.
    return round(100 * max((credit - _CHANCE) / (1 - _CHANCE), credit / 4), 1)
