"""SiPTH's kinds of error (Molina et al. 2015, section VI-C and D).

Two departures. Durations stand for counts of frames. And pitches agree within 50 cents, which is the
paper's "same rounded pitch" for labels in whole keys, and is fair to labels with decimals too.
"""

from enum import StrEnum, auto

import numpy as np

from intona.evaluation.labels import Notes, Scores

_ONSET_TOLERANCE_S = 0.05
_PITCH_TOLERANCE_SEMITONES = 0.5
_MIN_SHARE = 0.5
_EPSILON_S = 1e-6

Overlaps = list[dict[int, float]]
"""For each note of one side, the seconds that it shares with notes of the other, in their order."""


class Kind(StrEnum):
    NOT_DETECTED = auto()
    SPURIOUS = auto()
    SPLIT = auto()
    MERGED = auto()
    CORRECTLY_DETECTED = auto()
    BADLY_DETECTED = auto()


def score_taxonomy(truth: Notes, estimate: Notes) -> Scores:
    """Each kind's share of the notes, and as `KIND_time`, of their duration (eq. 7 to 9)."""
    truth, estimate = truth.sounding(), estimate.sounding()
    true_kinds, found_kinds = classify(truth, estimate)
    scores: Scores = {}
    for kind in Kind:
        true, found = _shares(truth, true_kinds, kind), _shares(estimate, found_kinds, kind)
        one_sided = kind in (Kind.NOT_DETECTED, Kind.SPURIOUS)
        scores[kind.value], scores[f"{kind}_time"] = ((true + found) / (1 if one_sided else 2)).tolist()
    return scores


def _shares(notes: Notes, kinds: list[Kind], kind: Kind) -> np.ndarray:
    if not len(notes):
        return np.zeros(2)
    chosen = [each is kind for each in kinds]
    return np.array([np.mean(chosen), np.average(chosen, weights=notes.offsets_s - notes.onsets_s)])


def classify(truth: Notes, estimate: Notes) -> tuple[list[Kind], list[Kind]]:
    """The kind of each true note, and of each estimated one."""
    of_true, of_found = _overlaps(truth, estimate)
    true_kinds = [Kind.BADLY_DETECTED if shared else Kind.NOT_DETECTED for shared in of_true]
    found_kinds = [Kind.BADLY_DETECTED if shared else Kind.SPURIOUS for shared in of_found]
    for i, shared in enumerate(of_true):
        for j, shared_s in shared.items():
            if _covers(truth, i, estimate, j, shared_s) and _covers(estimate, j, truth, i, shared_s):
                true_kinds[i] = found_kinds[j] = Kind.CORRECTLY_DETECTED

    split, merged = _fragmented(truth, estimate, of_true), _fragmented(estimate, truth, of_found)
    # Both at once is two pairs of notes with a boundary misplaced, and counts as neither.
    for i in split:
        if merged.isdisjoint(of_true[i]):
            true_kinds[i] = Kind.SPLIT
            for j in of_true[i]:
                found_kinds[j] = Kind.SPLIT
    for j in merged:
        if split.isdisjoint(of_found[j]):
            found_kinds[j] = Kind.MERGED
            for i in of_found[j]:
                true_kinds[i] = Kind.MERGED
    return true_kinds, found_kinds


def _overlaps(truth: Notes, estimate: Notes) -> tuple[Overlaps, Overlaps]:
    """The paper's matrix M and its transpose (eq. 13), sparse, by one sweep through time."""
    of_true: Overlaps = [{} for _ in range(len(truth))]
    of_found: Overlaps = [{} for _ in range(len(estimate))]
    onsets_s, offsets_s, midi = (
        estimate.onsets_s.tolist(),
        estimate.offsets_s.tolist(),
        estimate.midi.tolist(),
    )
    sounding: list[int] = []
    started = 0
    for i, (onset_s, offset_s, pitch) in enumerate(
        np.column_stack([truth.onsets_s, truth.offsets_s, truth.midi]).tolist()
    ):
        newly_started = int(np.searchsorted(estimate.onsets_s, onset_s))
        sounding = [j for j in [*sounding, *range(started, newly_started)] if offsets_s[j] > onset_s]
        started = newly_started
        for j in [*sounding, *range(started, np.searchsorted(estimate.onsets_s, offset_s))]:
            shared_s = min(offset_s, offsets_s[j]) - max(onset_s, onsets_s[j])
            if shared_s > _EPSILON_S and abs(pitch - midi[j]) <= _PITCH_TOLERANCE_SEMITONES:
                of_true[i][j] = of_found[j][i] = shared_s
    return of_true, of_found


def _fragmented(wholes: Notes, pieces: Notes, overlaps: Overlaps) -> set[int]:
    """The notes that are, on the other side, several."""
    return {
        index
        for index, shared in enumerate(overlaps)
        if len(shared) > 1 and _covers(wholes, index, pieces, min(shared), sum(shared.values()))
    }


def _covers(notes: Notes, index: int, others: Notes, other: int, shared_s: float) -> bool:
    starts_together = abs(notes.onsets_s[index] - others.onsets_s[other]) <= _ONSET_TOLERANCE_S + _EPSILON_S
    return starts_together and shared_s > _MIN_SHARE * (notes.offsets_s[index] - notes.onsets_s[index])
