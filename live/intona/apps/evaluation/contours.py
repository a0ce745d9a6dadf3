"""Frame by frame: one melody, or the parts of a choir."""

from collections.abc import Mapping

import numpy as np

from intona.apps.evaluation.labels import Contour, Scores, Values, f_measure
from intona.model.units import hz_to_midi

_MELODY_FIGURES = ("rpa", "rca", "overall", "recall", "false_alarm")
_CHOIR_HOP_S = 0.02
_CHOIR_RANGE_HZ = (20, 5000)
_TOLERANCE_SEMITONES = 0.5


def score_contour(truth: Contour, estimate: Contour) -> Scores:
    """MIREX's melody figures, as mir_eval counts them."""
    kept = estimate.times_s >= 0
    if kept.sum() < 2 or not len(truth.times_s):
        return dict.fromkeys(_MELODY_FIGURES, 0.0)
    times_s, true_hz = _from_zero(truth.times_s, truth.f0_hz)
    found_hz = _resampled(*_from_zero(estimate.times_s[kept], estimate.f0_hz[kept]), times_s)
    is_sung, is_voiced = true_hz > 0, found_hz > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        off = 12 * np.log2(np.abs(found_hz / true_hz))
        is_right = is_sung & (np.abs(off) < _TOLERANCE_SEMITONES)
        is_right_class = is_sung & (np.abs((off + 6) % 12 - 6) < _TOLERANCE_SEMITONES)
    sung = max(is_sung.sum(), 1)
    figures = (
        is_right.sum() / sung,
        is_right_class.sum() / sung,
        np.where(is_voiced, is_right, ~is_sung).mean(),
        1 - (is_sung & ~is_voiced).sum() / sung,
        (is_voiced & ~is_sung).sum() / max((~is_sung).sum(), 1),
    )
    return dict(zip(_MELODY_FIGURES, map(float, figures), strict=True))


def _from_zero(times_s: Values, f0_hz: Values) -> tuple[Values, Values]:
    """The first frame also stands for the time before it."""
    return (np.append(0, times_s), np.append(f0_hz[0], f0_hz)) if times_s[0] > 0 else (times_s, f0_hz)


def _resampled(times_s: Values, f0_hz: Values, at_s: Values) -> Values:
    """Voicing is that of the frame before. The pitch runs straight to the next frame's, if it has one."""
    if times_s.shape == at_s.shape and np.allclose(times_s, at_s):
        return f0_hz
    times_s, at_s = times_s.round(10), at_s.round(10)
    if at_s[-1] > times_s[-1]:
        times_s, f0_hz = np.append(times_s, at_s[-1]), np.append(f0_hz, 0)
    has_pitch = f0_hz != 0
    last_pitched = np.maximum.accumulate(np.where(has_pitch, np.arange(len(f0_hz)), 0))
    octaves = np.log2(np.where(has_pitch, np.abs(f0_hz), 1))[last_pitched]
    before = np.searchsorted(times_s, at_s, "right") - 1
    return np.sign(f0_hz[before]) * 2 ** np.interp(at_s, times_s, octaves)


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
