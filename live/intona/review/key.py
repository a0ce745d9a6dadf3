"""The singer's own key as it stood at each note, and how wide they sing their intervals.

People who sing alone sit between two keys and drift, and a listener's ear goes along with them.
"""

import math

import numpy as np

from intona.model.units import Frames
from intona.review.notes import fold

_SURE_PITCH_S = 0.4
_FEWEST_NOTES, _MOST_NOTES = 12, 48  # on each side of a note, for a key that moves slowly
_NOTES_PER_SEMITONE = 150  # of the usual difference between neighbours
_OUTLIER, _OUTLIER_SCATTERS = 0.75, 4.0  # where many notes are off, the key lies among them all
_WANDERING_NOTES = 2  # on each side, for a key that moves from phrase to phrase
_FAR_FROM_STEADY = 0.35  # semitones, on average; a singer who is nearer keeps a steady key
_RUNS_PER_NOTE, _SURE_RUNS = 0.007, 0.3  # the correlation of neighbours that shows it
_LONGEST_PHRASE_NOTES = 30
_AUDIBLE_DRIFT = 0.3
_FEWEST_INTERVALS = 4
_AUDIBLE_WIDENING = 0.07
_INTERVAL_NOISE = 0.12  # the least that is assumed, in semitones
_SURE = 3.0  # standard errors
_DRONE_SEMITONES = 1.5


def is_drone(midi: Frames) -> bool:
    """Whether the voice stays on one pitch."""
    return bool(np.ptp(np.percentile(midi, (10, 90))) < _DRONE_SEMITONES)


def interval_ratio(written: Frames, sung: Frames) -> float | None:
    """Sung semitones to a written one, if the intervals are surely, and audibly, too narrow or too wide."""
    moves = np.abs(written) > 0.5
    written, sung = written[moves], written[moves] + fold(sung[moves] - written[moves])
    if len(written) < _FEWEST_INTERVALS:
        return None
    ratio = float(_weighted_median(sung / written, np.abs(written)))
    spread = math.hypot(1.5 * float(np.median(np.abs(sung - ratio * written))), _INTERVAL_NOISE)
    is_sure = abs(ratio - 1) * math.sqrt(written @ written) >= _SURE * spread
    return ratio if is_sure and abs(ratio - 1) >= _AUDIBLE_WIDENING else None


def key_of_piece(written: Frames, sung: Frames, lengths_s: Frames, voices: int = 1) -> Frames:
    """In semitones above the written key, for notes in the order of singing. Octaves do not count."""
    weights = np.minimum(lengths_s, _SURE_PITCH_S) / _SURE_PITCH_S
    ratio = interval_ratio(np.diff(written), np.diff(sung)) if voices == 1 else None
    errors = _unfolded(sung - written - ((ratio or 1) - 1) * (written - np.median(written)))
    scatter, wide_scatter = np.quantile(np.abs(np.diff(errors)), (0.5, 0.7)) if len(errors) > 1 else (0, 0)
    reach = round(np.clip(_NOTES_PER_SEMITONE * scatter, _FEWEST_NOTES * voices**0.5, _MOST_NOTES))
    steady = _local_lines(
        errors, weights, reach, max(_OUTLIER, _OUTLIER_SCATTERS * (wide_scatter - _FAR_FROM_STEADY))
    )
    # A key that moves leaves runs of notes on one side of the steady one. Notes that are merely off do not.
    left = (errors - steady).clip(-1.5, 1.5)
    are_runs = left[1:] @ left[:-1] > min(_RUNS_PER_NOTE * len(left), _SURE_RUNS) * (left @ left)
    is_off = np.average(np.abs(left), weights=weights) > _FAR_FROM_STEADY
    if voices == 1 and len(errors) > 3 * _WANDERING_NOTES and are_runs and is_off and not is_drone(sung):
        return _weighted_median(*_neighbours(errors, weights, _WANDERING_NOTES))
    return steady


def key_of_phrase(written: Frames, sung: Frames, lengths_s: Frames) -> Frames:
    """Of a phrase of an exercise, which is heard against the note that it starts on.

    It drifts only as far as the same notes come back at another pitch, so that flat top notes stay flat.
    A single pitch has no interval to be judged by, so it is held to the nearest key of the piano.
    """
    if len(written) > _LONGEST_PHRASE_NOTES:
        return key_of_piece(written, sung, lengths_s)
    heights = written - written[0]
    ratio = interval_ratio(np.diff(written), np.diff(sung))
    errors = _unfolded(sung - written - ((ratio or 1) - 1) * heights)
    earlier, later = np.nonzero(np.triu(written[:, None] == written, 1))
    drift = np.zeros(len(written))
    if len(later) >= _FEWEST_INTERVALS and heights.any():
        slope = _weighted_median((errors[later] - errors[earlier]) / (later - earlier), later - earlier + 0.0)
        drift = np.arange(len(written)) * slope * (abs(slope) * len(written) >= _AUDIBLE_DRIFT)
    key = float(_weighted_median(errors - drift, 1 + 1.1 * (heights == 0)))
    return drift + (key if heights.any() else round(key))


def _unfolded(errors: Frames) -> Frames:
    """Each in the octave that is nearest to the errors around it."""
    directions, _ = _neighbours(np.exp(2j * np.pi * errors / 12), np.ones(len(errors)), _FEWEST_NOTES)
    around = np.unwrap(np.angle(directions.sum(axis=1))) * 12 / (2 * np.pi)
    return around + fold(errors - around)


def _neighbours(values: np.ndarray, weights: Frames, reach: int) -> tuple[np.ndarray, Frames]:
    """A row for each value, with it in the middle. Beyond the ends, both are 0."""
    places = np.arange(len(values))[:, None] + np.arange(2 * reach + 1)
    return np.pad(values, reach)[places], np.pad(weights, reach)[places]


def _weighted_median(values: Frames, weights: Frames) -> Frames:
    """Along the last axis."""
    order = values.argsort(axis=-1)
    totals = np.take_along_axis(weights, order, -1).cumsum(axis=-1)
    middle = (totals < totals[..., -1:] / 2).sum(axis=-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, middle, -1), -1)[..., 0]


def _local_lines(errors: Frames, weights: Frames, reach: int, outlier: float) -> Frames:
    """Robust local regression, as in Cleveland's LOWESS, which a stray note does not move."""
    near, sureness = _neighbours(errors, weights, reach)
    places = np.arange(-reach, reach + 1) / (reach + 1)
    nearness = sureness * (1 - places**2)
    level, slope = _weighted_median(near, nearness)[:, None], np.zeros((len(errors), 1))
    for _ in range(5):
        residuals = (near - level - slope * places) / outlier
        trust = nearness * np.maximum(1 - residuals**2, 0.01) ** 2
        middle, mean = (
            (trust * each).sum(axis=1, keepdims=True) / trust.sum(axis=1, keepdims=True)
            for each in (places, near)
        )
        # A few notes make no slope.
        spread = (trust * (places - middle) ** 2).sum(axis=1, keepdims=True) + 0.05
        slope = (trust * (places - middle) * (near - mean)).sum(axis=1, keepdims=True) / spread
        level = mean - slope * middle
    return level[:, 0]
