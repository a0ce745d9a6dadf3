"""An FFT that kernels can call. Pease's form: every stage is the same long loop, so it vectorises."""

import numpy as np
from numpy.typing import NDArray

from intona.dsp.kernel import subroutine

Floats = NDArray[np.float32]


def fft_plan(size: int) -> tuple[Floats, NDArray[np.uint32]]:
    """Twiddles (stages, 2, size / 2) and the place of each bin in the output, for a power of two."""
    stages = size.bit_length() - 1
    pairs = np.arange(size // 2)
    angles = np.array([-2 * np.pi * (pairs >> stage << stage) / size for stage in range(stages)])
    places = sum((np.arange(size) >> bit & 1) << (stages - 1 - bit) for bit in range(stages))
    return np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32), np.array(places, np.uint32)


@subroutine
def _butterflies(
    same: Floats, other: Floats, cos: Floats, sin: Floats, sign: np.float32, out: Floats
) -> None:
    """The real or the imaginary half of a stage. With one output, the compiler can rule out overlap."""
    half = len(cos)
    for k in range(half):
        out[2 * k] = same[k] + same[k + half]
        out[2 * k + 1] = (same[k] - same[k + half]) * cos[k] + sign * (other[k] - other[k + half]) * sin[k]


@subroutine
def fft(work: Floats, twiddles: Floats) -> int:
    """Transform work[0], real and imaginary rows of (2, 2, size). Returns which half then holds the result.

    Bin k is at its `places[k]`.
    """
    for stage in range(len(twiddles)):
        source, target = work[stage & 1], work[1 - (stage & 1)]
        re, im, cos, sin = source[0], source[1], twiddles[stage, 0], twiddles[stage, 1]
        _butterflies(re, im, cos, sin, np.float32(-1), target[0])
        _butterflies(im, re, cos, sin, np.float32(1), target[1])
    return len(twiddles) & 1
