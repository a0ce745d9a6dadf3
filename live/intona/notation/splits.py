"""Which heard notes are not meant as notes: the end of a scoop, a note's tail, or one note heard as two."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from intona.model.note import PartNote
from intona.notation.timing import measured

Floats = NDArray[np.float64]

_SLUR_S, _PHRASE_END_S = 0.015, 0.15


def split_odds(notes: Sequence[PartNote]) -> Floats:
    """For each note of one part, the log odds that its onset is no written note's."""
    return split_features(notes) @ measured().split_weights


def split_features(notes: Sequence[PartNote]) -> Floats:
    """Shape (note, feature). Each feature counts once, and again as far as no gap comes before the note."""
    onsets_s, offsets_s, midi, levels_db = np.array(
        [(note.onset_s, note.offset_s, note.midi, note.level_db or 0.0) for note in notes]
    ).T
    gaps_s = onsets_s - _before(offsets_s, -np.inf)
    steps_s = np.maximum(np.diff(onsets_s, append=offsets_s[-1] + 0.3), 0.01)
    intervals = np.diff(midi, prepend=midi[0])
    is_same, is_scooped = np.exp(-0.5 * (intervals / 0.7) ** 2), np.exp(-0.5 * (intervals - 1.3) ** 2)
    shortness = np.log(0.3 / np.clip(offsets_s - onsets_s, 0.05, 0.6))
    # Against the take's own pace and level, so that quick songs and far microphones read the same.
    quickness = np.clip(np.log(np.median(steps_s) / steps_s), -0.5, 1.5)
    quietness = np.clip(np.median(levels_db) - levels_db, -5, 20) / 10
    fall = np.clip(-np.diff(levels_db, prepend=levels_db[0]), -15, 15) / 10
    ends_phrase = np.append(gaps_s[1:] > _PHRASE_END_S, True)
    features = np.column_stack(
        [
            np.ones(len(notes)),
            np.full(len(notes), np.mean(gaps_s < _SLUR_S)),
            np.minimum(np.abs(gaps_s), 0.3) / 0.3,
            np.minimum(np.abs(intervals), 6) / 6,
            np.abs(intervals) > 9,
            is_same,
            is_scooped,
            *(each for now in (shortness, quickness, quietness) for each in (now, _before(now, 0))),
            fall,
            ends_phrase,
            ends_phrase * shortness,
            *(is_same * each for each in (ends_phrase, _before(quickness, 0), fall)),
            np.append(is_same[1:], 0) * quickness,
        ]
    )
    return np.column_stack([features, features * np.exp(-np.abs(gaps_s) / 0.05)[:, None]])


def _before(values: Floats, first: float) -> Floats:
    return np.append(first, values[:-1])
