"""The keys that a whole take most likely meant.

It assumes what ARS does: the singer's tuning drifts, their semitone is not 100 cents, and they sing in a
scale. But it decides by Viterbi over the whole take, so later notes correct earlier ones, and it knows which
intervals melodies take from each degree. It also learns how accurate the singer is, and so leaves the
accidentals of a good one alone.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.analysis.notes.key import DIATONIC_PROFILE, STEPS
from intona.dsp.kernel import kernel
from intona.model.note import PartNote
from intona.model.scales import MODES, Key
from intona.notation.timing import measured

Floats = NDArray[np.float64]

WIDEST = 13
OPENING_NOTES = 6


class _Style(NamedTuple):
    """How widely a singer misses their notes, in semitones, and what they sing.

    An `accidental_cost` is on top of the counted odds, for singers who seldom try one. None is for no scale.
    """

    spread: float
    accidental_cost: float | None


_STYLES = tuple(map(_Style, (0.23, 0.34, 0.47, 0.15, 0.07, 0.1), (1.0, 2.5, 3.0, 0.0, 0.0, None)))
_MELODY_WEIGHT = 1.3
_SEMITONES, _SEMITONE_SPREAD = (1.0, 0.96, 1.04, 0.92, 0.87), 0.025
_SHORTNESS_SPREAD, _LEAP_SPREAD = 0.7, 0.05
_CARRIED_ERROR = 0.25
"""The share of a note's error that is still in the next."""
_DRIFT_SPREAD = 0.055
_STRAY_COST = 5.5
_MODULATION_COST = 12.0
_BEAM = 13.0
_MOST_DRIFT = 3
"""In tenths of a semitone, between two notes."""
_SHORT_S = 0.3
_OTHER_KEY_COST = 6.0
_NEW_START_S = 5.0
_PLACES = 12 * STEPS


def keys_in_hindsight(notes: Sequence[PartNote], key: Key | None = None) -> list[int]:
    """`notes` are in order of onset, from one singer or from several who sing together."""
    if not notes:
        return []
    midi = np.array([note.midi for note in notes])
    overlaps = sum(after.onset_s < before.offset_s - 0.02 for before, after in pairwise(notes))
    is_melody = 10 * overlaps < len(notes)
    # A short note is mostly glide, and a leap is harder than a step.
    shortness = np.log(_SHORT_S / np.clip([note.duration_s for note in notes], 0.05, _SHORT_S))
    leaps = np.minimum(np.abs(np.diff(midi, prepend=midi[0])), 9) * is_melody
    centre = np.median(midi)

    @cache
    def path(semitone: float, style: _Style) -> tuple[float, Floats]:
        return _best_path(
            centre + (midi - centre) / semitone,
            np.hypot(
                style.spread * (1 + _LEAP_SPREAD * leaps), _SHORTNESS_SPREAD * style.spread**0.5 * shortness
            ),
            _CARRIED_ERROR * is_melody,
            _opening_costs(key) + 0.5 * ((semitone - 1) / _SEMITONE_SPREAD) ** 2,
            *_melody_costs(style.accidental_cost, is_melody),
        )

    semitone = min(_SEMITONES, key=lambda semitone: path(semitone, _STYLES[0])[0])
    keys = min((path(semitone, style) for style in _STYLES), key=lambda each: each[0])[1]
    return _anchor(keys, midi, notes)


@cache
def _melody_costs(accidental_cost: float | None, is_melody: bool) -> tuple[Floats, Floats]:
    """Of each degree; and shape (degree, interval), of going on from it."""
    chances = np.array(measured().interval_chances)
    reached = (np.arange(12)[:, None] + np.arange(-WIDEST, WIDEST + 1)) % 12
    degrees = np.full(12, 1 / 12) if accidental_cost is None else DIATONIC_PROFILE
    if not is_melody:
        return -np.log(degrees), -np.log(degrees[reached])
    if accidental_cost is None:
        chances = np.tile(np.sqrt(DIATONIC_PROFILE @ chances), (12, 1))
    elif accidental_cost:
        chances = chances**_MELODY_WEIGHT * np.exp(-accidental_cost * ~np.isin(reached, MODES["major"][0]))
    return -np.log(degrees), -np.log(chances / chances.sum(axis=1, keepdims=True))


@kernel
def _best_path(
    pitches: Floats,
    spreads: Floats,
    carried_error: float,
    opening_costs: Floats,
    degree_costs: Floats,
    interval_costs: Floats,
) -> tuple[float, Floats]:
    """The cost and the keys.

    A state is twice the place of do, plus 1 if the note is the degree above its pitch and not the one below.
    """
    drift_costs, total = np.empty(2 * _MOST_DRIFT + 1), 0.0
    for move in range(-_MOST_DRIFT, _MOST_DRIFT + 1):
        drift_costs[move] = 3 * math.log(1 + (move / STEPS / _DRIFT_SPREAD) ** 2 / 5)
        total += math.exp(-drift_costs[move])
    drift_costs += math.log(total)
    origins = np.zeros((len(pitches), 2 * _PLACES), np.uint8)
    costs, before = np.empty(2 * _PLACES), np.empty(2 * _PLACES)
    best = 0
    for index in range(len(pitches)):
        costs, before, spread, was_best = before, costs, spreads[index], best
        log_spread = math.log(spread)
        for state in range(2 * _PLACES):
            costs[state] = math.inf
        for old in range(2 * _PLACES):
            if index > 0 and before[old] > before[was_best] + _BEAM:
                continue
            old_degree, old_error = _degree(pitches[max(index - 1, 0)], old)
            # Each move is a drift, but for those of whole semitones, which only the best state tries.
            for move in range(_PLACES if old == was_best else 2 * _MOST_DRIFT + 1):
                move -= _MOST_DRIFT
                for side in range(2):
                    state = (old // 2 + move) % _PLACES * 2 + side
                    degree, error = _degree(pitches[index], state)
                    # A note may stray from every degree, but it is then given the nearest.
                    most = _STRAY_COST if abs(error) <= 0.5 else math.inf
                    if index == 0:
                        cost = opening_costs[state // 2] + degree_costs[degree % 12]
                    elif move <= _MOST_DRIFT:
                        interval = degree - old_degree + (state // 2 - old // 2 - move) // STEPS
                        cost = before[old] + drift_costs[move]
                        cost += interval_costs[old_degree % 12, min(max(interval, -WIDEST), WIDEST) + WIDEST]
                        error -= carried_error * old_error
                    elif move % STEPS == 0:
                        cost = before[old] + _MODULATION_COST + degree_costs[degree % 12]
                    else:
                        continue
                    cost += min(0.5 * (error / spread) ** 2 + log_spread, most)
                    if cost < costs[state]:
                        costs[state], origins[index, state] = cost, old
        for state in range(2 * _PLACES):
            best = state if costs[state] < costs[best] else best

    keys, state, tuning = np.empty(len(pitches)), best, best // 2 / STEPS
    for index in range(len(pitches) - 1, -1, -1):
        keys[index] = pitches[index] - _degree(pitches[index], state)[1] - tuning + best // 2 // STEPS
        old = int(origins[index, state])
        # A modulation moves the scale by whole semitones, and leaves the tuning where it was.
        tuning -= ((state // 2 - old // 2 + _MOST_DRIFT) % STEPS - _MOST_DRIFT) / STEPS
        state = old
    return costs[best], keys


@kernel
def _degree(pitch: float, state: int) -> tuple[int, float]:
    """The semitones above do that the state takes the pitch for, and how far it misses them."""
    above_do = pitch - state // 2 / STEPS
    degree = math.floor(above_do) + state % 2
    return degree, above_do - degree


def _opening_costs(key: Key | None) -> Floats:
    """For each place of do."""
    if key is None:
        return np.zeros(_PLACES)
    from_do = (np.arange(_PLACES) / STEPS - key.sharps * 7 + 6) % 12 - 6
    return np.where(np.abs(from_do) > 0.75, _OTHER_KEY_COST, 0.0)


def _anchor(keys: Floats, midi: Floats, notes: Sequence[PartNote]) -> list[int]:
    """Transpose to where the singer started, and again if they start elsewhere after a long silence."""
    keys = keys.round()
    starts = [
        0,
        *(i for i in range(1, len(notes)) if notes[i].onset_s - notes[i - 1].offset_s > _NEW_START_S),
    ]
    for start in starts:
        opening = slice(start, start + OPENING_NOTES)
        offset = np.median(midi[opening] - keys[opening])
        if start == 0 or abs(offset) > 0.75:
            keys[start:] += np.rint(offset)
    return np.clip(keys, 0, 127).astype(int).tolist()
