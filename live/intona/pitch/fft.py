"""An FFT that kernels can call. Pease's form: every stage is the same long loop, so it vectorises."""

import numpy as np
from numpy.typing import NDArray

from intona.kernel import kernel


def fft_plan(size: int) -> tuple[NDArray[np.float32], NDArray[np.uint32]]:
    """Twiddles (stages, 2, size / 2) and the place of each bin in the output, for a power of two."""
    stages = size.bit_length() - 1
    pairs = np.arange(size // 2)
    angles = np.array([-2 * np.pi * (pairs >> stage << stage) / size for stage in range(stages)])
    places = sum((np.arange(size) >> bit & 1) << (stages - 1 - bit) for bit in range(stages))
    return np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32), np.uint32(places)


@kernel
def fft(work: NDArray[np.float32], twiddles: NDArray[np.float32]) -> NDArray[np.float32]:
    """Transform work[0], real and imaginary rows of (2, 2, size); bin k is at `places[k]` of the result."""
    stages, _, half = twiddles.shape
    for stage in range(stages):
        source, target = work[stage & 1], work[1 - (stage & 1)]
        re, im, cos, sin = source[0], source[1], twiddles[stage, 0], twiddles[stage, 1]
        for row in range(2):  # one output at a time, or the compiler fears that they overlap
            out = target[row]
            same, other, sign = (re, im, np.float32(-1)) if row == 0 else (im, re, np.float32(1))
            for k in range(np.uint64(half)):
                far, even = k + np.uint64(half), k + k
                total = same[k] + same[far]
                turned = (same[k] - same[far]) * cos[k] + sign * (other[k] - other[far]) * sin[k]
                out[even], out[even + np.uint64(1)] = total, turned
    return work[stages & 1]
