"""McLeod, Schramm, Steedman and Benetos 2017, over a whole recording at 16 kHz.

Axes: w frequency, t time, v voice type, p pitch, s singer, o vowel, f tuning shift.
Repairs: the median filter leaves a small floor, or a pitch once at zero could never return; and the threshold
applies to a note's share of a typical frame, so that the recording's gain does not matter.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.signal import fftconvolve, find_peaks

from offline_ref.voice_assignment import assign, pitch_priors

Array = NDArray[np.float64]

RATE, HOP = 16000, 320
BIN_MIDI = 29.6 + np.arange(420) / 5
BIN_HZ = 440 * 2 ** ((BIN_MIDI - 69) / 12)
WINDOW_S = np.minimum(1 / (7.5 + 0.005 * BIN_HZ), 0.128)
KEYS = np.arange(36.0, 88)
TYPES = ("S", "A", "T", "baritone", "B")
ITERATIONS, MEDIAN_FRAMES, ALPHA, THRESHOLD, T1, T2 = 15, 13, 0.1, 0.03, 1, 3


class Parameters(NamedTuple):
    singer: Array  # (t, p, s)
    vowel: Array  # (t, p, o)
    shift: Array  # (t, p, f)
    pitch: Array  # (t, v, p)
    mixture: Array  # (v,)


def normalised(values: Array) -> Array:
    return (values + 1e-300) / (values + 1e-300).sum(axis=-1, keepdims=True)


def variable_q(audio: Array) -> Array:
    """(t, w): the amplitude at each bin, through a Hann window of the bin's own length."""
    time_s = np.arange(-1024, 1025) / RATE
    bins = []
    for hz, length_s in zip(BIN_HZ, WINDOW_S, strict=True):
        window = np.cos(np.pi * time_s / length_s) ** 2 * (np.abs(time_s) < length_s / 2)
        atom = 2 * window / window.sum() * np.exp(2j * np.pi * hz * time_s)
        bins.append(np.abs(fftconvolve(audio, atom, "same")[::HOP]))
    return np.transpose(bins)


def dictionary(partials: Array) -> Array:
    """P(w | s, p, f, o, v) as (v, p, s, o, f, w), from the amplitudes of partials, (v, p, s, o, h)."""
    x = (BIN_HZ[:, None] - BIN_HZ) * WINDOW_S
    lobes = (np.sinc(x) + np.sinc(x - 1) / 2 + np.sinc(x + 1) / 2) * (np.abs(x) < 2)
    harmonics = np.round(60 * np.log2(np.arange(1, partials.shape[-1] + 1))).astype(int)
    bins = 30 + np.arange(len(KEYS) * 5).reshape(-1, 5, 1) + harmonics
    peaks = lobes[np.minimum(bins, len(BIN_HZ) - 1)] * (bins[:, -1:, :, None] < len(BIN_HZ))
    templates = np.einsum("vpsoh,pfhw->vpsofw", partials, peaks, optimize=True)
    return templates / np.maximum(templates.sum(axis=-1, keepdims=True), 1e-300)


def em_step(spectrogram: Array, templates: Array, now: Parameters) -> Parameters:
    """Eq. 2 to 7. `pitch` is left as a share of each frame, not yet normalised for each voice."""
    weights = np.einsum("tps,tpo,tpf,tvp,v->tvpsof", *now, optimize=True)
    flat = templates.reshape(-1, templates.shape[-1])
    model = weights.reshape(len(weights), -1) @ flat
    posterior = weights * ((normalised(spectrogram) / (model + 1e-30)) @ flat.T).reshape(weights.shape)
    singer, vowel, shift = (normalised(np.einsum(f"tvpsof->tp{axis}", posterior)) for axis in "sof")
    pitch = np.einsum("tvpsof->tvp", posterior)
    return Parameters(singer, vowel, shift, pitch, normalised(spectrogram.sum(axis=1) @ pitch.sum(axis=2)))


def detect(spectrogram: Array, now: Parameters) -> list[Array]:
    """§2.1.1: each frame's pitches, strongest first, moved to the spectrogram's peaks, one to a semitone."""
    energy = spectrogram.sum(axis=1) / (np.percentile(spectrogram.sum(axis=1), 75) + 1e-30)
    activations = np.einsum("t,v,tvp,tpf->tpf", energy, now.mixture, now.pitch, now.shift).reshape(
        len(energy), -1
    )
    pitches, before = [], np.zeros(0, int)
    for frame, activation in zip(spectrogram, activations, strict=True):
        active = 30 + np.flatnonzero(activation > THRESHOLD)
        found: dict[int, float] = {}
        peaks = [peak for peak in find_peaks(frame)[0] if 30 <= peak < 30 + len(activation)]
        for peak in sorted(peaks, key=lambda peak: -activation[peak - 30]):
            if (np.abs(active - peak) <= T1).any() or (np.abs(before - peak) < T2).any():  # eq. 9
                found.setdefault(round(BIN_MIDI[peak]), BIN_MIDI[peak])
        pitches.append(np.array(list(found.values())))
        before = active
    return pitches


def match_types(pitch: Array, priors: Array) -> list[int]:
    """Eq. 19, from the lowest voice up."""
    agreement, types = np.einsum("tvp,tip->iv", pitch, priors), list[int]()
    for row in agreement[::-1]:
        types.insert(0, max(set(range(len(row))) - set(types), key=row.__getitem__))
    return types


def observe(pitches: list[Array], now: Parameters, types: list[int]) -> list[tuple[Array, Array]]:
    posterior = normalised(np.einsum("v,tvp->tpv", now.mixture, now.pitch) + 1e-12)[:, :, types]
    return [(midi, posterior[t, np.round(midi - KEYS[0]).astype(int)].T) for t, midi in enumerate(pitches)]


def transcribe(audio: Array, partials: Mapping[str, Array], feedback: bool = True, seed: int = 0) -> Array:
    """(frames of 20 ms, 4): soprano, alto, tenor and bass in MIDI numbers, 0 in rests."""
    spectrogram, rng = variable_q(audio), np.random.default_rng(seed)
    templates = dictionary(np.array([partials[name] for name in TYPES], float))
    frames, (v, p, s, o, f, _) = len(spectrogram), templates.shape
    shapes = (frames, p, s), (frames, p, o), (frames, p, f), (frames, v, p), (v,)
    now, types = Parameters(*(normalised(1 + rng.random(shape)) for shape in shapes)), list[int]()
    for iteration in range(2 * ITERATIONS):
        now = em_step(spectrogram, templates, now)
        smooth = median_filter(now.pitch, (MEDIAN_FRAMES, 1, 1), mode="nearest")
        now = now._replace(pitch=normalised(smooth + 1e-6 * now.pitch))
        if iteration == ITERATIONS:
            # Five voices that must take every note; the top one is there to soak up overtones.
            strongest = [midi[:5] for midi in detect(spectrogram, now)]
            sung = assign([(midi, np.ones((5, len(midi)))) for midi in strongest], 5, use_all=True)
            sung = np.where(sung[:, -1:] > 0, sung, np.roll(sung, 1, axis=1))[:, 1:]
            types = match_types(now.pitch, pitch_priors(sung, KEYS))
        elif iteration > ITERATIONS and (feedback or iteration == 2 * ITERATIONS - 1):
            sung = assign(observe(detect(spectrogram, now), now, types), 4)
        if iteration >= ITERATIONS and feedback:
            guided = normalised(pitch_priors(sung, KEYS) * now.pitch[:, types])  # eq. 18
            now.pitch[:, types] = ALPHA * now.pitch[:, types] + (1 - ALPHA) * guided  # eq. 17
    return sung
