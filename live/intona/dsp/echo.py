"""Takes the backing track out of what the microphone hears, in under 15 ms.

The room is learnt from long windows, but the voice does not wait for them. The echo of the newest samples
depends only on what has been played already, so it is worked out from windows that are not yet full. What is
left is then muted wherever the filter's own doubt, or a leak of the echo, could explain it. That looks at a
window that leans towards the present, and gives back only its end. With no echo, nothing waits at all.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from intona.dsp.echo_path import OVERLAP, EchoPath, Spectra
from intona.model.units import Frames, Samples

_STEP_S = 0.00725  # half a hop
_EARLY_HOPS = 4  # the filter begins so long before the expected round trip
_TOP_HZ = 4000.0  # above this, pitch is not decided: the spectrum follows the octave below

_LEAK = 0.03  # share of the echo that no linear filter removes: distortion, the far tail
_DOUBT = 4.0  # margin over the filter's own uncertainty
_VOICE_SHARE = 0.01  # least that must be left of the echo's power, for a frame to hold a voice
_VOICE_DOUBT = 0.5  # and of that uncertainty

_HEARD, _ECHO, _LEFT = range(3)


class EchoCanceller:
    """Microphone and playback in, the voice out, sample for sample but up to `latency_s` later.

    `delay_s` is the expected round trip. The true one may be 50 ms shorter or 300 ms longer.
    """

    def __init__(self, sample_rate: int, delay_s: float = 0.0) -> None:
        self._step = step = _fast_length(_STEP_S * sample_rate)
        self._hop, self._size = 2 * step, 2 * step * OVERLAP
        self.latency_s = self._hop / sample_rate
        self._window = np.hanning(self._size + 1)[:-1].astype(np.float32)
        self._ending = np.hanning(2 * step + 1)[:-1].astype(np.float32)
        rise = np.hanning(2 * (self._size - step))[: self._size - step] ** 0.5
        self._leaning = np.append(rise, self._ending[step:] ** 0.5).astype(np.float32)
        self._ending /= self._leaning[-2 * step :]
        self._bins = min(round(_TOP_HZ * self._size / sample_rate), self._size // 2)
        self._path = EchoPath(self._bins)
        self._delay = max(0, round(delay_s * sample_rate) - _EARLY_HOPS * self._hop)
        self._past = np.zeros((3, self._size), np.float32)
        self._heard = np.zeros(0, np.float32)  # what has come since the last step
        self._played = np.zeros((2, self._size + self._delay), np.float32)
        self._overlap = np.zeros(step, np.float32)
        self._steps = self._given = 0
        self._is_cancelling = False
        self._foretell(step)  # compiles
        self._learn()

    def push(self, heard: Samples, played: Samples) -> Samples:
        """`heard` is (n,); `played` is (n, 2), what left for the loudspeakers at the same moments."""
        left, right = played.T
        self._heard = np.concatenate([self._heard, np.clip(np.nan_to_num(heard), -4, 4)], dtype=np.float32)
        self._played = np.hstack([self._played, [left + right, left - right]], dtype=np.float32)
        step, pieces = self._step, []
        while len(self._heard) >= step:
            start = (self._steps - 1) * step
            pieces.append(self._unsent(self._take_step(), start))
        if not self._is_cancelling:
            pieces.append(self._unsent(self._heard, self._steps * step))
        return np.concatenate([np.zeros(0, np.float32), *pieces])

    def flush(self) -> Samples:
        owed = self._steps * self._step + len(self._heard) - self._given
        silence = np.zeros((self._hop, 2), np.float32)
        return self.push(silence[:, 0], silence)[:owed]

    def _unsent(self, samples: Samples, start: int) -> Samples:
        samples = samples[self._given - start :]
        self._given += len(samples)
        return samples

    def _take_step(self) -> Samples:
        """Returns the voice from the step before this one on, as far as it is known."""
        step, past = self._step, self._past
        past[:, :-step] = past[:, step:]
        past[_HEARD, -step:], self._heard = self._heard[:step], self._heard[step:]
        self._steps += 1
        since_hop = self._hop - step * (self._steps % 2)
        if self._is_cancelling:
            past[_ECHO, -step:], doubt = self._foretell(since_hop)
            past[_LEFT] = past[_HEARD] - past[_ECHO]
            ending = self._suppressed(doubt)
            voice, self._overlap = self._overlap + ending[:step], ending[step:]
        else:
            past[_ECHO, -step:], voice = 0, past[_HEARD, -2 * step :].copy()
        if since_hop == self._hop:
            self._played = self._played[:, self._hop :]
            self._learn()
            was_cancelling, self._is_cancelling = (
                self._is_cancelling,
                self._path.may_echo and not self._path.is_quiet,
            )
            if was_cancelling and not self._is_cancelling:
                voice = np.append(voice, past[_HEARD, -step:])
        return voice

    def _spectra(self, windows: Samples) -> Spectra:
        spectra = np.fft.rfft(windows * self._window, norm="forward")
        return np.ascontiguousarray(spectra[..., : self._bins], np.complex64)

    def _learn(self) -> None:
        self._path.learn(self._spectra(self._past[_HEARD]), self._spectra(self._played[:, : self._size]))

    def _foretell(self, since_hop: int) -> tuple[Samples, Frames]:
        """The echo in the newest step, from the windows that cover it. What is not yet played is silence."""
        size, hop = self._size, self._hop
        known = self._played[:, hop : size + min(since_hop + self._delay, size)]
        played = np.zeros((2, 2 * size - hop), np.float32)
        played[:, : known.shape[1]] = known
        spectra, doubt = self._path.foretell(self._spectra(sliding_window_view(played, size, 1)[:, ::hop]))
        # The squares of Hann windows at this overlap sum to 1.5.
        hops = (np.fft.irfft(spectra, size, norm="forward") * self._window / 1.5).reshape(
            OVERLAP, OVERLAP, hop
        )
        return np.trace(hops[:, ::-1])[since_hop - self._step : since_hop], doubt

    def _suppressed(self, doubt: Frames) -> Samples:
        """The last two steps, each bin turned down by its residue of echo; silence if no voice is left."""
        bins, spectra = self._bins, np.fft.rfft(self._past[_ECHO:] * self._leaning, norm="forward")
        echo, left = spectra.real[:, :bins] ** 2 + spectra.imag[:, :bins] ** 2 + 1e-20
        echo = np.maximum(echo, self._path.echo_power)
        kept = np.maximum(0, 1 - (_LEAK * echo + _DOUBT * doubt) / left)
        voice, top = kept * kept * left, slice(bins // 2, bins)
        if voice.sum() < _VOICE_SHARE * echo.sum() + _VOICE_DOUBT * doubt.sum():
            return np.zeros(self._hop, np.float32)
        spectra[1, :bins] *= kept
        spectra[1, bins:] *= voice[top].sum() / (left[top] + echo[top]).sum()
        return np.fft.irfft(spectra[1], norm="forward")[-self._hop :].astype(np.float32) * self._ending


class EchoCancellers:
    """One for each singer's channel, as a session's `process`. A single singer gets the mean of all."""

    def __init__(self, sample_rate: int, singers: int, delay_s: float = 0.0) -> None:
        self._cancellers = [EchoCanceller(sample_rate, delay_s) for _ in range(singers)]
        self._waiting: list[Samples] = [np.zeros(0, np.float32)] * singers

    def __call__(self, heard: Samples, played: Samples) -> Samples:
        channels = heard.T if self._cancellers[1:] else [heard.mean(axis=1)]
        pairs = zip(self._cancellers, channels, self._waiting, strict=True)
        voices = [np.append(waiting, each.push(channel, played)) for each, channel, waiting in pairs]
        ready = min(map(len, voices))  # a microphone that has no echo is ahead of one that has
        self._waiting = [voice[ready:] for voice in voices]
        return np.column_stack([voice[:ready] for voice in voices])


def _fast_length(about: float) -> int:
    """The nearest length that the FFT takes quickly."""
    lengths = (odd << shift for odd in (1, 3, 5, 9, 15, 45) for shift in range(14))
    return min(lengths, key=lambda length: abs(length - about))
