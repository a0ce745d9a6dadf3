"""The keys that a whole take most likely meant.

It assumes what ARS does: the singer's tuning drifts, their semitone is not 100 cents, and they sing in a
scale. But it decides by Viterbi over the whole take, so later notes correct earlier ones. It also learns
how accurate the singer is, and so leaves the accidentals of a good one alone.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from intona.analysis.notes.key import DIATONIC_PROFILE, STEPS, degree_chances
from intona.model.note import PartNote
from intona.model.scales import Key

Floats = NDArray[np.float64]

_SEMITONES = np.array([0.85, 0.88, 0.91, 0.94, 0.97, 1.0, 1.03, 1.06])
_SEMITONE_SPREAD = 0.04
# What a singer may be like: the notes that they choose, and how widely they miss them.
_STYLES = (*((DIATONIC_PROFILE, spread) for spread in (0.07, 0.13, 0.2, 0.3)), (np.full(12, 1 / 12), 0.1))
_STRAY_DENSITY = 0.004
_DRIFT_COSTS = {0: 0.0, -1: 0.7, 1: 0.7, -2: 2.4, 2: 2.4, -3: 4.4, 3: 4.4}
"""For moving the tuning by tenths of a semitone between two notes."""
_MODULATION_COST = 12.0
_FULL_WEIGHT_S = 0.2
_OTHER_KEY_COST = 6.0
OPENING_NOTES = 6
_NEW_START_S = 5.0
_PLACES = 12 * STEPS
_TABLE_STEPS = 100


def keys_in_hindsight(notes: Sequence[PartNote], key: Key | None = None) -> list[int]:
    """`notes` are in order of onset, from one singer or from several who sing together."""
    if not notes:
        return []
    midi = np.array([note.midi for note in notes])
    # A short note is mostly glide, and says little about the tuning.
    weights = np.minimum(np.array([note.duration_s for note in notes]) / _FULL_WEIGHT_S, 1)
    centre = np.median(midi)
    pitches = centre + (midi[:, None] - centre) / _SEMITONES
    style, semitone, moves, do = _best_path(pitches, weights, key)
    # A modulation moves the scale by whole semitones, and leaves the tuning where it was.
    tuning = (do[0] % STEPS + np.cumsum(moves)) / STEPS
    above_do = pitches[:, semitone] - do / STEPS
    degrees = degree_chances(above_do, *_STYLES[style]).argmax(axis=1)
    errors = (above_do - degrees + 6) % 12 - 6
    keys = np.rint(pitches[:, semitone] - errors - tuning)
    return _anchor(keys, midi, notes)


def _best_path(
    pitches: Floats, weights: Floats, key: Key | None
) -> tuple[int, int, NDArray[np.intp], NDArray[np.intp]]:
    """The index of the style and of the semitone; for each note, the drift to it and the place of do."""
    grid = np.arange(12 * _TABLE_STEPS) / _TABLE_STEPS
    table = -np.log([degree_chances(grid, *style).sum(axis=1) + _STRAY_DENSITY for style in _STYLES])
    places = np.arange(_PLACES)
    drifts = np.array(list(_DRIFT_COSTS))
    origins = (places - drifts[:, None]) % _PLACES
    drift_costs = np.array(list(_DRIFT_COSTS.values()))[:, None]
    drift_costs += np.log(np.exp(-drift_costs).sum())

    # Shape (style, semitone, place).
    costs = np.zeros((len(_STYLES), 1, 1)) + _opening_costs(key)
    trail = []
    for pitch, weight in zip(pitches, weights, strict=True):
        drifted = costs[..., origins] + drift_costs
        scales = costs.reshape(*costs.shape[:2], 12, STEPS)
        modulated = np.tile(scales.min(axis=2) + _MODULATION_COST, 12)[:, :, None]
        options = np.concatenate([drifted, modulated], axis=2)
        trail.append((options.argmin(axis=2).astype(np.int8), scales.argmin(axis=2).astype(np.int8)))
        cells = np.rint(pitch * _TABLE_STEPS).astype(np.intp)[:, None] - places * (_TABLE_STEPS // STEPS)
        costs = options.min(axis=2) + weight * table[:, cells % len(grid)]

    style, semitone, place = (int(index) for index in np.unravel_index(costs.argmin(), costs.shape))
    moves, do = np.zeros((2, len(pitches)), np.intp)
    for index in reversed(range(len(pitches))):
        do[index] = place
        choice, scales = (back[style, semitone] for back in trail[index])
        if choice[place] == len(drifts):
            place = int(scales[place % STEPS]) * STEPS + place % STEPS
        elif index > 0:
            moves[index] = drifts[choice[place]]
            place = (place - moves[index]) % _PLACES
    return style, semitone, moves, do


def _opening_costs(key: Key | None) -> Floats:
    """Shape (semitone, place)."""
    costs = np.zeros(_PLACES)
    if key is not None:
        from_do = (np.arange(_PLACES) / STEPS - key.sharps * 7 + 6) % 12 - 6
        costs += _OTHER_KEY_COST * (np.abs(from_do) > 0.75)
    return 0.5 * ((_SEMITONES[:, None] - 1) / _SEMITONE_SPREAD) ** 2 + costs


def _anchor(keys: Floats, midi: Floats, notes: Sequence[PartNote]) -> list[int]:
    """Transpose to where the singer started, and again if they start elsewhere after a long silence."""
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
