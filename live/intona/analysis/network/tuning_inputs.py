"""What the note network is told in quarters of a semitone: this singer's tuning, and where the voice is.

A pitch between those that a singer keeps to is likely to be on its way, and one upon them has arrived.
"""

import math

import numpy as np

from intona.analysis.network.features import BINS, LOWEST_MIDI
from intona.analysis.network.layers import highest
from intona.analysis.network.note_inputs import KEY_PERIODICITY, History, log_seconds
from intona.analysis.network.shape import ANCHOR_SCALE_ST, STEPS, STEPS_PER_SEMITONE, WINDOW
from intona.dsp.kernel import subroutine
from intona.model.units import HOP_S
from intona.model.units import Samples as Floats

_KEEP = np.float32(math.exp(-HOP_S / 12))
_STEADY_ST, _UNSURE_S = 0.3, 0.3
_MARGIN = STEPS // 2 + STEPS_PER_SEMITONE
_PERIODICITY = KEY_PERIODICITY - WINDOW // 2


def tuning() -> Floats:
    """For how long each step has lately been held."""
    return np.zeros(2 * BINS + 2 * _MARGIN, np.float32)


@subroutine
def describe_tuning(
    step: int, first: int, is_held: float, past: History, held_s: Floats, inputs: Floats, out: Floats
) -> None:
    """Fills in the steps of the window, the same folded into a semitone, and the live and newest pitch."""
    ring, start = past.pitches, _MARGIN + 2 * first
    midi, voiced = ring[step % len(ring), 0], ring[step % len(ring), 1]
    steadiness = math.exp(-min(abs(midi - ring[(step - 4) % len(ring), 0]), 5.0) / _STEADY_ST)
    place = _MARGIN + min(max((midi - LOWEST_MIDI) * STEPS_PER_SEMITONE, 0.0), 2.0 * BINS)
    for i in range(len(held_s)):
        held_s[i] = held_s[i] * _KEEP + np.float32(1e-12)  # out of the slow denormal numbers
    seconds = HOP_S * past.weight * voiced * is_held * steadiness
    held_s[int(place)] += seconds * (1 - place % 1)
    held_s[int(place) + 1] += seconds * (place % 1)
    for i in range(STEPS):
        out[i] = log_seconds(
            held_s[start + i] + (held_s[start + i - 1] + held_s[start + i + 1]) / np.float32(2)
        )
    on = sharp = total = np.float32(0)
    for i in range(start % STEPS_PER_SEMITONE, len(held_s) - 3, STEPS_PER_SEMITONE):
        on += held_s[i] - held_s[i + 2]
        sharp += held_s[i + 1] - held_s[i + 3]
        total += held_s[i] + held_s[i + 1] + held_s[i + 2] + held_s[i + 3]
    for i in range(STEPS_PER_SEMITONE):
        out[STEPS + i] = (sharp if i % 2 else on) * (2 if i < 2 else -2) / (total + _UNSURE_S)
    off_st = min(max((place - start - STEPS // 2) / STEPS_PER_SEMITONE, -4.0), 4.0)
    out[STEPS + STEPS_PER_SEMITONE] = off_st / ANCHOR_SCALE_ST
    out[STEPS + STEPS_PER_SEMITONE + 1] = (
        _newest_st(inputs[_PERIODICITY : _PERIODICITY + WINDOW]) / ANCHOR_SCALE_ST
    )


@subroutine
def _newest_st(periodicity: Floats) -> float:
    """From the middle of the window to the dip of YIN's difference over the last 10 ms."""
    best = highest(periodicity[1 : WINDOW - 1]) + 1
    left, middle, right = (
        (1.5 - periodicity[best - 1]) ** 2,
        (1.5 - periodicity[best]) ** 2,
        (1.5 - periodicity[best + 1]) ** 2,
    )
    beyond = (left - right) / (2 * abs(left - 2 * middle + right) + 1e-3)
    return (best + min(max(beyond, -1.0), 1.0) - WINDOW // 2) / 2
