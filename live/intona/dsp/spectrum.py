"""The power spectrum of a real frame, for kernels to call."""

import functools

import numpy as np
from numpy.typing import NDArray

from intona.dsp.fft import fft, fft_plan
from intona.dsp.kernel import kernel
from intona.model.units import Samples

Plan = tuple[Samples, NDArray[np.uint32], Samples]


@functools.cache
def spectrum_plan(size: int) -> Plan:
    """For a `size` that is a power of two."""
    angles = -2 * np.pi * np.arange(size // 2) / size
    return *fft_plan(size // 2), np.array([np.cos(angles), np.sin(angles)], np.float32)


@kernel
def power_spectrum(samples: Samples, window: Samples, plan: Plan, work: Samples, power: Samples) -> None:
    """|FFT|² of the start of `samples` under `window`, padded with zeros, for the bins below Nyquist.

    `work` is scratch, (2, 2, bins): even and odd samples go through one complex FFT of half the size.
    """
    twiddles, places, turns = plan
    for row in range(2):
        filled, packed = (len(window) + 1 - row) // 2, work[0, row]
        some_samples, some_window = samples[row:], window[row:]
        for n in range(np.uint64(filled)):
            packed[n] = some_samples[n + n] * some_window[n + n]
        for n in range(filled, len(packed)):
            packed[n] = 0
    result = work[fft(work, twiddles)]
    real, imag = result[0], result[1]
    for k in range(len(power)):
        here, mirror = places[k], places[-k]
        odd_re, odd_im = imag[here] + imag[mirror], real[mirror] - real[here]
        re = real[here] + real[mirror] + odd_re * turns[0, k] - odd_im * turns[1, k]
        im = imag[here] - imag[mirror] + odd_re * turns[1, k] + odd_im * turns[0, k]
        power[k] = np.float32(0.25) * (re * re + im * im)
