"""Fine pitch from the waveform: the network says roughly where, and the partials there say exactly."""

import math

import numpy as np

from intona.analysis.network.features import RATE_HZ
from intona.dsp.kernel import subroutine
from intona.model.units import Samples as Floats

LONGEST = 1024
_FEWEST_PERIODS = 3
_PARTIALS, _TOP_HZ = 10, 3500.0
_LANES = 16
_SETTLED = 5e-4  # a second pass that moves the pitch by more than this share is followed by a third
_REACH_ST = 0.5  # further than this from the network's pitch, the partials are somebody else's


def fine_work() -> Floats:
    return np.zeros((8, LONGEST + _LANES), np.float32)


@subroutine
def _rotate(turn: float, count: int, cos: Floats, sin: Floats) -> None:
    """cos and sin of turn * n: a few in turn, then ever longer runs turned on from those."""
    cos[0], sin[0] = 1, 0
    done, by_cos, by_sin = 1, math.cos(turn), math.sin(turn)
    while done < count:
        c, s, next_cos, next_sin = np.float32(by_cos), np.float32(by_sin), cos[done:count], sin[done:count]
        for n in range(min(done, count - done)):
            next_cos[n] = cos[n] * c - sin[n] * s
        for n in range(min(done, count - done)):
            next_sin[n] = sin[n] * c + cos[n] * s
        done, by_cos, by_sin = 2 * done, by_cos * by_cos - by_sin * by_sin, 2 * by_cos * by_sin


@subroutine
def _measure(
    re: Floats, im: Floats, cos: Floats, sin: Floats, window: Floats, slope: Floats
) -> tuple[float, float]:
    """Move the signal down by one more fundamental; then the power at 0 Hz, and the frequency left there."""
    a = b = c = d = np.float32(0)
    for n in range(len(window)):
        x, y = re[n] * cos[n] + im[n] * sin[n], im[n] * cos[n] - re[n] * sin[n]
        re[n], im[n] = x, y
        a, b, c, d = a + x * window[n], b + y * window[n], c + x * slope[n], d + y * slope[n]
    power = float(a) ** 2 + float(b) ** 2 + 1e-30
    return power, (float(b) * float(c) - float(a) * float(d)) / power


@subroutine
def _improve(
    audio: Floats, centre: int, hz: float, window_s: float, partials: int, doubt: float, work: Floats
) -> float:
    """Each partial's reassigned frequency, averaged by how exact it is and how well it agrees with `hz`."""
    # Whole periods, so that each partial falls in the nulls of its neighbours' windows.
    length = min(max(_FEWEST_PERIODS, round(window_s * hz)) * RATE_HZ / hz, LONGEST - 1.0)
    count = int(length) + 1
    piece = audio[min(centre - count // 2, len(audio) - count) :]
    re, im, cos, sin, window, slope = work[0], work[1], work[2], work[3], work[4, :count], work[5]
    _rotate(2 * math.pi / length, count, window, slope)
    for n in range(count):
        window[n] = np.float32(1) - window[n]
    for n in range(count):
        re[n] = piece[n]
    for n in range(count):
        im[n] = 0
    _rotate(2 * math.pi * hz / RATE_HZ, count, cos, sin)
    total = weight = 1e-30
    for partial in range(1, max(1, min(partials, int(_TOP_HZ / hz))) + 1):
        power, bins = _measure(re, im, cos, sin, window, slope)
        error = bins * RATE_HZ / length / (partial * hz)
        trust = power * partial**2 / (1 + (error / doubt) ** 2) ** 2
        total += trust * error
        weight += trust
    return hz * (1 + total / weight)


@subroutine
def fine_midi(audio: Floats, centre: int, midi: float, window_s: float, work: Floats) -> float:
    """The pitch near `midi` around sample `centre`, or as near to that sample as the audio allows."""
    hz = rough_hz = 440 * 2 ** ((midi - 69) / 12)
    for partials, doubt in ((_PARTIALS // 2, 0.025), (_PARTIALS, 0.012), (_PARTIALS, 0.012)):
        before_hz, hz = hz, _improve(audio, centre, hz, window_s, partials, doubt, work)
        if not abs(hz / rough_hz - 1) < _REACH_ST * math.log(2) / 12:
            return midi
        if partials == _PARTIALS and abs(hz / before_hz - 1) < _SETTLED:
            break
    return 69 + 12 * math.log2(hz / 440)
