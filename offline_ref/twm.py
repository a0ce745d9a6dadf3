"""Two-way mismatch (Maher and Beauchamp 1994), tried on the subharmonics of the strongest peaks."""

import numpy as np

from offline_ref.yin import Array, frames

P, Q, R, RHO = 0.5, 1.4, 0.5, 0.33


def error(f0: float, peaks: Array, amplitudes: Array) -> float:
    """Predicted to measured, plus ρ times measured to predicted."""
    a = amplitudes / amplitudes.max()
    harmonics = f0 * np.arange(1, max(1, round(peaks[-1] / f0)) + 1)
    misses = np.abs(harmonics[:, None] - peaks)
    forth, back = misses.min(1) * harmonics**-P, misses.min(0) * peaks**-P
    return np.mean(forth + a[misses.argmin(1)] * (Q * forth - R)) + RHO * np.mean(back + a * (Q * back - R))


def spectral_peaks(
    db: Array, bin_hz: float, min_hz: float, top_hz: float, range_db: float
) -> tuple[Array, Array]:
    """Frequencies and amplitudes, by parabolic interpolation."""
    k = np.arange(max(1, int(min_hz / bin_hz)), int(top_hz / bin_hz) + 1)
    k = k[(db[k] > db[k - 1]) & (db[k] >= db[k + 1]) & (db[k] > db[k].max() - range_db)]
    shift = (db[k - 1] - db[k + 1]) / (2 * (db[k - 1] - 2 * db[k] + db[k + 1]))
    return (k + shift) * bin_hz, 10 ** ((db[k] - (db[k - 1] - db[k + 1]) * shift / 4) / 20)


def twm(
    signal: Array,
    rate: int,
    min_hz: float = 60,
    max_hz: float = 1400,
    window_s: float = 0.036,
    top_hz: float = 5000,
    range_db: float = 35,
    most_peaks: int = 10,
) -> tuple[Array, Array]:
    """Frequency and Sutton's reliability (§3.2.3) every 10 ms: both 0 where there is nothing to try."""
    size = round(window_s * rate)
    padded = 2 ** int(np.log2(1.5 * size) + 1)
    spectra = np.abs(np.fft.rfft(frames(signal, size, rate // 100) * np.hamming(size), padded))
    hz, reliability = np.zeros(len(spectra)), np.zeros(len(spectra))
    for t, db in enumerate(20 * np.log10(spectra + 1e-15)):
        peaks, amplitudes = (
            x[:most_peaks] for x in spectral_peaks(db, rate / padded, min_hz, top_hz, range_db)
        )
        trials = (peaks[np.argsort(-amplitudes)[:3], None] / np.arange(1, 9)).ravel()
        errors = {f0: error(f0, peaks, amplitudes) for f0 in trials if min_hz <= f0 <= max_hz}
        if errors:
            hz[t] = min(errors, key=errors.__getitem__)
            reliability[t] = np.clip(1.6 - errors[hz[t]], 0, 1)
    return hz, reliability
