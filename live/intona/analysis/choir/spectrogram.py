"""A variable-Q spectrogram, one frame at a time (Schörkhuber et al. 2014, by Brown and Puckette's kernel).

Each bin looks through its own Hann window of 1 / (γ + αf) seconds. All windows share the centre of one FFT
frame, so a bin is a short real-weighted sum of that FFT, and the look-ahead is half a frame.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.dsp.kernel import kernel
from intona.model.units import ANALYSIS_RATE_HZ, midi_to_hz

Floats = NDArray[np.float32]

RATE = ANALYSIS_RATE_HZ
HOP = 320
HOP_S = HOP / RATE
FRAME = 2048
STEPS = 5  # bins to the semitone, with the middle one in tune
BINS = 84 * STEPS
BIN_MIDI = 30 + (np.arange(BINS) - STEPS // 2) / STEPS
BIN_HZ = np.array([midi_to_hz(midi) for midi in BIN_MIDI])

# Fundamentals are sought from C2 to D#6.
LOWEST_KEY = 36
KEYS = 52
FIRST_PITCH_BIN = (LOWEST_KEY - 30) * STEPS
PITCH_MIDI = BIN_MIDI[FIRST_PITCH_BIN : FIRST_PITCH_BIN + KEYS * STEPS]

_LOBES = 5  # of a window's spectrum, to either side; the rest is under -50 dB


class Bandwidth(NamedTuple):
    gamma_hz: float
    alpha: float

    def hz(self) -> NDArray[np.float64]:
        """The reciprocal of each bin's window length."""
        return np.maximum(self.gamma_hz + self.alpha * BIN_HZ, RATE / FRAME)


NARROW = Bandwidth(7.5, 0.005)  # 125 ms in the bass, 80 ms at 1 kHz: parts the partials of a chord
WIDE = Bandwidth(18.0, 0.012)  # 52 ms and 33 ms: follows onsets and slides


def hann_response(lobes: NDArray[np.float64]) -> NDArray[np.float64]:
    """A Hann window's gain for a sinusoid `lobes` cycles per window away from its centre frequency."""
    return np.sinc(lobes) + (np.sinc(lobes - 1) + np.sinc(lobes + 1)) / 2


def harmonic_bins(ratios: NDArray[np.float64]) -> NDArray[np.int64]:
    return np.round(12 * STEPS * np.log2(ratios)).astype(np.int64)


def centred_spectra(frames: Floats) -> Floats:
    """(frames, FRAME) -> (frames, 2, FRAME / 2 + 1): real and imaginary parts, with time 0 at the centre."""
    spectra = np.fft.rfft(np.roll(frames, FRAME // 2, axis=1))
    return np.stack([spectra.real, spectra.imag], axis=1)


def variable_q(spectra: Floats, bandwidth: Bandwidth) -> tuple[Floats, Floats]:
    """Amplitudes (frames, BINS): as the windows see them, and moved to each bin's instantaneous frequency."""
    power = np.empty((len(spectra), BINS), np.float32)
    sharp = np.zeros_like(power)
    first, count, gain, slope, share = _weights(bandwidth)
    _transform(spectra, first, count, gain, slope, share, power, sharp)
    return np.sqrt(power), np.sqrt(sharp)


@functools.cache
def _weights(bandwidth: Bandwidth) -> tuple[NDArray, ...]:
    centre_hz, width_hz, line_hz = BIN_HZ, bandwidth.hz(), RATE / FRAME
    first = np.maximum(np.ceil((centre_hz - _LOBES * width_hz) / line_hz), 0).astype(np.int64)
    count = np.floor((centre_hz + _LOBES * width_hz) / line_hz).astype(np.int64) + 1 - first
    offset_hz = (first[:, None] + np.arange(count.max())) * line_hz - centre_hz[:, None]
    gain = hann_response(offset_hz / width_hz[:, None]) * 2 / FRAME
    slope = gain * offset_hz / centre_hz[:, None]
    # A sinusoid's power is spread over 1.5 bandwidths, which is more bins the lower it lies.
    share = centre_hz * np.log(2) / (12 * STEPS) / (1.5 * width_hz)
    return first, count, gain.astype(np.float32), slope.astype(np.float32), share.astype(np.float32)


@kernel
def _transform(
    spectra: Floats,
    first: NDArray[np.int64],
    count: NDArray[np.int64],
    gain: Floats,
    slope: Floats,
    share: Floats,
    power: Floats,
    sharp: Floats,
) -> None:
    for t in range(len(spectra)):
        for b in range(BINS):
            real, imag = spectra[t, 0, first[b] :], spectra[t, 1, first[b] :]
            re = im = moment_re = moment_im = np.float32(0)
            for k in range(count[b]):
                re += gain[b, k] * real[k]
                im += gain[b, k] * imag[k]
                moment_re += slope[b, k] * real[k]
                moment_im += slope[b, k] * imag[k]
            power[t, b] = re * re + im * im
            # Reassignment: the spectrum's first moment about the centre is the offset of the frequency.
            ratio = 1 + (moment_re * re + moment_im * im) / (power[t, b] + 1e-30)
            if 0.5 < ratio < 2:
                place = b + 12 * STEPS * np.log2(ratio)
                for near in range(max(int(place) - 1, 0), min(int(place) + 3, BINS)):
                    sharp[t, near] += power[t, b] * share[b] * max(1 - abs(near - place) / 1.5, 0.0)
