"""What this singer has been singing, and a small learned layer that weighs the network's key by it.

The network remembers about a second. Singers come back to the same few pitches, often by the same steps,
and knowing those often settles whether a scoop is bound for this key or the next. The layer also learns
how well this singer's notes have been foreseen without it, so that it leaves a clean singer alone.
"""

import math
from typing import NamedTuple

import numpy as np

from intona.analysis.network.features import BINS
from intona.analysis.network.forward import highest, softmax
from intona.analysis.network.matmul import add_product
from intona.analysis.network.shape import (
    HABIT_BINS,
    HABIT_CONTEXT,
    HABIT_PLANES,
    HABIT_SPANS_S,
    HABIT_TAPS,
    HABIT_WIDTH,
)
from intona.analysis.network.weights import HabitWeights
from intona.dsp.kernel import kernel
from intona.model.units import HOP_S
from intona.model.units import Samples as Floats

ODDS_SCALE = 4.0  # the first plane is the logarithm of the network's odds, over this
_KEEP = tuple(math.exp(-HOP_S / span_s) for span_s in HABIT_SPANS_S)
_KEEP_STEPS = 0.9  # of what has followed a pitch, each time that it is left again
_KEEP_NOTES = 0.95  # of the tally, with each note
_HOLDING, _SHORTEST_S = 0.3, 0.02
_FAR_BINS, _NEW_S = 3, 0.05
_LEAST_ODDS, _LEAST_S = 1e-4, 0.01  # so that no pitch is ruled out


class HabitState(NamedTuple):
    held_s: Floats  # (spans, BINS): for how long each pitch has lately been held
    after_s: Floats  # (BINS, BINS): and for how long in the note after each other pitch
    note_s: Floats  # and in the present note
    start_s: Floats  # and for how long it was foreseen while that note was fresh
    tally: Floats  # recent notes, how wrongly their starts foresaw them, and how new their pitches were
    previous: np.ndarray  # one number: the bin of the note before
    planes: Floats  # from here on, room to work in
    context: Floats
    hidden: Floats
    logits: Floats


def habit_state() -> HabitState:
    return HabitState(
        np.zeros((len(HABIT_SPANS_S), BINS), np.float32),
        np.zeros((BINS, BINS), np.float32),
        np.zeros(BINS, np.float32),
        np.zeros(BINS, np.float32),
        np.zeros(3, np.float32),
        np.zeros(1, np.int64),
        np.zeros((HABIT_BINS + HABIT_TAPS - 1, HABIT_PLANES), np.float32),
        np.zeros(HABIT_CONTEXT, np.float32),
        np.zeros((HABIT_BINS, HABIT_WIDTH), np.float32),
        np.zeros(HABIT_BINS, np.float32),
    )


@kernel
def remember(odds: Floats, sounding: float, fresh: float, state: HabitState) -> None:
    """Take in a frame, with the chances that a note sounds and that it has only just begun."""
    held = max(0.0, sounding - fresh)
    share_s, note_s = np.float32(held * HOP_S), state.note_s
    for span in range(len(_KEEP)):
        held_s, keep = state.held_s[span], np.float32(_KEEP[span])
        for i in range(BINS):
            seconds = held_s[i] * keep + share_s * odds[i]
            held_s[i] = seconds if seconds > 1e-9 else 0  # out of the slow denormal numbers
    if held > _HOLDING:
        after_s = state.after_s[state.previous[0]]
        for i in range(BINS):
            note_s[i] += share_s * odds[i]
            after_s[i] += share_s * odds[i]
    elif note_s[highest(note_s)] > _SHORTEST_S:
        _end_note(state)
    else:
        for i in range(BINS):
            state.start_s[i] += np.float32(fresh**2 * HOP_S) * odds[i]


@kernel
def _end_note(state: HabitState) -> None:
    state.previous[0] = sung = highest(state.note_s)
    after_s, tally = state.after_s[sung], state.tally
    started_s = missed_s = 1e-9
    for i in range(BINS):
        started_s += state.start_s[i]
        missed_s += state.start_s[i] * min(abs(i - sung), _FAR_BINS) / _FAR_BINS
    before_s = max(0.0, state.held_s[0, sung] - state.note_s[sung])
    tally[0] = _KEEP_NOTES * tally[0] + 1
    tally[1] = _KEEP_NOTES * tally[1] + missed_s / started_s
    tally[2] = _KEEP_NOTES * tally[2] + _NEW_S / (_NEW_S + before_s)
    for i in range(BINS):
        state.note_s[i] = state.start_s[i] = 0
        after_s[i] = after_s[i] * np.float32(_KEEP_STEPS) if after_s[i] > 1e-9 else 0


@kernel
def describe(odds: Floats, ages: Floats, state: HabitState) -> int:
    """Fill in the context, and the planes around the likeliest pitch. Returns the first bin to weigh."""
    first, previous = highest(odds) - HABIT_BINS // 2, state.previous[0]
    context, notes = state.context, state.tally[0]
    for age in range(len(ages)):
        context[age] = ages[age]
    context[-3] = notes / (notes + 4)
    context[-2] = 8 * (state.tally[1] - 0.25 * notes) / (notes + 1)
    context[-1] = 4 * (state.tally[2] - 0.5 * notes) / (notes + 2)
    for row in range(len(state.planes)):
        i, planes = first + row - HABIT_TAPS // 2, state.planes[row]
        inside = 0 <= i < BINS
        planes[0] = math.log(_LEAST_ODDS + (odds[i] if inside else 0)) / ODDS_SCALE + 1
        for span in range(len(_KEEP)):
            planes[1 + span] = _level(state.held_s[span, i] if inside else 0)
        after_s = 0.0
        for near in range(max(previous - 1, 0), min(previous + 2, BINS) * inside):
            after_s += state.after_s[near, i]
        planes[HABIT_PLANES - 1] = _level(after_s)
    return first


@kernel
def weigh(odds: Floats, ages: Floats, weights: HabitWeights, say: float, state: HabitState) -> None:
    """Deal the odds near the likeliest pitch out again, in place. A `say` of 0 leaves them as they are."""
    if not state.tally[0]:  # no note yet, so no habit
        return
    first, hidden, logits = describe(odds, ages, state), state.hidden, state.logits
    for channel in range(HABIT_WIDTH):
        bias = np.float32(0)
        for i in range(HABIT_CONTEXT):
            bias += state.context[i] * weights.by_context[i, channel]
        for row in range(HABIT_BINS):
            hidden[row, channel] = bias + weights.by_place[row, channel]
    add_product(hidden, state.planes, weights.convolution)
    for row in range(HABIT_BINS):
        change = np.float32(0)
        for channel in range(HABIT_WIDTH):
            change += max(hidden[row, channel], np.float32(0)) * weights.out[channel]
        logits[row] = ODDS_SCALE * state.planes[row + HABIT_TAPS // 2, 0] + say * change
    softmax(logits)
    low, high, mass = max(first, 0), min(first + HABIT_BINS, BINS), np.float32(0)
    for i in range(low, high):
        mass += odds[i]
    for i in range(low, high):
        odds[i] = mass * logits[i - first]


@kernel
def _level(seconds: float) -> float:
    return math.log(_LEAST_S + seconds) / 3 + 1
