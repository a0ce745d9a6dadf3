"""What the notes of all parts say about the rhythm, onset by onset."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

import numpy as np

from intona.model.note import PartNote
from intona.notation import timing
from intona.notation.accents import accent_costs
from intona.notation.beam import Evidence
from intona.notation.prior import load_weights
from intona.notation.splits import split_odds

Source = tuple[int, int]
"""The index of a part, and of a note in it."""

_RAGGED_S = 0.2
"""An entry this far from the others of its chord might as well be alone."""
_CHORD_ACCENTS = np.array([0.0, 0.0, 0.2, 0.8, 1.1])
"""By level, the cost of a full chord and the gain of a lone entry: parts move together on strong places."""
_JOINING_S, _JOINING_SPREAD_S = 0.3, 0.13
_PASS_COST = 10.0
_GRACE_S, _GRACE_COST = 0.07, 2.0
_SPLIT_COST, _SPLIT_WEIGHT = -1.5, 1.4
"""Of passing over an onset at even odds of a split, and for each unit of log odds against one."""
_STRAY_NOTE_S = 0.2
_BREATHS_S, _RESTS_S = (0.05, 0.25), (0.2, 0.5)
_RELEASE_WEIGHT = 0.8


def gather_evidence(
    parts: Sequence[Sequence[PartNote]], is_heard: bool
) -> tuple[Evidence, list[list[Source]]]:
    """Also returns the notes of each onset. `is_heard` notes may be a transcriber's mistakes."""
    sung = [(index, notes) for index, notes in enumerate(parts) if notes]
    columns = [_of_part(notes, is_heard, len(sung) > 1) for _, notes in sung]
    order = np.argsort(np.concatenate([each[0] for each in columns]), kind="stable")
    times_s, offsets_s, keys, pass_costs, accents = (
        np.concatenate(column)[order] for column in zip(*columns, strict=True)
    )
    sources = [(index, note) for index, notes in sung for note in range(len(notes))]
    sources = [sources[index] for index in order]

    edges = _chord_edges(times_s.tolist(), [part for part, _ in sources])
    firsts, sizes = edges[:-1], np.diff(edges)
    times_s = (times_s[firsts + (sizes - 1) // 2] + times_s[firsts + sizes // 2]) / 2
    accents = np.add.reduceat(accents, firsts) / np.sqrt(sizes)[:, None, None]
    accents += ((2 * sizes - len(sung) - 1) / max(len(sung) - 1, 1))[:, None, None] * _CHORD_ACCENTS
    pitches = np.maximum.reduceat(keys, firsts)
    releases_s = np.maximum.accumulate(np.append(times_s[0], np.maximum.reduceat(offsets_s, firsts)))
    silences_s = np.append(times_s, np.inf) - releases_s
    chords = [sources[first : first + size] for first, size in zip(firsts, sizes, strict=True)]
    evidence = Evidence(
        times_s,
        releases_s,
        _RELEASE_WEIGHT * np.interp(silences_s, _RESTS_S, (0, 1)),
        np.interp(silences_s[:-1], _BREATHS_S, (0, 1)),
        np.ones(len(times_s), bool),
        pitches,
        np.diff(pitches, prepend=pitches[0]),
        np.minimum(np.add.reduceat(pass_costs, firsts), _joining_costs(times_s, chords)),
        accents,
        len(sung),
    )
    return evidence, chords


def _of_part(notes: Sequence[PartNote], is_heard: bool, is_in_ensemble: bool) -> tuple[np.ndarray, ...]:
    onsets_s, offsets_s, keys = np.array([(n.onset_s, n.offset_s, n.key) for n in notes], float).T
    accents = accent_costs(onsets_s, offsets_s, keys.astype(np.intp), load_weights())
    pass_costs = np.where(np.diff(onsets_s, append=np.inf) < _GRACE_S, _GRACE_COST, _PASS_COST)
    if is_heard:
        pass_costs = np.minimum(_SPLIT_COST - _SPLIT_WEIGHT * split_odds(notes), _PASS_COST)
        if is_in_ensemble:
            # A short note may belong to another part, or to none.
            pass_costs = np.minimum(pass_costs, (offsets_s - onsets_s) / _STRAY_NOTE_S)
        lags_s = timing.lag_features(onsets_s, offsets_s) @ timing.measured().lag_weights_s
        onsets_s = np.maximum.accumulate(onsets_s - lags_s)
    return onsets_s, offsets_s, keys, pass_costs, accents


def _joining_costs(times_s: np.ndarray, chords: list[list[Source]]) -> np.ndarray:
    """For writing each chord with a neighbour that has other parts, and more of them."""
    costs = np.full(len(chords), np.inf)
    for index, (one, other) in enumerate(pairwise(chords)):
        apart_s = times_s[index + 1] - times_s[index]
        if apart_s < _JOINING_S and dict(one).keys().isdisjoint(dict(other)):
            smaller = index + (len(other) <= len(one))
            costs[smaller] = min(costs[smaller], 0.5 * (apart_s / _JOINING_SPREAD_S) ** 2)
    return costs


def ticks_of_onsets(evidence: Evidence, placed: dict[int, int]) -> dict[int, int]:
    """The ticks of the `placed` onsets, and of an ensemble's others that can join a chord nearby."""
    ticks = dict(placed)
    for onset in set(range(len(evidence.times_s))) - set(placed) if evidence.parts > 1 else ():
        apart_s = {
            o: abs(evidence.times_s[o] - evidence.times_s[onset])
            for o in (onset - 1, onset + 1)
            if o in placed
        }
        if min(apart_s.values(), default=np.inf) < _JOINING_S:
            ticks[onset] = placed[min(apart_s, key=apart_s.__getitem__)]
    return ticks


def _chord_edges(times_s: list[float], parts: list[int]) -> np.ndarray:
    """From 0 to the end: cuts the entries into few and tight chords, with no part twice in one."""
    costs, firsts = [0.0], [0]
    for end in range(1, len(times_s) + 1):
        options: dict[int, float] = {}
        for first in range(end - 1, -1, -1):
            if parts[first] in parts[first + 1 : end]:
                break
            middle_s = median(times_s[first:end])
            options[first] = costs[first] + 1 + sum(abs(t - middle_s) for t in times_s[first:end]) / _RAGGED_S
        firsts.append(min(options, key=options.__getitem__))
        costs.append(options[firsts[-1]])
    edges = [len(times_s)]
    while edges[-1]:
        edges.append(firsts[edges[-1]])
    return np.array(edges[::-1])
