"""Note by note: mir_eval's F-measures, and the same for note-ons that had a deadline."""

import math
from collections.abc import Iterator

import numpy as np

from intona.apps.evaluation.labels import Notes, Scores, Values, f_measure
from intona.model.errors import IntonaError

MAX_CROWDED_ONSETS = 1000

# mir_eval's tolerance of 50 ms, and a margin for its rounding.
_UNMATCHABLE_GAP_S = 0.051
_ONSETS_AT_ONCE = 200

_LIVE_EARLIEST_S = -0.05  # labelled onsets are this uncertain
_LIVE_DEADLINES_MS = (60, 150)
_LIVE_TOLERANCE_SEMITONES = 0.7  # near the boundary between two keys, either is right


def score_notes(truth: Notes, estimate: Notes) -> Scores:
    """F-measures with the onset right (COn), and the pitch (COnP), and the offset (COnPOff)."""
    from mir_eval.transcription import match_note_onsets, match_notes
    from mir_eval.util import midi_to_hz

    truth, estimate = truth.sounding(), estimate.sounding()
    true_spans, spans = (np.column_stack([notes.onsets_s, notes.offsets_s]) for notes in (truth, estimate))
    true_hz, hz = midi_to_hz(truth.midi), midi_to_hz(estimate.midi)
    hits = dict.fromkeys(("COn", "COnP", "COnPOff"), 0)
    for true, found in _stretches(truth.onsets_s, estimate.onsets_s):
        if true.start < true.stop and found.start < found.stop:
            both = true_spans[true], true_hz[true], spans[found], hz[found]
            hits["COn"] += len(match_note_onsets(true_spans[true], spans[found]))
            hits["COnP"] += len(match_notes(*both, offset_ratio=None))
            hits["COnPOff"] += len(match_notes(*both))
    return {name: f_measure(count, len(truth), len(estimate)) for name, count in hits.items()}


def _stretches(true_s: Values, found_s: Values) -> Iterator[tuple[slice, slice]]:
    """mir_eval compares every note with every other. Cut where no match can cross, and its cost is linear."""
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
