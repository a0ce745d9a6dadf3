"""Frame by frame: one melody, or the parts of a choir."""

import warnings
from collections.abc import Mapping

import numpy as np

from intona.apps.evaluation.labels import Contour, Scores, Values, f_measure
from intona.model.units import hz_to_midi

_MELODY_FIGURES = {
    "rpa": "Raw Pitch Accuracy",
    "rca": "Raw Chroma Accuracy",
    "overall": "Overall Accuracy",
    "recall": "Voicing Recall",
    "false_alarm": "Voicing False Alarm",
}
_CHOIR_HOP_S = 0.02
_CHOIR_RANGE_HZ = (20, 5000)
_TOLERANCE_SEMITONES = 0.5


def score_contour(truth: Contour, estimate: Contour) -> Scores:
    """mir_eval's melody figures."""
    import mir_eval

    kept = estimate.times_s >= 0
    if kept.sum() < 2 or not len(truth.times_s):
        return dict.fromkeys(_MELODY_FIGURES, 0.0)
    with warnings.catch_warnings():
        # It warns of silence and of uneven frames, and scores both as it should.
        warnings.simplefilter("ignore")
        result = mir_eval.melody.evaluate(
            truth.times_s, truth.f0_hz, estimate.times_s[kept], estimate.f0_hz[kept]
        )
    return {name: float(result[title]) for name, title in _MELODY_FIGURES.items()}


def score_choir(truth: Mapping[str, Contour], estimate: Mapping[str, Contour]) -> Scores:
    """McLeod et al.'s F-measures at 20 ms: of all pitches together, and of each part by itself."""
    sung = [part for part, contour in truth.items() if len(contour.times_s)]
    if not sung or not estimate:
        return {"multipitch_F": 0.0, "voice_F": 0.0}
    grid_s = np.arange(0, max(truth[part].times_s[-1] for part in sung), _CHOIR_HOP_S)
    true = {part: _sample(truth[part], grid_s) for part in sung}
    found = {part: _sample(contour, grid_s) for part, contour in estimate.items()}
    by_part = [_multipitch_f([true[part]], [found[part]]) if part in found else 0.0 for part in sung]
    return {
        "multipitch_F": _multipitch_f(list(true.values()), list(found.values())),
        "voice_F": float(np.mean(by_part)),
    }


def _sample(contour: Contour, grid_s: Values) -> Values:
    """MIDI numbers of the nearest frames, NaN where silent."""
    if not len(contour.times_s):
        return np.full_like(grid_s, np.nan)
    nearest = np.round(np.interp(grid_s, contour.times_s, np.arange(len(contour.times_s)))).astype(int)
    f0_hz = contour.f0_hz[nearest]
    low_hz, high_hz = _CHOIR_RANGE_HZ
    voiced = (f0_hz > low_hz) & (f0_hz < high_hz) & (grid_s <= contour.times_s[-1] + _CHOIR_HOP_S)
    return np.where(voiced, [hz_to_midi(hz) for hz in f0_hz.tolist()], np.nan)


def _multipitch_f(true_parts: list[Values], found_parts: list[Values]) -> float:
    """mir_eval's count, on all frames at once: pitches lie on a line, so matching upwards is optimal."""
    true, found = np.sort(true_parts, axis=0), np.sort(found_parts, axis=0)
    unmatched = ~np.isnan(true)
    true_count = int(unmatched.sum())
    for pitch in found:
        free = np.ones(len(pitch), bool)
        for true_pitch, waiting in zip(true, unmatched, strict=True):
            hit = free & waiting & (np.abs(pitch - true_pitch) <= _TOLERANCE_SEMITONES)
            free &= ~hit
            waiting &= ~hit
    return f_measure(true_count - int(unmatched.sum()), true_count, int((~np.isnan(found)).sum()))
