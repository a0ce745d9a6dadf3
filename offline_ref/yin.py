"""YIN (de Cheveigné and Kawahara 2002), steps 2 to 5, with the relative threshold of its author's program."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def frames(signal: Array, size: int, hop: int) -> Array:
    """One window centred on each multiple of `hop`."""
    padded = np.pad(signal.astype(float), (size // 2, size))
    return np.lib.stride_tricks.sliding_window_view(padded, size)[: len(signal) : hop]


def difference(windows: Array, size: int) -> Array:
    """Eq. 6, for each lag that fits, with the two stretches either side of the window's centre."""
    lags = windows.shape[1] - size
    starts = [((lags - lag) // 2, (lags + lag) // 2) for lag in range(lags)]
    return np.stack(
        [((windows[:, a : a + size] - windows[:, b : b + size]) ** 2).sum(1) for a, b in starts], 1
    )


def normalised(d: Array) -> Array:
    """Eq. 8."""
    mean = np.cumsum(d, axis=1) / np.maximum(np.arange(d.shape[1]), 1)
    return np.divide(d, mean, out=np.ones_like(d), where=mean > 0)


def parabola(curve: Array, index: int) -> tuple[float, float]:
    """The place and height of the lowest point through three neighbours."""
    a, b, c = curve[index - 1 : index + 2]
    shift = np.clip((a - c) / (2 * (a - 2 * b + c)), -1, 1) if a + c > 2 * b else 0.0
    return index + shift, b - (a - c) * shift / 4


def over_repeats(d: Array, period: float) -> float:
    """Not in the paper: the period from the dip at its largest multiple, if that is within 1.5%."""
    repeats = int((len(d) - 3) / period)
    if repeats < 2:
        return period
    lag = round(repeats * period)
    for step in (1, -1):
        while 1 <= lag + step <= len(d) - 2 and d[lag + step] < d[lag]:
            lag += step
    finer = parabola(d, lag)[0] / repeats
    return finer if abs(finer / period - 1) < 0.015 else period


def yin(
    signal: Array,
    rate: int,
    min_hz: float = 60,
    max_hz: float = 1400,
    window_s: float = 0.02,
    lowpass_hz: float = 2000,
    threshold: float = 0.1,
    repeats: bool = False,
) -> tuple[Array, Array]:
    """Frequency and aperiodicity every 10 ms: 0 and 1 where there is no dip."""
    taps = np.hanning(2 * round(rate / lowpass_hz / 2) + 1)
    size = round(window_s * rate)
    windows = frames(
        np.convolve(signal, taps / taps.sum(), "same"), size + int(np.ceil(rate / min_hz)) + 2, rate // 100
    )
    differences = difference(windows, size)
    hz, aperiodicity = np.zeros(len(windows)), np.ones(len(windows))
    for t, (d, cmnd) in enumerate(zip(differences, normalised(differences), strict=True)):
        lags = np.arange(max(2, int(rate / max_hz)), len(d) - 1)
        dips = lags[(cmnd[lags] < cmnd[lags - 1]) & (cmnd[lags] <= cmnd[lags + 1]) & (cmnd[lags] < 1)]
        if len(dips):
            depths = np.array([parabola(cmnd, lag)[1] for lag in dips]).clip(0)
            first = np.argmax(depths <= depths.min() + threshold)
            period = parabola(d, dips[first])[0]
            hz[t], aperiodicity[t] = rate / (over_repeats(d, period) if repeats else period), depths[first]
    return hz, aperiodicity
