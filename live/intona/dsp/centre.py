"""What lies in the middle of a stereo recording, within the band of a voice."""

import numpy as np

from intona.dsp.filters import moving_mean
from intona.model.units import Samples

_HOP_S = 0.021
_OVERLAP = 4
_VOICE_BAND_HZ = (90, 150, 7000, 10_000)  # the bass, the kick drum and the cymbals are in the middle too
_SIDE_WEIGHT = 2.0


def centre_of(samples: Samples, sample_rate: int) -> Samples:
    """From (n, 2) to (n, 1). Taking it off both channels leaves the instruments at the sides in place."""
    hop = 1 << round(np.log2(_HOP_S * sample_rate))
    size = _OVERLAP * hop
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    padded = np.pad(samples, ((size, size), (0, 0)))
    spectra = np.fft.rfft(np.lib.stride_tricks.sliding_window_view(padded, size, axis=0)[::hop] * window)
    mid, side = (spectra[:, 0] + spectra[:, 1]) / 2, (spectra[:, 0] - spectra[:, 1]) / 2
    mid_power, side_power = (moving_mean(np.abs(each) ** 2, 3, axis=0) for each in (mid, side))
    share = np.clip(1 - _SIDE_WEIGHT * side_power / (mid_power + 1e-12), 0, 1)
    share *= np.interp(np.fft.rfftfreq(size, 1 / sample_rate), _VOICE_BAND_HZ, (0, 1, 1, 0))
    # The squares of Hann windows at this overlap sum to 1.5.
    frames = (np.fft.irfft(mid * share) * window / 1.5).reshape(len(mid), _OVERLAP, hop)
    centre = np.zeros((len(mid) + _OVERLAP, hop), np.float32)
    for quarter in range(_OVERLAP):
        centre[quarter : quarter + len(mid)] += frames[:, quarter]
    return centre.reshape(-1, 1)[size : size + len(samples)]
