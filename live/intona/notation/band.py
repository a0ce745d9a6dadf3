"""What a recording shows of a band: when something is struck, and which pitch classes sound."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_RATE = 11025
_FRAME_S, _FRAMES_PER_CHROMA = 0.01, 8
_SHORT_WINDOW, _LONG_WINDOW = 512, 2048
_BAND_EDGES_HZ = np.geomspace(40, 5000, 33)
_BASS_HZ, _CHORDS_HZ = 160, (100, 2000)
_ATTACK_S = 0.008
"""How long before an attack the flux peaks, as the attack enters the window."""


@dataclass(frozen=True, eq=False)
class Pulse:
    """Every `frame_s` from `start_s`: the summed spectrum, and its flux in all and in the bass.

    `chroma` has shape (n, 12), at `chroma_times_s`.
    """

    start_s: float
    frame_s: float
    level: Floats
    flux: Floats
    bass_flux: Floats
    chroma: Floats

    @property
    def times_s(self) -> Floats:
        return self.start_s + self.frame_s * np.arange(len(self.flux))

    @property
    def chroma_times_s(self) -> Floats:
        return self.times_s[::_FRAMES_PER_CHROMA]


def find_pulse(blocks: Iterable[np.ndarray], sample_rate: int) -> Pulse | None:
    """From blocks of shape (n,) or (n, channels). None if they are shorter than a window."""
    factor = max(round(sample_rate / _RATE), 1)
    rate = sample_rate / factor
    hop = round(_FRAME_S * rate)
    bands, classes = _filter_banks(rate)
    middle = slice((_LONG_WINDOW - _SHORT_WINDOW) // 2, (_LONG_WINDOW + _SHORT_WINDOW) // 2)
    stride = hop * _FRAMES_PER_CHROMA
    pending, levels, chroma = np.zeros(_LONG_WINDOW // 2 * factor, np.float32), [], []
    for block in blocks:
        mono = block if block.ndim == 1 else block @ np.full(block.shape[1], 1 / block.shape[1], np.float32)
        pending = np.append(pending, np.nan_to_num(mono).astype(np.float32))
        strides = (len(pending) // factor - _LONG_WINDOW) // stride
        if strides > 0:
            # A plain mean lets some aliasing through, which does onsets and chords no harm.
            samples = pending[: len(pending) // factor * factor].reshape(-1, factor) @ np.full(
                factor, 1 / factor, np.float32
            )
            frames = sliding_window_view(samples, _LONG_WINDOW)[: strides * stride : hop]
            levels.append(_spectra(frames[:, middle]) @ bands)
            chroma.append(np.sqrt(_spectra(frames[::_FRAMES_PER_CHROMA])) @ classes)
            pending = pending[strides * stride * factor :]
    if not levels:
        return None
    loudness = np.concatenate(levels)
    level = loudness.sum(axis=1, dtype=float)
    loudness = np.log(loudness + 0.1 * loudness.mean() + 1e-12)
    rises = np.maximum(loudness - loudness[np.maximum(np.arange(len(loudness)) - 2, 0)], 0)
    is_bass = _BAND_EDGES_HZ[1:] < _BASS_HZ
    return Pulse(
        _ATTACK_S,
        hop / rate,
        level,
        rises.sum(axis=1, dtype=float),
        rises[:, is_bass].sum(axis=1, dtype=float),
        np.concatenate(chroma),
    )


def _spectra(frames: np.ndarray) -> np.ndarray:
    return np.abs(np.fft.rfft(frames * np.hanning(frames.shape[1]).astype(np.float32))).astype(np.float32)


def _filter_banks(rate: float) -> tuple[np.ndarray, np.ndarray]:
    """From the short window's bins to bands, and from the long one's to pitch classes."""
    hz = np.fft.rfftfreq(_SHORT_WINDOW, 1 / rate)[:, None]
    bands = (hz >= _BAND_EDGES_HZ[:-1]) & (hz < _BAND_EDGES_HZ[1:])
    hz = np.fft.rfftfreq(_LONG_WINDOW, 1 / rate)[:, None]
    keys = np.rint(69 + 12 * np.log2(np.maximum(hz, 1) / 440))
    classes = (keys % 12 == np.arange(12)) & (hz > _CHORDS_HZ[0]) & (hz < _CHORDS_HZ[1])
    return bands.astype(np.float32), (classes / np.maximum(classes.sum(axis=0), 1)).astype(np.float32)
