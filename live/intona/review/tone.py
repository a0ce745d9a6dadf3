"""One sung sound by itself: where it settled, how soon and how steadily, and its vibrato."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from intona.analysis.vibrato import measure_vibrato
from intona.model.units import HOP_S, Frames, to_frames

_SETTLED_CENTS = 30.0
_SETTLED_S = 0.15
_LONG_S = 1.0
_SHORT_S = 0.5
_DROPOUT_S = 0.25
_RELEASE_SHARE = 0.12
_LONGEST_RELEASE_S = 0.15
_ATTACK_S = 0.06
_USUAL_CYCLE_S = 0.18  # of a vibrato that is too brief or uneven to measure
_WIDEST_RIPPLE_CENTS = 60.0
_SHORTEST_HELD_S = 0.25
_NEAREST_FRAMES = 3


class Tone(NamedTuple):
    """`midi` is its pitch once settled, at the centre of any vibrato. `NoteResult` explains the rest."""

    midi: float
    onset_s: float
    offset_s: float
    steadiness_cents: float | None
    settle_s: float | None
    attack_cents: float
    drift_cents: float | None
    vibrato_hz: float | None
    vibrato_cents: float | None

    @property
    def length_s(self) -> float:
        return self.offset_s - self.onset_s


def measure_tone(times_s: Frames, midi: Frames, onset_s: float) -> Tone | None:
    """From voiced frames, up to the first long gap. Before `onset_s` the singer was on the way to it."""
    found = int(times_s.searchsorted(onset_s - HOP_S / 2))
    if found == len(midi):
        return None
    onset_s = float(times_s[found])
    ends = [*(found + 1 + np.flatnonzero(np.diff(times_s[found:]) > _DROPOUT_S)).tolist(), len(midi)]
    start, end = 0, ends[0]
    if ends[1:] and ends[1] - ends[0] > ends[0] - found:
        start, found, end = ends[0], 0, ends[1]
    times_s, midi = times_s[start:end], midi[start:end]

    typical = float(np.sort(midi[found:])[(len(midi) - found) // 2])
    # Slips of an octave are the tracker's or a creak's. Bridge them, and any gaps.
    kept = np.abs(midi - typical) < 7
    grid_s = np.arange(times_s[0], times_s[-1] + HOP_S / 2, HOP_S)
    whole = 100 * (np.interp(grid_s, times_s[kept], midi[kept]) - typical)
    first = int(grid_s.searchsorted(times_s[found] - HOP_S / 2))
    release = min(round(_RELEASE_SHARE * (len(whole) - first)), to_frames(_LONGEST_RELEASE_S))
    cents = whole[: len(whole) - release]

    vibrato = measure_vibrato(cents[first:])
    cycle = to_frames(1 / vibrato.rate_hz if vibrato else _USUAL_CYCLE_S)
    settled = _settling_frame(cents, first, cycle, vibrato.width_cents if vibrato else None)
    held = _smooth(cents[max(first, settled or 0) :], cycle)
    centre = median(held)
    if len(sung := whole[first:]) < to_frames(_SHORT_S) and not vibrato:
        # A scoop may take half of it, and its steadiest half may be the turn of a vibrato.
        half = max(len(sung) // 2, 1)
        steadiest = int((_smooth(sung**2, half) - _smooth(sung, half) ** 2).argmin())
        centre = sorted([centre, median(sung[steadiest : steadiest + half]), median(sung[len(sung) // 3 :])])[
            1
        ]
    is_held = len(held) + cycle > to_frames(_SHORTEST_HELD_S)
    return Tone(
        midi=typical + centre / 100,
        onset_s=round(onset_s, 2),
        offset_s=round(float(times_s[-1]) + HOP_S, 2),
        steadiness_cents=round(float(held.std()), 1) if is_held else None,
        settle_s=None if settled is None else round(settled * HOP_S, 2),
        attack_cents=round(median(cents[: to_frames(_ATTACK_S)]) - centre, 1),
        drift_cents=round(_slope(held) * len(held), 1) if len(held) >= to_frames(_LONG_S) else None,
        vibrato_hz=round(vibrato.rate_hz, 2) if vibrato else None,
        vibrato_cents=round(vibrato.width_cents, 1) if vibrato else None,
    )


def nearest_held(midi: Frames, wanted: float) -> float:
    """Of the pitches that last a few frames, for a quick note, which never settles."""
    held = np.sort(sliding_window_view(midi, min(_NEAREST_FRAMES, len(midi))), axis=1)
    middles = held[:, held.shape[1] // 2]
    return float(middles[np.abs(middles - wanted).argmin()])


def median(values: Frames) -> float:
    """On a note's few frames, `np.median` takes ten times as long."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _settling_frame(cents: Frames, first: int, cycle: int, ripple_cents: float | None) -> int | None:
    """The first from which the pitch stays near the course that the body of the note takes."""
    start = first + (len(cents) - first) // 4
    body = _smooth(cents[start:], cycle)
    # A long note that sags has not failed to settle.
    slope = _slope(body) if len(body) >= to_frames(_LONG_S) else 0.0
    course = median(body) + slope * (np.arange(len(cents)) - (start + len(cents) - 1) / 2)
    stay = min(to_frames(_SETTLED_S), (len(cents) - first + 1) // 2)
    if ripple_cents is None:
        ripple = cents[start:][(cycle - 1) // 2 :][: len(body)] - body
        # A sine's median size is its amplitude over √2.
        ripple_cents = min(2**0.5 * median(np.abs(ripple)), _WIDEST_RIPPLE_CENTS) if len(ripple) else 0.0
    stays = _smooth(np.abs(cents - course) > _SETTLED_CENTS + ripple_cents, stay) == 0
    return int(stays.argmax()) if stays.any() else None


def _smooth(values: np.ndarray, frames: int) -> Frames:
    """The mean of each whole window. Over one cycle, that takes a vibrato out."""
    frames = min(frames, len(values))
    return np.convolve(values, np.full(frames, 1 / frames), "valid")


def _slope(cents: Frames) -> float:
    """Cents a frame, from the medians of the outer thirds, which a stray moment does not move."""
    third = len(cents) // 3
    return (median(cents[-third:]) - median(cents[:third])) / (len(cents) - third)
