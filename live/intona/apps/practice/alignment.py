"""Which sung notes answer which targets, when the singer keeps their own time and makes mistakes.

An edit distance over notes. It weighs intervals above pitches, so that a singer who drifts flat is still
followed note for note, and is told how flat.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from intona.apps.practice.exercise import Call
from intona.model.note import PartNote
from intona.model.units import Frames

# Costs, in semitones of error.
_PITCH_WEIGHT = 0.35
_INTERVAL_WEIGHT = 0.65
_WORST_ERROR = 3.0
_MISSED = 2.0
_MISSED_REPEAT = 0.4  # the same pitch again is often heard as one note with the last
_MOST_MISSED = 6.0  # a passage left out is one slip
_EXTRA = 0.4
_EXTRA_PER_S = 2.0
_SHORTNESS = 1.0  # for each halving of the length, beyond `_FREE_HALVINGS`
_FREE_HALVINGS = 1.5
_ODD_REST = 1.0  # none between phrases, or a long one inside a phrase

_TOUCHING_S = 0.06
_DROPOUT_S = 0.3
_LONG_REST_S = 1.5
_SAME_NOTE = 1.0
_LONGEST_APPROACH_S = 2.0

_EXTRA_MOVE, _JOIN_MOVE = -1, -2


@dataclass(frozen=True)
class Span:
    """When a target was sung. From `onset_s` to `found_s` the singer was on the way to it."""

    onset_s: float
    found_s: float
    offset_s: float


def align(
    sung: Sequence[PartNote], phrases: Sequence[Call], *, any_key: bool = False, so_far: bool = False
) -> list[Span | None]:
    """A span for each note of each phrase, or None.

    With `any_key`, only the intervals in a phrase count. With `so_far`, the singer has not finished.
    """
    owners = _find_owners(sung, phrases, any_key, so_far)
    spans: list[Span | None] = [None] * sum(len(phrase.notes) for phrase in phrases)
    for index, (note, owner) in enumerate(zip(sung, owners, strict=True)):
        if owner is not None:
            span = spans[owner] or Span(_approach_s(sung, owners, index), note.onset_s, note.offset_s)
            spans[owner] = Span(span.onset_s, span.found_s, note.offset_s)
    _share_repeated_notes(spans, phrases)
    return spans


def expected_times(sung: Sequence[PartNote], phrase: Call, start_s: float) -> list[tuple[float, float]]:
    """Each note's onset and offset: as sung so far, and from there on at the written pace."""
    spans = align(sung, [phrase], so_far=True)
    last = max((index for index, span in enumerate(spans) if span), default=-1)
    times_s = []
    for index, (note, span) in enumerate(zip(phrase.notes, spans, strict=True)):
        onset_s = span.onset_s if span else start_s + note.onset_s
        offset_s = onset_s + note.offset_s - note.onset_s
        if span:
            offset_s = max(offset_s, span.offset_s) if index == last else span.offset_s
        times_s.append((onset_s, offset_s))
        start_s = offset_s - note.offset_s
    return times_s


def fold(semitones: Frames) -> Frames:
    """Into the nearest octave."""
    return (semitones + 6) % 12 - 6


def _find_owners(
    sung: Sequence[PartNote], phrases: Sequence[Call], any_key: bool, so_far: bool
) -> list[int | None]:
    """The target of each sung note. State k means that target k - 1 was the last one answered."""
    keys = np.array([key for phrase in phrases for key in phrase.keys], float)
    lengths_s = np.array([note.offset_s - note.onset_s for phrase in phrases for note in phrase.notes])
    numbers = np.array([number for number, phrase in enumerate(phrases) for _ in phrase.notes])
    repeats = np.append(False, (np.diff(keys) == 0) & (np.diff(numbers) == 0))
    missed_before = np.append(0, np.cumsum(np.where(repeats, _MISSED_REPEAT, _MISSED)))
    skipped = missed_before - missed_before[:, None]  # (from state, to state)
    skipped = np.where(skipped < 0, np.inf, np.minimum(skipped, _MOST_MISSED))
    same_phrase = np.append(-1, numbers)[:, None] == numbers
    # Along the best path to each state: its cost, and the pitch and end of its last answer.
    cost, pitch, end_s = (np.full(len(keys) + 1, start) for start in (np.inf, 0.0, -np.inf))
    cost[0] = 0
    moves = []
    for note in sung:
        length_s, rest_s = note.offset_s - note.onset_s, note.onset_s - end_s
        error = np.minimum(np.abs(fold(note.midi - keys)), _WORST_ERROR) * (not any_key)
        slip = fold((note.midi - keys) - (pitch - np.append(0, keys))[:, None])
        inside = _INTERVAL_WEIGHT * np.minimum(np.abs(slip), _WORST_ERROR)
        inside += _ODD_REST * (rest_s > _LONG_REST_S)[:, None]
        across = _INTERVAL_WEIGHT * error + _ODD_REST * (rest_s < _DROPOUT_S)[:, None]
        ways = cost[:, None] + skipped[:, :-1] + np.where(same_phrase, inside, across)
        shortness = np.maximum(np.log2(lengths_s / max(length_s, 0.01)) - _FREE_HALVINGS, 0)
        answer = np.append(np.inf, ways.min(axis=0) + _PITCH_WEIGHT * error + _SHORTNESS * shortness)

        apart = np.abs(fold(note.midi - pitch))
        joins = (rest_s < _DROPOUT_S) & (apart < _SAME_NOTE)
        stay = cost + _EXTRA + _EXTRA_PER_S * length_s * np.where(joins, apart / _SAME_NOTE, 1)
        answers = answer < stay
        stay_moves = np.where(joins, _JOIN_MOVE, _EXTRA_MOVE)
        moves.append(np.where(answers, np.append(0, ways.argmin(axis=0)), stay_moves))
        cost = np.minimum(answer, stay)
        pitch[answers] = note.midi
        end_s[answers | joins] = note.offset_s
    state = int(np.argmin(cost + (0 if so_far else skipped[:, -1])))
    owners: list[int | None] = []
    for move in reversed(moves):
        owners.append(None if move[state] == _EXTRA_MOVE else state - 1)
        state = state if move[state] < 0 else int(move[state])
    return owners[::-1]


def _approach_s(sung: Sequence[PartNote], owners: Sequence[int | None], index: int) -> float:
    """When the singer began to seek this note: the start of the stray notes that run into it."""
    found_s = sung[index].onset_s
    while (
        index > 0
        and owners[index - 1] is None
        and sung[index].onset_s - sung[index - 1].offset_s < _TOUCHING_S
        and found_s - sung[index - 1].onset_s < _LONGEST_APPROACH_S
    ):
        index -= 1
    return sung[index].onset_s


def _share_repeated_notes(spans: list[Span | None], phrases: Sequence[Call]) -> None:
    """A pitch repeated on one vowel is heard as one long note. Divide it, if it is long enough for all."""
    targets = [(number, note) for number, phrase in enumerate(phrases) for note in phrase.notes]
    for _, members in groupby(enumerate(targets), lambda item: (item[1][0], item[1][1].midi)):
        run = {index: note.offset_s - note.onset_s for index, (_, note) in members}
        heard = [span for index in run if (span := spans[index])]
        if not 0 < len(heard) < len(run):
            continue
        onset_s, time_s = heard[0].onset_s, heard[0].found_s
        stretch = (heard[-1].offset_s - time_s) / sum(run.values())
        if stretch < (len(heard) + 0.4) / len(run):
            continue
        for index, length_s in run.items():
            spans[index] = Span(onset_s, time_s, time_s + stretch * length_s)
            onset_s = time_s = time_s + stretch * length_s
