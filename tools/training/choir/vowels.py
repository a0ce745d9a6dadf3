"""A source-filter model of sung vowels, for the PLCA dictionary and for synthetic ensembles."""

import numpy as np

# A baritone's first five formants in Hz on a, e, i, o and u. The top three crowd into the singer's formant.
FORMANTS_HZ = np.array(
    [
        (660, 1100, 2600, 3000, 3700),
        (420, 1650, 2450, 3000, 3700),
        (300, 1900, 2700, 3150, 3750),
        (440, 800, 2500, 2950, 3650),
        (340, 680, 2400, 2900, 3600),
    ],
    dtype=float,
)
BANDWIDTHS_HZ = np.array([100.0, 110, 160, 220, 300])
# A shorter vocal tract raises every formant.
TRACT = {"S": 1.2, "A": 1.13, "T": 1.04, "baritone": 1.0, "B": 0.95}
TILT = {"S": 1.7, "A": 1.6, "T": 1.2, "baritone": 1.1, "B": 1.0}


def partials(f0_hz, formants_hz, tilt, count, damping=1.0):
    """Amplitudes (n, count) for f0_hz (n,) and formants_hz (n, 5), from a source that falls as h^-tilt."""
    harmonic = np.arange(1, count + 1, dtype=np.float32)
    squared_hz = (f0_hz[:, None].astype(np.float32) * harmonic) ** 2
    # Singers open the jaw so that the lowest formants stay above the fundamental.
    floor_hz = f0_hz[:, None] * [1.1, 1.6, 0, 0, 0]
    power = np.ones_like(squared_hz)
    for centre_hz, width_hz in zip(np.maximum(formants_hz, floor_hz).T, damping * BANDWIDTHS_HZ, strict=True):
        centre = centre_hz[:, None].astype(np.float32) ** 2
        power *= centre**2 / ((centre - squared_hz) ** 2 + squared_hz * float(width_hz) ** 2)
    return np.sqrt(power) * harmonic ** -float(tilt)
