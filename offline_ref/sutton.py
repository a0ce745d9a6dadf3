"""Sutton's two estimators and the system that joins them (2006, §3). The HMM is in `viterbi`."""

import numpy as np
from scipy import signal as dsp

from offline_ref.twm import twm
from offline_ref.viterbi import Model, viterbi
from offline_ref.yin import Array, frames

BINS = 11


def to_midi(hz: Array) -> Array:
    return np.where(hz > 0, 69 + 12 * np.log2(np.maximum(hz, 1e-9) / 440), 0)


def cancel_semitones(signal: Array, rate: int) -> Array:
    """§3.2.1: one FFT, zeroed within 20 cents of every semitone and outside 300 to 2000 Hz."""
    hz = np.fft.rfftfreq(len(signal), 1 / rate).astype(np.float64)
    midi = to_midi(hz)
    kept = (np.abs(midi - midi.round()) > 0.2) & (hz >= 300) & (hz <= 2000)
    return np.fft.irfft(np.fft.rfft(signal) * kept, len(signal))


def channel_centres(rate: int) -> Array:
    """Of 50 channels from 100 Hz to 22.05 kHz (Slaney's spacing), the 19 from 3 to 15 kHz, if they fit."""
    corner = 9.26449 * 24.7
    centres = (22050 + corner) * np.exp(np.arange(50, 0, -1) * np.log((100 + corner) / (22050 + corner)) / 50)
    centres -= corner
    return centres[(centres > 2950) & (centres < min(15000, 0.46 * rate))]


def envelope(signal: Array, rate: int, centre: float) -> Array:
    """A fourth-order gammatone, a half-wave rectifier, and a low-pass at 1 kHz."""
    t = np.arange(round(0.02 * rate)) / rate
    decay = t**3 * np.exp(-2 * np.pi * 1.019 * (24.7 + centre / 9.26449) * t)
    channel = dsp.oaconvolve(signal, 2 * decay / decay.sum() * np.cos(2 * np.pi * centre * t))[: len(signal)]
    return dsp.sosfiltfilt(dsp.butter(4, 1000, fs=rate, output="sos"), np.maximum(channel, 0))


def autocorrelation(windows: Array) -> Array:
    """Eq. 2.2, the unbiased estimate, for each row."""
    size = windows.shape[1]
    padded = 2 ** int(np.log2(size) + 2)
    return np.fft.irfft(np.abs(np.fft.rfft(windows, padded)) ** 2)[:, :size] / (size - np.arange(size))


def channel_pitches(acf: Array, rate: int) -> Array:
    """§3.3.2: the whole lag, from 80 to 1000 Hz, whose first three multiples sum highest.

    The paper's division by lag 0 and subtraction of the mean would not change the winner.
    """
    lags = np.arange(int(np.ceil(rate / 1000)), rate // 80 + 1)
    return rate / lags[(acf[:, lags] + acf[:, 2 * lags] + acf[:, 3 * lags]).argmax(1)]


def largest_cluster(midi: Array) -> tuple[float, float]:
    """§3.3.3 and §3.3.4: neighbours under 50 cents apart are one cluster. Its mean, and its share of all."""
    rising = np.sort(midi)
    cluster = max(np.split(rising, np.flatnonzero(np.diff(rising) >= 0.5) + 1), key=len)
    return cluster.mean(), len(cluster) / len(midi)


def correlogram(signal: Array, rate: int) -> Array:
    """(frames, 2): pitch and reliability."""
    windows = (frames(envelope(signal, rate, c), rate // 20, rate // 100) for c in channel_centres(rate))
    pitches = np.column_stack([channel_pitches(autocorrelation(each), rate) for each in windows])
    return np.array([largest_cluster(midi) for midi in to_midi(pitches)])


def estimates(signal: Array, rate: int) -> Array:
    """(frames, 2, 2): cancellation's pitch and reliability, then the correlogram's."""
    cancelled = cancel_semitones(signal, rate)
    hz, reliability = twm(cancelled, rate, 80, 1000, window_s=0.05, range_db=14, most_peaks=20)
    return np.stack((np.column_stack((to_midi(hz), reliability)), correlogram(signal, rate)), axis=1)


def histograms(found: Array, true_midi: Array) -> Array:
    """§3.4.2: the logarithms of P1, P2 and P3 for each estimator, with one count added to each bin."""
    log_p = np.empty((found.shape[1], 3, BINS))
    for k, (midi, reliability) in enumerate(found.transpose(1, 2, 0)):
        right, voiced = np.abs(midi - true_midi) <= 0.5, true_midi > 0
        for case, chosen in enumerate((true_midi == 0, voiced & right, voiced & ~right)):
            counts = 1 + np.bincount((reliability[chosen] * (BINS - 1) + 0.5).astype(int), minlength=BINS)
            log_p[k, case] = np.log(counts / counts.sum())
    return log_p


def transcribe(signal: Array, rate: int, log_p: Array) -> Array:
    """A MIDI number every 10 ms, 0 in silence."""
    return viterbi(estimates(signal, rate), log_p, Model())
