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
_FEWEST_NOTES = 20
_CHANCE_MARGIN = 0.1
_SCALE_CYCLES = np.array([5, 7, 12]) / 12  # for each semitone: the peaks of a major scale's spectrum
_REMEMBERED_NOTES = 32
_TUNEFUL_LIKENESS, _TUNEFUL_SURE = 0.04, 2.25  # and standard errors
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
    """Only if it is plainly a tune, which the piece fits no better than backwards, or upside down as well.

    A poor fit alone shows nothing: one who drones or hits no note fits every piece alike.
    """
    if fit >= POOR_FIT or len(notes) < _FEWEST_NOTES or not _is_tuneful(notes):
        return False
    onsets_s, keys = score.onsets_s[-1] - score.onsets_s[::-1], score.keys[::-1].copy()
    chance = np.mean(
        [follow(heard, Score(onsets_s, each, score.is_start)).fit for each in (keys, 120 - keys)]
    )
    return bool(fit - chance < _CHANCE_MARGIN)


def _is_tuneful(notes: list[PartNote]) -> bool:
    """Whether the intervals between nearby notes are those of a scale, in a tuning that may drift.

    Notes within a semitone of each other do not count, or a drone would be the most tuneful of all.
    """
    midi, lengths_s = np.array([(note.midi, note.duration_s) for note in notes]).T
    sureness, lags = np.minimum(lengths_s, _SURE_PITCH_S), range(1, _REMEMBERED_NOTES + 1)
    intervals = np.concatenate([midi[lag:] - midi[:-lag] for lag in lags])
    weights = np.concatenate([sureness[lag:] * sureness[:-lag] for lag in lags]) * (np.abs(intervals) > 1)
    likeness = weights @ np.cos(2 * np.pi * np.outer(intervals, _SCALE_CYCLES)).mean(axis=1)
    by_chance = np.sqrt(weights @ weights / (2 * len(_SCALE_CYCLES)))
    return bool(likeness > max(_TUNEFUL_LIKENESS * weights.sum(), _TUNEFUL_SURE * by_chance))
