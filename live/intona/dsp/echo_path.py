"""Learns the way from the loudspeakers to the microphone.

Each bin of a short-time spectrum has a Kalman filter that learns how the last half second of the
playback's mid and side channels reaches the microphone. The covariance is kept in full, because music
is far from white and a diagonal one learns only the chord now playing. The error's own power is the
observation noise, so the filter hardly moves where the singer is, even in unison with the record.
"""

import math

import numpy as np
from numpy.typing import NDArray

from intona.dsp.kernel import kernel
from intona.model.units import Frames, Samples

Spectra = NDArray[np.complex64]

OVERLAP = 4
_SPAN_HOPS = 32  # half a second: the room's tail, and any delay that calibration has not measured
_TAPS = 2 * _SPAN_HOPS  # mid and side by turns, in one filter: they are never independent

_PRIOR = 0.3  # variance of a tap before anything is heard
_WANDER = 3e-6  # how fast a room changes: variance gained in a hop, for a tap of size 1
_ECHO_DECAY = 0.85
_LEAST_NOISE = 1e-11  # a gated microphone must not make the filter sure of everything
_SETTLED = 1e-3  # with less variance in its taps, a bin learns at every other hop, for half the cost
_DRIFT_GAIN = 0.002  # of the loop that follows the two clocks
_MAX_DRIFT = 3e-4
_MISFIT_RATE = 0.1
_CHANCE_MISFIT = 0.1  # what a voice shares with the trend by chance
_RELEARN = 3.0  # how fast a misfit opens the filter again
_TREND_DECAY = 0.85
_EVIDENCE_RATE = 0.02
_FIRST_EVIDENCE = 2.0  # loudspeakers are assumed, until some seconds of music have shown otherwise
_LEAST_EVIDENCE = 0.1  # the logarithm of how much power the filter takes away
# A voice in unison with the playback misleads the filter. So the echo that it expects must be slight too.
_SLIGHT, _EXCESS_RATE = 0.15, 0.01
_SILENT = 1e-9

_NOISE, _ECHO, _PLAYED, _UNSURE, _INNOVATION = range(5)  # the powers followed in each bin
_DRIFT, _MISFIT, _HOPS, _EVIDENCE, _QUIET_HOPS, _EXCESS = range(6)  # what is followed for the whole room


class EchoPath:
    """Spectra are of windows that overlap `OVERLAP` times. The lowest `bins` of them count."""

    def __init__(self, bins: int) -> None:
        # Complex values are kept as real and imaginary planes, which the compiler can vectorise.
        self._history, self._taps, self._gains = np.zeros((3, bins, 2, _TAPS), np.float32)
        self._steps = np.zeros((3, bins, 2, _TAPS), np.float32)
        self._covariance = np.zeros((bins, 2, _TAPS, _TAPS), np.float32)
        self._covariance[:, 0] = _PRIOR * np.diag(0.9 ** (np.arange(_TAPS) // 2))
        self._powers, self._room = np.zeros((bins, 5)), np.zeros(6)
        self._powers[:, _INNOVATION] = 1
        self._room[_EVIDENCE], self._room[_QUIET_HOPS] = _FIRST_EVIDENCE, 2 * _SPAN_HOPS

    @property
    def may_echo(self) -> bool:
        """Whether what is played reaches the microphone, for all that is known."""
        return bool(self._room[_EVIDENCE] > _LEAST_EVIDENCE or self._room[_EXCESS] > 0)

    @property
    def is_quiet(self) -> bool:
        """Nothing has been played for a second."""
        return bool(self._room[_QUIET_HOPS] >= 2 * _SPAN_HOPS)

    @property
    def echo_power(self) -> Frames:
        """In each bin, with a slow fall."""
        return self._powers[:, _ECHO]

    def learn(self, heard: Spectra, played: Spectra) -> None:
        """From the next frame: `heard` is (bins,) and `played` (mid or side, bins)."""
        _learn_frame(
            heard,
            played,
            self._history,
            self._taps,
            self._gains,
            self._steps,
            self._covariance,
            self._powers,
            self._room,
        )

    def foretell(self, played: Spectra) -> tuple[Spectra, Frames]:
        """The echo of the frames to come, which are (mid or side, frames, bins); and each bin's doubt."""
        return _foretell(played, self._history, self._taps, self._covariance, self._powers)


@kernel
def _foretell(
    played: Spectra, history: Samples, taps: Samples, covariance: Samples, powers: Frames
) -> tuple[Spectra, Frames]:
    echo, doubt = np.zeros(played.shape[1:], np.complex64), np.empty(len(taps))
    for k in range(len(taps)):
        doubt[k] = powers[k, _UNSURE]
        for frame in range(len(echo)):
            new = 2 * frame + 2
            total = _dot(taps[k], history[k], new)
            for i in range(new):
                total += complex(taps[k, 0, i], taps[k, 1, i]) * played[i % 2, frame - i // 2, k]
            echo[frame, k] = total
        for i in range(4):  # what has only just been played may be a chord that it has not met
            before = history[k, 0, i % 2] ** 2 + history[k, 1, i % 2] ** 2
            doubt[k] += covariance[k, 0, i, i] * max(_power(played[i % 2, 1, k]) - 2 * before, 0)
    return echo, doubt


@kernel
def _learn_frame(
    heard: Spectra,
    played: Spectra,
    history: Samples,
    taps: Samples,
    gains: Samples,
    steps: Samples,
    covariance: Samples,
    powers: Frames,
    room: Frames,
) -> None:
    """`history`, `taps` and the latest Kalman `gains` are (bins, real or imaginary, taps).

    `covariance` has one more axis of taps. `steps` sums the changes to the taps: the latest, those just
    before, and the trend of all earlier.

    Over all bins, an error in quadrature with the echo means that the two devices' clocks drift apart.
    An error that the filter's own recent `steps` foretell means that it lags behind a change: the
    microphone has moved, or the volume. A filter that fits leaves errors that nothing foretells.
    """
    spare = np.zeros((2, _TAPS), np.float32)
    misfit = max(0.0, room[_MISFIT] - _CHANCE_MISFIT)
    slip = slip_weight = in_phase = removed = all_weight = played_power = excess = 0.0
    for k in range(len(taps)):
        omega = 2 * math.pi * k / OVERLAP  # radians in a hop
        turn = complex(math.cos(omega * room[_DRIFT]), -math.sin(omega * room[_DRIFT]))
        _advance(history[k], taps[k], played[0, k], played[1, k], turn)
        echo, trend = _dot(taps[k], history[k], 0), _dot(steps[2, k], history[k], 0)
        doubt = powers[k, _UNSURE]
        is_settled = not misfit and doubt < _SETTLED * powers[k, _PLAYED]
        learns = not is_settled or (int(room[_HOPS]) + k) % 2 == 0
        if learns:
            doubt = _project(covariance[k], history[k], gains[k], powers[k, _INNOVATION], spare)
        error = heard[k] - echo
        _follow(powers[k], error, echo, doubt, played[0, k], played[1, k])
        # Overlapping frames repeat their noise. The 1% keeps P positive in single precision.
        innovation = 1.01 * doubt + OVERLAP * powers[k, _NOISE]
        if learns:
            # After a change the error is of the echo's size. What is far above that is the singer.
            changed = min(powers[k, _NOISE], 3 * powers[k, _ECHO] + 0.02 * powers[k, _NOISE])
            unlearn = min(_RELEARN * misfit**2 * changed / (powers[k, _PLAYED] + 1e-12), _PRIOR / 30)
            _learn(covariance[k], taps[k], steps[0, k], gains[k], error / innovation, unlearn)
            powers[k, _INNOVATION] = innovation
        slip -= omega * (error * echo.conjugate()).imag / innovation
        product = error * trend.conjugate()
        slip_weight += omega * omega * _power(echo) / innovation
        in_phase += product.real / (abs(product) + 1e-30) / len(taps)
        weight = math.sqrt(powers[k, _PLAYED])
        ratio = (_power(heard[k]) + _LEAST_NOISE) / (_power(error) + _LEAST_NOISE)
        removed += weight * math.log(max(ratio, 0.1))  # a filter that is still wild must not count for much
        all_weight += weight
        excess += _power(echo) - _SLIGHT * _power(heard[k])
        played_power += _power(played[0, k]) + _power(played[1, k])
    drift = room[_DRIFT] + _DRIFT_GAIN * slip / (slip_weight + 1e6)
    room[_DRIFT] = min(max(drift, -_MAX_DRIFT), _MAX_DRIFT)
    room[_MISFIT] += _MISFIT_RATE * (in_phase - room[_MISFIT])
    room[_HOPS] += 1
    if room[_HOPS] % OVERLAP == 0:
        _age(steps.reshape(3, -1))
    room[_QUIET_HOPS] = 0 if played_power > _SILENT else room[_QUIET_HOPS] + 1
    if played_power > _SILENT:
        room[_EXCESS] += _EXCESS_RATE * (excess - room[_EXCESS])
        room[_EVIDENCE] += _EVIDENCE_RATE * (removed / all_weight - room[_EVIDENCE])


@kernel
def _follow(powers: Frames, error: complex, echo: complex, doubt: float, mid: complex, side: complex) -> None:
    powers[_NOISE] = max(_power(error), 0.7 * powers[_NOISE] + 0.3 * _power(error), _LEAST_NOISE)
    powers[_ECHO] = max(_power(echo), _ECHO_DECAY * powers[_ECHO], 1e-20)
    powers[_PLAYED] += _power(mid) + _power(side) - powers[_PLAYED] / _SPAN_HOPS
    powers[_UNSURE] = doubt


@kernel
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def _age(steps: Samples) -> None:
    """Steps join the trend only once their frames no longer overlap the present one."""
    for i in range(steps.shape[1]):
        steps[2, i] = np.float32(_TREND_DECAY) * steps[2, i] + steps[1, i] + np.float32(1e-20)
        steps[1, i] = steps[0, i]
        steps[0, i] = 0


@kernel
def _advance(history: Samples, taps: Samples, mid: complex, side: complex, turn: complex) -> None:
    """Shift a frame into the history x, and turn the taps w by the clocks' drift."""
    for i in range(_TAPS - 1, 1, -1):
        history[0, i], history[1, i] = history[0, i - 2], history[1, i - 2]
    history[0, 0], history[1, 0], history[0, 1], history[1, 1] = mid.real, mid.imag, side.real, side.imag
    cos, sin = np.float32(turn.real), np.float32(turn.imag)
    for i in range(_TAPS):
        taps[0, i], taps[1, i] = cos * taps[0, i] - sin * taps[1, i], sin * taps[0, i] + cos * taps[1, i]


@kernel
def _dot(taps: Samples, history: Samples, first: int) -> complex:
    """Of the taps from `first` on, with the history from its start."""
    real = imag = np.float32(0.0)
    taps_real, taps_imag = taps[0, first:], taps[1, first:]
    for i in range(_TAPS - first):
        real += taps_real[i] * history[0, i] - taps_imag[i] * history[1, i]
        imag += taps_real[i] * history[1, i] + taps_imag[i] * history[0, i]
    return complex(real, imag)


@kernel
def _project(
    covariance: Samples, history: Samples, gain: Samples, innovation: float, spare: Samples
) -> float:
    """Finish the last step, P -= g gᴴ / s. Then set g = P conj(x), and return x·g: the echo's variance.

    P is far larger than the processor's cache, so both are done in one pass over it.
    """
    doubt = 0.0
    for i in range(_TAPS):
        last_real, last_imag = np.float32(gain[0, i] / innovation), np.float32(gain[1, i] / innovation)
        real = imag = np.float32(0.0)
        for j in range(_TAPS):
            p_real = covariance[0, i, j] - (last_real * gain[0, j] + last_imag * gain[1, j])
            p_imag = covariance[1, i, j] - (last_imag * gain[0, j] - last_real * gain[1, j])
            covariance[0, i, j], covariance[1, i, j] = p_real, p_imag
            real += p_real * history[0, j] + p_imag * history[1, j]
            imag += p_imag * history[0, j] - p_real * history[1, j]
        spare[0, i], spare[1, i] = real, imag
        doubt += real * history[0, i] - imag * history[1, i]
    for i in range(_TAPS):
        gain[0, i], gain[1, i] = spare[0, i], spare[1, i]
    return max(doubt, 0.0)


@kernel
def _learn(
    covariance: Samples, taps: Samples, step: Samples, gain: Samples, surprise: complex, unlearn: float
) -> None:
    """w += g e / s, where `surprise` is e / s, and P += Q."""
    for i in range(_TAPS):
        change = complex(gain[0, i], gain[1, i]) * surprise
        taps[0, i] += change.real
        taps[1, i] += change.imag
        step[0, i] += change.real
        step[1, i] += change.imag
    for i in range(_TAPS):
        covariance[0, i, i] += _WANDER * (taps[0, i] ** 2 + taps[1, i] ** 2) + unlearn + 1e-9
