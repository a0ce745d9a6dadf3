"""Note by note: mir_eval's F-measures, and the same for note-ons that had a deadline."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from intona.apps.evaluation.labels import Notes, Scores, Values, f_measure
from intona.model.errors import IntonaError

MAX_CROWDED_ONSETS = 1000

_TOLERANCE_S, _TOLERANCE_CENTS, _OFFSET_SHARE = 0.05, 50, 0.2
_UNMATCHABLE_GAP_S = _TOLERANCE_S + 0.001  # a margin for the rounding
_ONSETS_AT_ONCE = 200

_LIVE_EARLIEST_S = -0.05  # labelled onsets are this uncertain
_LIVE_DEADLINES_MS = (60, 150)
_LIVE_TOLERANCE_SEMITONES = 0.7  # near the boundary between two keys, either is right


def score_notes(truth: Notes, estimate: Notes) -> Scores:
    """F-measures with the onset right (COn), and the pitch (COnP), and the offset (COnPOff)."""
    truth, estimate = truth.sounding(), estimate.sounding()
    # By way of hertz, so that a note which is just 50 cents off falls on the same side as in mir_eval.
    true_octaves, octaves = (np.log2(440 * 2 ** ((notes.midi - 69) / 12)) for notes in (truth, estimate))
    leeway_s = np.maximum(_OFFSET_SHARE * (truth.offsets_s - truth.onsets_s), _TOLERANCE_S)
    hits = dict.fromkeys(("COn", "COnP", "COnPOff"), 0)
    for true, found in _stretches(truth.onsets_s, estimate.onsets_s):
        fits = _apart_s(truth.onsets_s[true], estimate.onsets_s[found]) <= _TOLERANCE_S
        hits["COn"] += _most_pairs(fits)
        fits &= np.abs(1200 * (true_octaves[true, None] - octaves[found])) <= _TOLERANCE_CENTS
        hits["COnP"] += _most_pairs(fits)
        fits &= _apart_s(truth.offsets_s[true], estimate.offsets_s[found]) <= leeway_s[true, None]
        hits["COnPOff"] += _most_pairs(fits)
    return {name: f_measure(count, len(truth), len(estimate)) for name, count in hits.items()}


def _apart_s(true_s: Values, found_s: Values) -> Values:
    """Rounded, so that times which are written 50 ms apart are not a hair more."""
    return np.abs(true_s[:, None] - found_s).round(4)


def _most_pairs(fits: NDArray[np.bool_]) -> int:
    """The size of a maximum matching of rows with columns, by Kuhn's augmenting paths."""
    columns_of = [np.flatnonzero(row).tolist() for row in fits]
    row_of: dict[int, int] = {}
    for start in range(len(fits)):
        # A path lists the (column, row) pairs that would be made. Breadth first, so nothing recurses.
        paths: list[tuple[int, list[tuple[int, int]]]] = [(start, [])]
        seen: set[int] = set()
        for row, path in paths:
            if free := [column for column in columns_of[row] if column not in row_of]:
                row_of.update([*path, (free[0], row)])
                break
            paths += [(row_of[each], [*path, (each, row)]) for each in columns_of[row] if each not in seen]
            seen.update(columns_of[row])
    return len(row_of)


def _stretches(true_s: Values, found_s: Values) -> Iterator[tuple[slice, slice]]:
    """Every note is compared with every other. Cut where no match can cross, and the cost is linear."""
    onsets_s = np.sort(np.concatenate([true_s, found_s]))
    gaps = np.flatnonzero(np.diff(onsets_s, prepend=-np.inf, append=np.inf) > _UNMATCHABLE_GAP_S)
    if np.any(np.diff(gaps) > MAX_CROWDED_ONSETS):
        raise IntonaError(
            f"over {MAX_CROWDED_ONSETS} notes start with never 50 ms between them. "
            "Check that these are notes, not frames, and that their times are in seconds."
        )
    _, first = np.unique(gaps // _ONSETS_AT_ONCE, return_index=True)
    edges_s = np.append(np.append(onsets_s, np.inf)[gaps[first]], np.inf)
    true_at, found_at = np.searchsorted(true_s, edges_s), np.searchsorted(found_s, edges_s)
    for index in range(len(edges_s) - 1):
        yield slice(*true_at[index : index + 2]), slice(*found_at[index : index + 2])


def score_live(truth: Notes, estimate: Notes) -> Scores:
    """F-measures of note-ons that had the right key and were sent by the deadline.

    Precision, recall and the median delay are those at the last deadline.
    """
    assert estimate.decided_s is not None
    order = np.argsort(estimate.decided_s, kind="stable")
    decided_s, keys = estimate.decided_s[order], np.round(estimate.midi[order])
    scores: Scores = {}
    for deadline_ms in _LIVE_DEADLINES_MS:
        delays_s = _live_delays(truth, decided_s, keys, deadline_ms / 1000)
        scores[f"live_F{deadline_ms}"] = f_measure(len(delays_s), len(truth), len(estimate))
    return scores | {
        "live_precision": len(delays_s) / max(len(estimate), 1),
        "live_recall": len(delays_s) / max(len(truth), 1),
        "live_delay_ms": 1000 * float(np.median(delays_s)) if delays_s else math.nan,
    }


def _live_delays(truth: Notes, decided_s: Values, keys: Values, deadline_s: float) -> list[float]:
    """Each true note takes the first right note-on that is still free."""
    free = np.ones(len(keys), bool)
    delays_s = []
    for onset_s, midi in zip(truth.onsets_s, truth.midi, strict=True):
        near = slice(*np.searchsorted(decided_s, [onset_s + 2 * _LIVE_EARLIEST_S, onset_s + 2 * deadline_s]))
        delay_s = decided_s[near] - onset_s
        in_time = (delay_s >= _LIVE_EARLIEST_S) & (delay_s <= deadline_s)
        right = np.flatnonzero(
            free[near] & in_time & (np.abs(keys[near] - midi) <= _LIVE_TOLERANCE_SEMITONES)
        )
        if len(right):
            free[near.start + right[0]] = False
            delays_s.append(float(delay_s[right[0]]))
    return delays_s
