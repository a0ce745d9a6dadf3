"""SiPTH's kinds of error (Molina et al. 2015, section VI-C and D).

Three departures. Durations stand for counts of frames. Pitches agree within 50 cents, which is the
paper's "same rounded pitch" for labels in whole keys, and is fair to labels with decimals too. And a note
is a piece only of the one that it overlaps most: as printed, two repeated notes whose boundary is found
a frame early would count as a split.
"""

from enum import StrEnum, auto

import numpy as np

from intona.apps.evaluation.labels import Notes, Scores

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

    split = _fragmented(truth, estimate, of_true, of_found)
    merged = _fragmented(estimate, truth, of_found, of_true)
    # What is both split and merged counts as neither.
    for i, pieces in split.items():
        if merged.keys().isdisjoint(pieces):
            true_kinds[i] = Kind.SPLIT
            for j in pieces:
                found_kinds[j] = Kind.SPLIT
    for j, pieces in merged.items():
        if split.keys().isdisjoint(pieces):
            found_kinds[j] = Kind.MERGED
            for i in pieces:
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


def _fragmented(
    wholes: Notes, pieces: Notes, of_wholes: Overlaps, of_pieces: Overlaps
) -> dict[int, list[int]]:
    """The notes that are several on the other side, each with those pieces."""
    homes = [max(shared, key=shared.__getitem__, default=None) for shared in of_pieces]
    fragmented = {}
    for whole, shared in enumerate(of_wholes):
        own = [piece for piece in shared if homes[piece] == whole]
        if len(own) > 1 and _covers(wholes, whole, pieces, own[0], sum(shared[piece] for piece in own)):
            fragmented[whole] = own
    return fragmented


def _covers(notes: Notes, index: int, others: Notes, other: int, shared_s: float) -> bool:
    starts_together = abs(notes.onsets_s[index] - others.onsets_s[other]) <= _ONSET_TOLERANCE_S + _EPSILON_S
    return starts_together and shared_s > _MIN_SHARE * (notes.offsets_s[index] - notes.onsets_s[index])
