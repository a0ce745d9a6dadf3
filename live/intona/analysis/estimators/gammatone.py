"""The envelopes of a gammatone bank's high channels, where a voice's harmonics beat at its pitch."""

import math

import numpy as np

from intona.dsp.kernel import kernel
from intona.model.units import Frames, Samples

ENVELOPE_RATE = 8000
# Channels lie side by side in memory, a fixed number wide, so that each step is three AVX vectors.
LANES = 24

_ORDER = 4
_HIGH_PASS = math.exp(-2 * math.pi * 64 / ENVELOPE_RATE)
# Denormal numbers are slow: the filters never decay below the first, and envelopes are cut at the second.
_DENORMAL_GUARD, _SILENCE = np.float32(1e-12), np.float32(1e-9)

# Where each row of LANES numbers starts in the state. One flat array tells the compiler that none overlap.
_POLE_RE, _POLE_IM, _GAIN, _MAGNITUDE, _AREA, _MEAN, _STAGES = (row * LANES for row in range(7))


def _erb_hz(centre_hz: Frames) -> Frames:
    return 24.7 + centre_hz / 9.26449


def channel_centres_hz(low_hz: float, high_hz: float) -> Frames:
    """Those in range of Sutton's 50 channels, spaced evenly in ERB from 100 Hz up to 22.05 kHz."""
    corner_hz = 24.7 * 9.26449
    centres = np.geomspace(100 + corner_hz, 22050 + corner_hz, 50, endpoint=False) - corner_hz
    return centres[(centres >= low_hz) & (centres <= high_hz)][-LANES:]


class EnvelopeBank:
    """Audio at any rate in; envelopes at `ENVELOPE_RATE`, without their mean, out as (n, LANES)."""

    def __init__(self, centres_hz: Frames, sample_rate: int) -> None:
        radius = np.exp(-2 * np.pi * 1.019 * _erb_hz(centres_hz) / sample_rate)
        pole = radius * np.exp(2j * np.pi * centres_hz / sample_rate)
        self._state = np.zeros(_STAGES + 2 * _ORDER * LANES, np.float32)
        for start, row in ((_POLE_RE, pole.real), (_POLE_IM, pole.imag), (_GAIN, (1 - radius) ** _ORDER)):
            self._state[start : start + len(row)] = row
        self._rate = sample_rate
        self._phase = 0

    def push(self, samples: Samples) -> Samples:
        count, phase = divmod(self._phase + len(samples) * ENVELOPE_RATE, self._rate)
        envelopes = np.empty((count, LANES), np.float32)
        _filter(samples, self._state, self._phase, self._rate, envelopes)
        self._phase = phase
        return envelopes


@kernel
def _filter(samples: Samples, state: Samples, phase: int, rate: int, out: Samples) -> None:
    """Four complex one-pole stages make a gammatone whose magnitude is its envelope.

    An input sample lasts ENVELOPE_RATE ticks and an output sample `rate` ticks; each output is the
    mean magnitude over its ticks, which decimates by any ratio.
    """
    row = 0
    for sample in samples:
        for lane in range(LANES):
            pole_re, pole_im = state[_POLE_RE + lane], state[_POLE_IM + lane]
            re, im = sample * state[_GAIN + lane] + _DENORMAL_GUARD, np.float32(0)
            for stage in range(_ORDER):
                at = _STAGES + 2 * stage * LANES + lane
                old_re, old_im = state[at], state[at + LANES]
                re += pole_re * old_re - pole_im * old_im
                im += pole_re * old_im + pole_im * old_re
                state[at], state[at + LANES] = re, im
            state[_MAGNITUDE + lane] = np.sqrt(re * re + im * im)
        left = ENVELOPE_RATE
        while left > 0:
            ticks = min(left, rate - phase)
            share = np.float32(ticks / rate)
            for lane in range(LANES):
                state[_AREA + lane] += share * state[_MAGNITUDE + lane]
            left -= ticks
            phase += ticks
            if phase == rate:
                for lane in range(LANES):
                    beat = state[_AREA + lane] - state[_MEAN + lane]
                    state[_MEAN + lane] += np.float32(1 - _HIGH_PASS) * beat
                    state[_AREA + lane] = 0
                    out[row, lane] = beat if abs(beat) > _SILENCE else np.float32(0)
                phase = 0
                row += 1
