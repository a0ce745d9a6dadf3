"""What the note network is told of each frame. Pitches are relative to the pitch network's likeliest key.

Singers come back to the same few pitches, and knowing those often settles whether a scoop is bound for this
key or the next. So the inputs include the pitches that this singer has lately held.
"""

import math
from typing import NamedTuple

import numpy as np

from intona.analysis.network.features import BINS, BINS_PER_SEMITONE, LOWEST_MIDI, PERIODICITY
from intona.analysis.network.layers import highest, tanh
from intona.analysis.network.shape import (
    HISTORY_SPANS_S,
    KEY,
    LIVE_PITCH,
    MAINS_LAGS,
    PITCH_LAGS,
    WINDOW,
)
from intona.dsp.kernel import subroutine
from intona.model.units import HOP_S, Frames
from intona.model.units import Samples as Floats

ODDS_SCALE = 4.0  # the first inputs are the logarithms of the key's odds over this, plus 1
LEAST_ODDS, _LEAST_S = 1e-4, 0.01  # so that no pitch is ruled out
_KEEP = np.exp(-HOP_S / np.array(HISTORY_SPANS_S)).astype(np.float32)
_PITCH_LAGS, _MAINS_LAGS = np.array(PITCH_LAGS), np.array(MAINS_LAGS)
_OCTAVE, _MARGIN, _COMPARED = 12 * BINS_PER_SEMITONE, WINDOW // 2, 320
KEY_PERIODICITY = 2 * WINDOW + 1 + _MARGIN  # the input for how periodic the wave is at the likeliest key
CLEARLY_PERIODIC = 1.0
_CENTRE, _SETTLED, _ON_MAINS = range(3)


class History(NamedTuple):
    held_s: Floats  # (spans, BINS with a margin): for how long each pitch has lately been held
    pitches: Frames  # a ring of the live pitch and its chance of being voiced
    last: Frames
    weight: float


def history(weight: float) -> History:
    held_s = np.zeros((len(HISTORY_SPANS_S), BINS + 2 * _MARGIN), np.float32)
    return History(held_s, np.zeros((PITCH_LAGS[-1] + 1, 2)), np.zeros(3), float(weight))


@subroutine
def log_seconds(seconds: np.float32) -> np.float32:
    return math.log(np.float32(_LEAST_S) + seconds) / np.float32(3) + np.float32(1)


@subroutine
def describe_keys(odds: Floats, by_pitch: Floats, past: History, out: Floats) -> int:
    """Fills in the inputs that run along the pitch axis. Returns the window's first bin."""
    first, outside = highest(odds[KEY]) - _MARGIN, 1.0
    for i in range(WINDOW):
        pitch = first + i
        inside = 0 <= pitch < BINS
        chance = odds[KEY, pitch] if inside else 0.0
        outside -= chance
        out[i] = math.log(LEAST_ODDS + chance) / ODDS_SCALE + 1
        out[WINDOW + 1 + i] = 2 * math.sqrt(odds[LIVE_PITCH, pitch]) if inside else 0.0
        out[2 * WINDOW + 1 + i] = by_pitch[pitch, PERIODICITY] if inside else 0.0
        for span in range(len(_KEEP)):
            out[(3 + span) * WINDOW + 1 + i] = log_seconds(past.held_s[span, _MARGIN + pitch])
    out[WINDOW] = math.log(LEAST_ODDS + max(outside, 0.0)) / ODDS_SCALE + 1
    for i in range(_OCTAVE):  # whatever the octave, which shows the scale
        held_s = np.float32(0)
        for pitch in range((first + _MARGIN + i) % _OCTAVE, BINS, _OCTAVE):
            held_s += past.held_s[0, _MARGIN + pitch]
        out[(3 + len(_KEEP)) * WINDOW + 1 + i] = log_seconds(held_s)
    return first


@subroutine
def describe_contour(
    step: int, first: int, midi: float, voiced: float, settled_midi: float, past: History, out: Floats
) -> None:
    """Takes in the frame's live and settled pitch, and fills in the inputs about their course."""
    ring, last, count = past.pitches, past.last, len(_PITCH_LAGS)
    centre = LOWEST_MIDI + (first + _MARGIN) / BINS_PER_SEMITONE
    ring[step % len(ring), 0], ring[step % len(ring), 1] = midi, voiced
    for i in range(count):
        then = (step - _PITCH_LAGS[i]) % len(ring)
        out[i] = 2 * ring[then, 1] * tanh(np.float32((ring[then, 0] - centre) / 2))
    moved, hz = midi - ring[(step - 1) % len(ring), 0], 440 * 2 ** ((midi - 69) / 12)
    off_mains = min(abs(hz - 50 * math.floor(hz / 50 + 0.5)), abs(hz - 60 * math.floor(hz / 60 + 0.5))) / hz
    on_mains = math.exp(-off_mains / 0.004) if hz < 310 else 0.0
    last[_ON_MAINS] += 0.1 * (on_mains + 1e-9 - last[_ON_MAINS])
    out[count] = voiced * tanh(np.float32(3 * (midi - centre)))
    out[count + 1] = 2 * voiced * tanh(np.float32(2 * moved))
    out[count + 2] = math.log(0.003 + min(abs(moved), 1.0)) / 2 + 1
    out[count + 3] = tanh(np.float32((settled_midi - centre) / 2))
    out[count + 4] = 2 * tanh(np.float32(2 * (settled_midi - last[_SETTLED])))
    out[count + 5] = 2 * tanh(np.float32((centre - last[_CENTRE]) / 3))
    out[count + 6], out[count + 7], out[count + 8] = (centre - 58) / 12, 2 * on_mains, 3 * last[_ON_MAINS]
    last[_CENTRE], last[_SETTLED] = centre, settled_midi
    steadiness = math.exp(-min(abs(midi - ring[(step - 4) % len(ring), 0]), 5.0) / 0.5)
    _hold(midi, past.weight * voiced * steadiness, past.held_s)


@subroutine
def _hold(midi: float, steadiness: float, held_s: Floats) -> None:
    place = _MARGIN + min(max((midi - LOWEST_MIDI) * BINS_PER_SEMITONE, 0.0), BINS - 1.0)
    for span in range(len(_KEEP)):
        row = held_s[span]
        for i in range(len(row)):
            row[i] = row[i] * _KEEP[span] + np.float32(1e-12)  # out of the slow denormal numbers
        row[int(place)] += HOP_S * steadiness * (1 - place % 1)
        row[int(place) + 1] += HOP_S * steadiness * (place % 1)


@subroutine
def describe_mains(audio: Floats, out: Floats) -> None:
    """Buzz repeats itself exactly, even after a tenth of a second. No voice does."""
    newest = audio[len(audio) - _COMPARED :]
    for index in range(len(_MAINS_LAGS)):
        earlier, difference, power = audio[len(audio) - _COMPARED - _MAINS_LAGS[index] :], 1e-20, 1e-20
        apart = together = np.float32(0)
        for n in range(_COMPARED):
            apart += (newest[n] - earlier[n]) * (newest[n] - earlier[n])
            together += newest[n] * newest[n] + earlier[n] * earlier[n]
        out[index] = -math.log(0.01 + (difference + apart) / (power + together)) / 2
