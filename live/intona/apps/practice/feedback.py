"""How one note was sung, and what a run of notes comes to."""

from collections.abc import Iterable, Sequence
from statistics import fmean, median
from typing import TypeVar

import msgspec
import numpy as np

from intona.analysis.vibrato import measure_vibrato
from intona.model.names import fifths_from, note_name
from intona.model.units import HOP_S, Frames, to_frames

IN_TUNE_CENTS = 25.0
"""Wide enough that a pure third, 14 cents from the piano's, is in tune."""
OTHER_NOTE_CENTS = 80.0

_SETTLED_CENTS = 30.0
_SETTLED_S = 0.15
_LONG_S = 1.0
_RELEASE_SHARE = 0.12
_LONGEST_RELEASE_S = 0.15
_ATTACK_S = 0.06
_USUAL_CYCLE_S = 0.18  # of a vibrato that is too brief or uneven to measure
_WIDEST_RIPPLE_CENTS = 60.0
_SHORTEST_HELD_S = 0.25


class NoteFeedback(msgspec.Struct, frozen=True, kw_only=True):
    """One note of an exercise. What was not measured is None: all from `onset_s` on, if it was not heard."""

    phrase: int  # from 1
    key: int  # the target, in the octave in which it was sung
    degree: int | None = None  # semitones above the tonic, from 0 to 11
    interval: int | None = None  # semitones from the target before it in the phrase
    onset_s: float | None = None
    offset_s: float | None = None
    cents: float | None = None  # above the target, once settled, and at the centre of any vibrato
    steadiness_cents: float | None = None  # standard deviation from then on, with the vibrato taken out
    settle_s: float | None = None
    attack_cents: float | None = None  # where it started, against where it settled
    drift_cents: float | None = None  # from the start of a long note to its end
    vibrato_hz: float | None = None
    vibrato_cents: float | None = None  # to either side

    @property
    def name(self) -> str:
        return name_in_key(self.key, self.key - (self.degree or 0))

    @property
    def verdict(self) -> str:
        if self.cents is None:
            return "not heard"
        if abs(round(self.cents)) <= IN_TUNE_CENTS:
            return "in tune"
        if abs(self.cents) <= OTHER_NOTE_CENTS:
            return "flat" if self.cents < 0 else "sharp"
        return "too low" if self.cents < 0 else "too high"


Feedback = TypeVar("Feedback", bound=NoteFeedback)


def name_in_key(key: int, tonic: int) -> str:
    """With a flat or a sharp as the key has it: the minor third of C is Eb, and the third of B is D#."""
    return note_name(key, flats=fifths_from(tonic, -5) + fifths_from(key - tonic, -4) < 0)


class Figures(msgspec.Struct, frozen=True):
    """`off_cents` is the mean distance from the target; the last two are medians."""

    notes: int
    heard: int
    in_tune: int
    off_cents: float | None
    steadiness_cents: float | None
    settle_s: float | None


def sum_up(notes: Sequence[NoteFeedback]) -> Figures:
    misses = [abs(note.cents) for note in notes if note.cents is not None]
    return Figures(
        notes=len(notes),
        heard=len(misses),
        in_tune=sum(note.verdict == "in tune" for note in notes),
        off_cents=round(fmean(misses), 1) if misses else None,
        steadiness_cents=median_of(note.steadiness_cents for note in notes),
        settle_s=median_of(note.settle_s for note in notes),
    )


def median_of(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(median(known), 2) if known else None


def judge_note(target: Feedback, times_s: Frames, midi: Frames, found_s: float) -> Feedback:
    """Fill in `target` from its sung frames, in any octave. Before `found_s` the singer was seeking it."""
    found = midi[times_s >= min(found_s, times_s[-1])]
    typical = float(np.quantile(found, 0.5, method="nearest"))
    key = target.key + 12 * round((typical - target.key) / 12)
    # Slips of an octave are the tracker's or a creak's. Bridge them, and any gaps.
    kept = np.abs(midi - typical) < 7
    grid_s = np.arange(times_s[0], times_s[-1] + HOP_S / 2, HOP_S)
    cents = 100 * (np.interp(grid_s, times_s[kept], midi[kept]) - key)
    cents = cents[: len(cents) - min(round(_RELEASE_SHARE * len(cents)), to_frames(_LONGEST_RELEASE_S))]
    first = min(int(np.searchsorted(grid_s, found_s)), len(cents) - 1)

    vibrato = measure_vibrato(cents[first:])
    cycle = to_frames(1 / vibrato.rate_hz if vibrato else _USUAL_CYCLE_S)
    settled = _settling_frame(cents, first, cycle, vibrato.width_cents if vibrato else None)
    held = _smooth(cents[first if settled is None else settled :], cycle)
    centre = float(np.median(held))
    is_long = len(held) >= to_frames(_LONG_S)
    return msgspec.structs.replace(
        target,
        key=key,
        onset_s=round(float(times_s[0]), 2),
        offset_s=round(float(times_s[-1]) + HOP_S, 2),
        cents=round(centre, 1),
        steadiness_cents=round(float(held.std()), 1)
        if len(held) + cycle > to_frames(_SHORTEST_HELD_S)
        else None,
        settle_s=None if settled is None else round(settled * HOP_S, 2),
        attack_cents=round(float(np.median(cents[: to_frames(_ATTACK_S)])) - centre, 1),
        drift_cents=round(_slope(held) * len(held), 1) if is_long else None,
        vibrato_hz=round(vibrato.rate_hz, 2) if vibrato else None,
        vibrato_cents=round(vibrato.width_cents, 1) if vibrato else None,
    )


def _settling_frame(cents: Frames, first: int, cycle: int, ripple_cents: float | None) -> int | None:
    """The first from which the pitch stays near the course that the body of the note takes."""
    start = first + (len(cents) - first) // 4
    body = _smooth(cents[start:], cycle)
    # A long note that sags has not failed to settle.
    slope = _slope(body) if len(body) >= to_frames(_LONG_S) else 0.0
    course = np.median(body) + slope * (np.arange(len(cents)) - (start + len(cents) - 1) / 2)
    stay = min(to_frames(_SETTLED_S), (len(cents) - first + 1) // 2)
    if ripple_cents is None:
        ripple = cents[start:][(cycle - 1) // 2 :][: len(body)] - body
        # A sine's median size is its amplitude over √2.
        ripple_cents = (
            min(2**0.5 * float(np.median(np.abs(ripple))), _WIDEST_RIPPLE_CENTS) if len(ripple) else 0.0
        )
    is_near = np.abs(cents - course) <= _SETTLED_CENTS + ripple_cents
    stays = np.lib.stride_tricks.sliding_window_view(is_near, stay).all(axis=1)
    return int(stays.argmax()) if stays.any() else None


def _smooth(cents: Frames, frames: int) -> Frames:
    """The mean of each whole window. Over one cycle, that takes a vibrato out."""
    frames = min(frames, len(cents))
    return np.convolve(cents, np.full(frames, 1 / frames), "valid")


def _slope(cents: Frames) -> float:
    """Cents a frame, from the medians of the outer thirds, which a stray moment does not move."""
    third = len(cents) // 3
    return float(np.median(cents[-third:]) - np.median(cents[:third])) / (len(cents) - third)
