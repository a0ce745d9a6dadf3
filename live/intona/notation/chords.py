"""Chord symbols for a lead sheet: the plainest harmony in the key that fits the notes.

Each half bar gets the chord whose notes the parts dwell on most, and Viterbi's algorithm weighs that
against how usual the chord is in the key, and the cost of changing it.
"""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.model.names import fifths_from, fifths_name, pitch_class
from intona.model.piece import Piece
from intona.model.scales import Key
from intona.model.timeline import ZERO, Bar, Changes, Timeline
from intona.notation.band import Pulse

_INTERVALS = {"": (0, 4, 7), "m": (0, 3, 7), "7": (0, 4, 7, 10), "dim": (0, 3, 6)}
# By the root's fifths above the tonic and the kind: the cost of a chord, against a bar of its notes as 1.
_MAJOR = {
    **{(0, ""): 0, (1, ""): 0.03, (1, "7"): 0.08, (-1, ""): 0.06, (3, "m"): 0.12, (2, "m"): 0.12},
    **{(4, "m"): 0.2, (2, "7"): 0.3, (4, "7"): 0.32, (3, "7"): 0.36, (0, "7"): 0.36, (5, "7"): 0.42},
    **{(-2, ""): 0.3, (-1, "m"): 0.35, (0, "m"): 0.4, (-4, ""): 0.4, (-3, ""): 0.4},
}
_MINOR = {
    **{(0, "m"): 0, (1, ""): 0.08, (1, "7"): 0.14, (-1, "m"): 0.08, (-3, ""): 0.08, (-4, ""): 0.1},
    **{(-2, ""): 0.12, (1, "m"): 0.2, (-2, "7"): 0.22, (2, "dim"): 0.28, (-1, ""): 0.3, (0, ""): 0.3},
    **{(0, "7"): 0.38, (2, "7"): 0.38, (-5, ""): 0.42},
}
_KINDS = list(_INTERVALS)
_STATES = 12 * len(_KINDS)
_OUTSIDE_KEY = 0.8
_CLASH = 0.6  # what a note outside the chord takes away
_SEVENTH = 0.3  # what a seventh adds; at 1, a chord would win by having four notes
_ON_THE_BEAT = 0.5  # what a note gains by sounding as the chord starts, in quarter notes
_CHANGE_AT_BAR, _CHANGE_IN_BAR = 0.06, 0.2
_FALLING_FIFTH = 0.05
_BAND_WEIGHT = 4  # in singers
_ENDS_ON_TONIC = 0.25


class _Slot(NamedTuple):
    start: Fraction
    end: Fraction
    bar: Bar


def suggest_chords(piece: Piece, bars: Sequence[Bar], band: Pulse | None = None) -> Changes[str]:
    """For a written piece. A symbol stands only where the chord changes.

    With a `band`, the piece's timeline must be on the recording's clock.
    """
    notes = [note for part in piece.all_parts for note in part.notes if not note.is_grace]
    slots = [slot for bar in bars for slot in _slots(bar)]
    starts = [slot.start for slot in slots]
    weights = np.zeros((len(slots), 12))
    for note in notes:
        start, end = note.start or ZERO, note.end or ZERO
        index = max(bisect_right(starts, start) - 1, 0)
        while index < len(slots) and starts[index] < end:
            heard = min(end, slots[index].end) - max(start, starts[index])
            weights[index, note.key % 12] += heard + _ON_THE_BEAT * (start <= starts[index])
            index += 1
    if band is not None:
        weights += _played(band, slots, piece.timeline)
    # An upbeat leads to the first chord, and has none of its own.
    first = min((note.start or ZERO for note in notes), default=ZERO)
    opening = next((bar for bar in bars if bar.end > first), bars[-1])
    begins = (
        opening.end
        if 2 * (opening.end - first) <= opening.metre.bar_quarters and opening != bars[-1]
        else ZERO
    )
    sounding = [i for i, slot in enumerate(slots) if weights[i].any() and slot.start >= begins]
    if not sounding:
        return ()
    slots = [slots[index] for index in sounding]
    keys = [piece.timeline.key_at(slot.start) or Key() for slot in slots]
    path = _best_path(slots, weights[sounding], keys)
    changes = (next(run) for _, run in groupby(zip(path, slots, keys, strict=True), lambda each: each[0]))
    return tuple((slot.start, _name(state, key)) for state, slot, key in changes)


def _played(band: Pulse, slots: list[_Slot], timeline: Timeline) -> NDArray[np.float64]:
    """For each slot, the pitch classes that stand out from drums and noise, weighed like sung notes."""
    weights, times_s = np.zeros((len(slots), 12)), band.chroma_times_s
    for weight, (start, end, _) in zip(weights, slots, strict=True):
        first, last = np.searchsorted(times_s, (timeline.seconds(start), timeline.seconds(end)))
        chroma = band.chroma[first:last].sum(axis=0)
        peaks = np.maximum(chroma - np.median(chroma), 0)
        weight += _BAND_WEIGHT * float(end - start) * peaks / (peaks.sum() or 1)
    return weights


def _slots(bar: Bar) -> list[_Slot]:
    metre, middle = bar.metre, (bar.start + bar.end) / 2
    has_halves = (
        bar.end - bar.start == metre.bar_quarters and metre.bar_quarters / metre.beat_quarters % 2 == 0
    )
    edges = [bar.start, middle, bar.end] if has_halves else [bar.start, bar.end]
    return [_Slot(start, end, bar) for start, end in pairwise(edges)]


def _best_path(slots: list[_Slot], weights: NDArray[np.float64], keys: list[Key]) -> list[int]:
    """`weights` is (slots, 12 pitch classes). A state is a kind's index times 12, plus the root."""
    roots = np.arange(_STATES) % 12
    worth = np.full((12, _STATES), -_CLASH)
    for state in range(_STATES):
        for interval in _INTERVALS[_KINDS[state // 12]]:
            worth[(state + interval) % 12, state] = _SEVENTH if interval == 10 else 1
    fit = weights / weights.sum(axis=1, keepdims=True) @ worth
    is_change = 1 - np.eye(_STATES)
    falls_a_fifth = (roots[:, None] - roots) % 12 == 7
    scores, choices = np.zeros(_STATES), []
    for slot, key, fits in zip(slots, keys, fit, strict=True):
        cost = _CHANGE_AT_BAR if slot.start == slot.bar.start else _CHANGE_IN_BAR
        through = scores[:, None] - cost * is_change + _FALLING_FIFTH * falls_a_fifth
        choices.append(through.argmax(axis=0))
        share = float((slot.end - slot.start) / slot.bar.metre.bar_quarters)
        scores = through.max(axis=0) + share * (fits - _costs(key))
    path = [int(np.argmax(scores + _ENDS_ON_TONIC * (_costs(keys[-1]) == 0)))]
    for choice in reversed(choices[1:]):
        path.append(int(choice[path[-1]]))
    return path[::-1]


@cache
def _costs(key: Key) -> NDArray[np.float64]:
    """A church mode is harmonised as the major key of its signature."""
    tonic, usual = (key.tonic_fifths, _MINOR) if key.has_minor_signature else (key.sharps, _MAJOR)
    costs = np.full(_STATES, _OUTSIDE_KEY)
    for (fifths, kind), cost in usual.items():
        costs[12 * _KINDS.index(kind) + pitch_class(tonic + fifths)] = cost
    return costs


def _name(state: int, key: Key) -> str:
    kind, root = divmod(state, 12)
    fifths = fifths_from(root, key.sharps - (2 if key.has_minor_signature else 4))
    return fifths_name(fifths - 12 * (fifths > 12) + 12 * (fifths < -8)) + _KINDS[kind]
