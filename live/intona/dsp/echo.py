"""Takes the backing track out of what the microphone hears.

Each bin of a short-time spectrum has a Kalman filter that learns how the last half second of the
playback's mid and side channels reaches the microphone. The covariance is kept in full, because music
is far from white and a diagonal one learns only the chord now playing. The error's own power is the
observation noise, so the filter hardly moves where the singer is, even in unison with the record.
What is left is then muted wherever the filter's own uncertainty, or a leak of the echo, could explain it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from intona.dsp.kernel import kernel
from intona.model.units import Frames, Samples

Spectra = NDArray[np.complex64]

_HOP_S = 0.016
_OVERLAP = 4
_SPAN_HOPS = 32  # half a second: the room's tail, and any delay that calibration has not measured
_EARLY_HOPS = 4  # of them, those before the expected round trip
_TAPS = 2 * _SPAN_HOPS  # mid and side by turns, in one filter: they are never independent
_TOP_HZ = 4000.0  # above this, pitch is not decided: the spectrum follows the octave below

_PRIOR = 0.3  # variance of a tap before anything is heard
_WANDER = 3e-6  # how fast a room changes: variance gained in a hop, for a tap of size 1
_LEAK = 0.03  # share of the echo that no linear filter removes: distortion, the far tail
_LEAK_DECAY = 0.85
_LEAST_NOISE = 1e-11  # a gated microphone must not make the filter sure of everything
_SETTLED = 1e-3  # with less variance in its taps, a bin learns at every other hop, for half the cost
_DOUBT = 4.0  # margin over the filter's own uncertainty
_VOICE_SHARE = 0.01  # least that must be left of the echo's power, for a frame to hold a voice
_VOICE_DOUBT = 0.5  # and of that uncertainty
_DRIFT_GAIN = 0.002  # of the loop that follows the two clocks
_MAX_DRIFT = 3e-4
_MISFIT_RATE = 0.1
_CHANCE_MISFIT = 0.1  # what a voice shares with the trend by chance
_RELEARN = 3.0  # how fast a misfit opens the filter again
_TREND_DECAY = 0.85

_NOISE, _ECHO, _PLAYED, _UNSURE, _INNOVATION = range(5)  # the powers followed in each bin
_DRIFT, _MISFIT, _HOPS = range(3)  # what is followed for the whole room


class EchoCanceller:
    """Microphone and playback in, the voice out, sample for sample but up to `latency_s` later.

    `delay_s` is the expected round trip. The true one may be 50 ms shorter or 300 ms longer.
    """

    def __init__(self, sample_rate: int, delay_s: float = 0.0) -> None:
        self._hop = _fast_length(_HOP_S * sample_rate)
        size = _OVERLAP * self._hop
        self.latency_s = size / sample_rate
        self._window = np.hanning(size + 1)[:-1].astype(np.float32)
        bins = min(round(_TOP_HZ * size / sample_rate), size // 2)
        delay = max(0, round(delay_s * sample_rate) - _EARLY_HOPS * self._hop)
        self._heard = np.zeros(size - self._hop, np.float32)
        self._played = np.zeros((2, size - self._hop + delay), np.float32)
        self._overlap = np.zeros(size - self._hop, np.float32)
        self._to_skip = size - self._hop
        # Complex values are kept as real and imaginary planes, which the compiler can vectorise.
        self._history = np.zeros((bins, 2, _TAPS), np.float32)
        self._taps = np.zeros((bins, 2, _TAPS), np.float32)
        self._gains = np.zeros((bins, 2, _TAPS), np.float32)
        self._steps = np.zeros((3, bins, 2, _TAPS), np.float32)
        self._covariance = np.zeros((bins, 2, _TAPS, _TAPS), np.float32)
        self._covariance[:, 0] = _PRIOR * np.diag(0.9 ** (np.arange(_TAPS) // 2))
        self._powers = np.zeros((bins, 5))
        self._powers[:, _INNOVATION] = 1
        self._room = np.zeros(3)
        self._cancel(np.zeros((0, bins), np.complex64), np.zeros((2, 0, bins), np.complex64))  # compiles

    def push(self, heard: Samples, played: Samples) -> Samples:
        """`heard` is (n,); `played` is (n, 2), what left for the loudspeakers at the same moments."""
        heard = np.clip(np.nan_to_num(heard), -4, 4)
        left, right = played.T
        self._heard = np.concatenate([self._heard, heard], dtype=np.float32)
        self._played = np.hstack([self._played, [left + right, left - right]], dtype=np.float32)
        frames = len(self._heard) // self._hop - _OVERLAP + 1
        if frames < 1:
            return np.zeros(0, np.float32)
        voice = self._cancel(self._spectra(self._heard, frames), self._spectra(self._played, frames))
        self._heard = self._heard[frames * self._hop :]
        self._played = self._played[:, frames * self._hop :]
        samples = self._overlap_add(voice)
        skip = min(self._to_skip, len(samples))
        self._to_skip -= skip
        return samples[skip:]

    def flush(self) -> Samples:
        owed = len(self._heard) - self._to_skip
        silence = np.zeros((len(self._window), 2), np.float32)
        return self.push(silence[:, 0], silence)[:owed]

    def _spectra(self, samples: Samples, frames: int) -> Spectra:
        windows = np.lib.stride_tricks.sliding_window_view(samples, len(self._window), axis=-1)
        chosen = windows[..., : frames * self._hop : self._hop, :]
        return np.ascontiguousarray(np.fft.rfft(chosen * self._window, norm="forward"), np.complex64)

    def _cancel(self, heard: Spectra, played: Spectra) -> Spectra:
        _cancel(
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
        return heard

    def _overlap_add(self, spectra: Spectra) -> Samples:
        size, done = len(self._window), len(spectra) * self._hop
        # The squares of Hann windows at this overlap sum to 1.5.
        frames = np.fft.irfft(spectra, size, norm="forward") * self._window / 1.5
        samples = np.concatenate([self._overlap, np.zeros(done, np.float32)])
        for index, frame in enumerate(frames):
            samples[index * self._hop : index * self._hop + size] += frame
        self._overlap = samples[done:]
        return samples[:done]


class EchoCancellers:
    """One for each singer's channel, as a session's `process`. A single singer gets the mean of all."""

    def __init__(self, sample_rate: int, singers: int, delay_s: float = 0.0) -> None:
        self._cancellers = [EchoCanceller(sample_rate, delay_s) for _ in range(singers)]

    def __call__(self, heard: Samples, played: Samples) -> Samples:
        channels = heard.T if self._cancellers[1:] else [heard.mean(axis=1)]
        return np.column_stack([each.push(channels[i], played) for i, each in enumerate(self._cancellers)])


def _fast_length(about: float) -> int:
    """The nearest length that the FFT takes quickly."""
    lengths = (odd << shift for odd in (1, 3, 5, 9, 15, 45) for shift in range(14))
    return min(lengths, key=lambda length: abs(length - about))


@kernel
def _cancel(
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
    """Overwrite `heard` (frames, all bins) with the voice, given `played` (mid or side, frames, all bins).

    `history`, `taps` and the latest Kalman `gains` are (bins, real or imaginary, taps); `covariance` has one
    more axis of taps. `steps` sums the changes to the taps: the latest, those just before, and the trend of
    all earlier.

    Over all bins, an error in quadrature with the echo means that the two devices' clocks drift apart.
    An error that the filter's own recent `steps` foretell means that it lags behind a change: the
    microphone has moved, or the volume. A filter that fits leaves errors that nothing foretells.
    """
    spare = np.zeros((2, _TAPS), np.float32)
    for frame in range(heard.shape[0]):
        misfit = max(0.0, room[_MISFIT] - _CHANCE_MISFIT)
        slip = slip_weight = in_phase = 0.0
        for k in range(len(taps)):
            omega = 2 * math.pi * k / _OVERLAP  # radians in a hop
            turn = complex(math.cos(omega * room[_DRIFT]), -math.sin(omega * room[_DRIFT]))
            _advance(history[k], taps[k], played[0, frame, k], played[1, frame, k], turn)
            echo, trend = _dot(taps[k], history[k]), _dot(steps[2, k], history[k])
            doubt = powers[k, _UNSURE]
            is_settled = not misfit and doubt < _SETTLED * powers[k, _PLAYED]
            learns = not is_settled or (int(room[_HOPS]) + k) % 2 == 0
            if learns:
                doubt = _project(covariance[k], history[k], gains[k], powers[k, _INNOVATION], spare)
            error = heard[frame, k] - echo
            _follow(powers[k], error, echo, doubt, played[0, frame, k], played[1, frame, k])
            # Overlapping frames repeat their noise. The 1% keeps P positive in single precision.
            innovation = 1.01 * doubt + _OVERLAP * powers[k, _NOISE]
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
            heard[frame, k] = error
        drift = room[_DRIFT] + _DRIFT_GAIN * slip / (slip_weight + 1e6)
        room[_DRIFT] = min(max(drift, -_MAX_DRIFT), _MAX_DRIFT)
        room[_MISFIT] += _MISFIT_RATE * (in_phase - room[_MISFIT])
        room[_HOPS] += 1
        if room[_HOPS] % _OVERLAP == 0:
            _age(steps.reshape(3, -1))
        _suppress(heard[frame], powers)


@kernel
def _follow(powers: Frames, error: complex, echo: complex, doubt: float, mid: complex, side: complex) -> None:
    powers[_NOISE] = max(_power(error), 0.7 * powers[_NOISE] + 0.3 * _power(error), _LEAST_NOISE)
    powers[_ECHO] = max(_power(echo), _LEAK_DECAY * powers[_ECHO], 1e-20)
    powers[_PLAYED] += _power(mid) + _power(side) - powers[_PLAYED] / _SPAN_HOPS
    powers[_UNSURE] = doubt


@kernel
def _suppress(error: Spectra, powers: Frames) -> None:
    """Turn down each bin by its residue of echo, and mute the frame if too little is left to be a voice."""
    bins = len(powers)
    least = voice = top_heard = top_voice = 0.0
    for k in range(bins):
        power = _power(error[k]) + 1e-20
        kept = max(0.0, 1.0 - (_LEAK * powers[k, _ECHO] + _DOUBT * powers[k, _UNSURE]) / power)
        error[k] *= kept
        least += _VOICE_SHARE * powers[k, _ECHO] + _VOICE_DOUBT * powers[k, _UNSURE]
        voice += kept * kept * power
        if 2 * k >= bins:
            top_heard += power + powers[k, _ECHO]
            top_voice += kept * kept * power
    for k in range(len(error)):
        if voice < least:
            error[k] = 0
        elif k >= bins:
            error[k] *= top_voice / top_heard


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
def _dot(taps: Samples, history: Samples) -> complex:
    real = imag = np.float32(0.0)
    for i in range(_TAPS):
        real += taps[0, i] * history[0, i] - taps[1, i] * history[1, i]
        imag += taps[0, i] * history[1, i] + taps[1, i] * history[0, i]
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
