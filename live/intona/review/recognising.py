"""Whether a take is of this part, of another part, or of another song."""

import numpy as np

from intona.model.note import PartNote
from intona.review.alignment import Heard, follow
from intona.review.excerpt import Excerpt
from intona.review.follower import Score, score_of

_SURE_FIT = 0.9
POOR_FIT = 0.45  # takes of another song fit by 0.25 to 0.45, and so do the weakest of the right one
_BETTER_PART = 0.05
_MOST_PARTS_TRIED = 12
_FEWEST_NOTES, _FEWEST_TUNEFUL_NOTES = 36, 16
_CHANCE_MARGIN, _TUNEFUL_MARGIN = 0.03, 0.1
_TUNEFUL_SHARE, _TUNEFUL_SURE = 0.3, 2.5
_SURE_PITCH_S = 0.4


def other_part(heard: Heard, excerpt: Excerpt, fit: float) -> str | None:
    """One that clearly fits, and better than the chosen one. `fit` is that one's, if it is known, or 0."""
    sung_parts = range(min(len(excerpt.written.parts), _MOST_PARTS_TRIED))
    others = [part for part in sung_parts if part not in excerpt.sung_parts and excerpt.targets_of(part)]
    if fit >= _SURE_FIT or not others:
        return None
    opening = heard.opening()
    fits = {part: follow(opening, score_of(excerpt, [part])).fit for part in [excerpt.part, *others]}
    best = max(others, key=fits.__getitem__)
    is_better = fits[best] > max(fits[excerpt.part] + _BETTER_PART, POOR_FIT)
    return excerpt.name_of_part(best) if is_better else None


def is_another_song(heard: Heard, notes: list[PartNote], score: Score, fit: float) -> bool:
    """Only if the piece fits no better than it does backwards, or upside down as well.

    Even a singer who hits no note has some of its rhythm and shape. One who holds a key needs more.
    """
    is_tuneful = len(notes) >= _FEWEST_TUNEFUL_NOTES and _is_tuneful(notes)
    if fit >= POOR_FIT or not (is_tuneful or len(notes) >= _FEWEST_NOTES):
        return False
    onsets_s, keys = score.onsets_s[-1] - score.onsets_s[::-1], score.keys[::-1].copy()
    chance = np.mean(
        [follow(heard, Score(onsets_s, each, score.is_start)).fit for each in (keys, 120 - keys)]
    )
    return bool(fit - chance < (_TUNEFUL_MARGIN if is_tuneful else _CHANCE_MARGIN))


def _is_tuneful(notes: list[PartNote]) -> bool:
    """Whether they lie on the semitones of some tuning, by Rayleigh's test."""
    midi, lengths_s = np.array([(note.midi, note.duration_s) for note in notes]).T
    weights = np.minimum(lengths_s, _SURE_PITCH_S) ** 2
    resultant = abs(weights @ np.exp(2j * np.pi * midi))
    return bool(
        resultant > _TUNEFUL_SHARE * weights.sum() and resultant**2 > _TUNEFUL_SURE * weights @ weights
    )
