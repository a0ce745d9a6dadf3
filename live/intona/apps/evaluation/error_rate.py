"""The note error rate by which Wang et al. (2003) judge ARS: keys in order, whatever their timing."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from intona.apps.evaluation.labels import Notes, Scores


def score_error_rates(truth: Notes, estimate: Notes) -> Scores:
    """Of keys, and of the intervals between them, which a transposition leaves alone."""
    true, found = (np.round(notes.sounding().midi).astype(int) for notes in (truth, estimate))
    return {
        "note_error_rate": error_rate(true.tolist(), found.tolist()),
        "interval_error_rate": error_rate(np.diff(true).tolist(), np.diff(found).tolist()),
    }


def error_rate(true: Sequence[int], found: Sequence[int]) -> float:
    """Substitutions, insertions and deletions for each true item. Insertions can take it above 1."""
    return edit_distance(true, found) / max(len(true), 1)


def edit_distance(first: Sequence[int], second: Sequence[int]) -> int:
    """Levenshtein's, by Myers's bit vectors: a column of the usual table is two long integers.

    Bit i of `up` or `down` says that the column rises or falls by one at row i.
    """
    places: dict[int, int] = defaultdict(int)
    for index, item in enumerate(first):
        places[item] |= 1 << index
    rows = (1 << len(first)) - 1
    up, down = rows, 0
    for item in second:
        same = places[item] | down
        free_diagonal = (((same & up) + up) ^ up) | same
        right_up = (down | (rows ^ (free_diagonal | up))) << 1 | 1
        right_down = (up & free_diagonal) << 1
        up = (right_down | (rows ^ (free_diagonal | right_up))) & rows
        down = right_up & free_diagonal & rows
    return len(second) + up.bit_count() - down.bit_count()
