"""Counts which interval a melody takes from each degree of the scale."""

from collections.abc import Iterable

import numpy as np

from intona.analysis.notes.key import DIATONIC_PROFILE
from intona.notation.hindsight import WIDEST

PASSAGE_NOTES = 32
"""Songs modulate, so do is found again for each passage."""


def interval_chances(melodies: Iterable[np.ndarray]) -> np.ndarray:
    """Shape (degree, interval), from each melody's keys. Either end counts all wider intervals too."""
    counts = np.zeros((12, 2 * WIDEST + 1))
    for keys in melodies:
        for passage in np.array_split(keys.astype(int), max(len(keys) // PASSAGE_NOTES, 1)):
            do = np.argmax([np.log(DIATONIC_PROFILE)[(passage - do) % 12].sum() for do in range(12)])
            np.add.at(counts, ((passage[:-1] - do) % 12, np.diff(passage).clip(-WIDEST, WIDEST) + WIDEST), 1)
    counts += 0.5
    return counts / counts.sum(axis=1, keepdims=True)
