"""Singers who can sing any line: recorded ones, note by note at another speed, and synthetic ones.

Each returns its audio and its true pitch, in MIDI numbers every 10 ms and 0 where it is silent.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import soxr
from scipy.ndimage import gaussian_filter1d, median_filter

from intona.analysis.choir.spectrogram import RATE
from intona.dsp.kernel import kernel
from tools.training.choir import vowels
from tools.training.choir.part_writing import draw

STEP = RATE // 100
OVERSAMPLING = 2
FADE_FRAMES = 2


class Take(NamedTuple):
    """One recorded note with the consonant before it, at unit RMS. `bend` is NaN where it has no pitch."""

    samples: np.ndarray
    bend: np.ndarray
    midi: float
    lead_frames: int


def cut_notes(samples, midi):
    """Split a solo recording, whose pitch every 10 ms is `midi`, into its steady notes."""
    smooth, edges = median_filter(midi, 15), [0]
    for frame in range(1, len(midi)):
        has_moved = abs(smooth[frame] - np.median(smooth[edges[-1] : frame][:40])) > 0.75
        if (midi[frame] > 0) != (midi[frame - 1] > 0) or (midi[frame] > 0 and has_moved):
            edges.append(frame)
    fine, stride = soxr.resample(samples, RATE, RATE * OVERSAMPLING), STEP * OVERSAMPLING
    for start, end in pairwise(edges):
        centre = np.median(midi[start:end])
        if end - start < 18 or centre == 0 or np.abs(midi[start:end] - centre).max() > 5:
            continue
        lead, tail = _unvoiced(midi[:start][::-1], 8), _unvoiced(midi[end:], 6)
        first, last = start - lead, end + tail
        piece = fine[first * stride : last * stride] / fine[start * stride : end * stride].std()
        bend = np.where(midi[first:last] > 0, midi[first:last] - centre, np.nan)
        yield Take(piece, bend[: len(piece) // stride], float(centre), lead)


def _unvoiced(midi, most):
    return int(np.argmax(np.append(midi[:most], 1) > 0))


def wander(frames, smoothness, rng):
    """A random curve of unit RMS."""
    return gaussian_filter1d(rng.standard_normal(frames), smoothness) * np.sqrt(3.5 * smoothness)


def _spans(line, frames):
    for note in line:
        start, end = max(round(note.onset_s * 100), 0), min(round(note.offset_s * 100), frames)
        if end - start > 2 * FADE_FRAMES:
            yield start, end, note


def _melody(line, frames, glide_frames):
    """The written pitch at every frame, held through rests and rounded off between notes."""
    midi = np.full(frames, 60.0)
    last_end = 0
    for start, end, note in _spans(line, frames):
        midi[(last_end + start) // 2 if last_end else 0 :] = note.midi
        last_end = end
    return gaussian_filter1d(midi, glide_frames, mode="nearest")


def _vibrato(frames, semitones, rng):
    cycles = np.cumsum(rng.uniform(4.5, 6.8) * (1 + 0.06 * wander(frames, 20, rng))) / 100 + rng.random()
    return semitones * np.clip(1 + 0.4 * wander(frames, 25, rng), 0, 2) * np.sin(2 * np.pi * cycles)


def _per_sample(curve):
    return np.interp(np.arange(len(curve) * STEP), np.arange(len(curve)) * STEP, curve)


class RecordedSinger:
    def __init__(self, takes):
        self.takes = takes
        self._midi = np.array([take.midi for take in takes])
        self._frames = np.array([len(take.bend) for take in takes])
        self.centre_midi = float(np.median(self._midi))

    def sing(self, line, frames, rng):
        audio, truth = np.zeros(frames * STEP, np.float32), np.zeros(frames)
        melody = _melody(line, frames, rng.uniform(1, 3.5))
        melody += _vibrato(frames, rng.uniform(0.1, 0.5) * (rng.random() < 0.2), rng)
        size = rng.normal(0, 1.2)
        for start, end, note in _spans(line, frames):
            gain, slurred = 10 ** (rng.normal(0, 2) / 20), note.slurred
            start, end = max(start - FADE_FRAMES // 2, 0), min(end + FADE_FRAMES // 2, frames)
            while end - start > FADE_FRAMES + 1:
                take = self._choose(note.midi - size, end - start, rng)
                piece, midi = _replay(take, melody[start:end], slurred)
                audio[start * STEP :][: len(piece)] += gain * piece
                truth[start + 1 : start + len(midi)] = midi[1:]
                start, slurred = start + max(len(midi) - FADE_FRAMES, 1), True
        return audio, truth

    def _choose(self, midi, frames, rng):
        shift = midi - self._midi
        cover = self._frames / (frames * 2 ** (shift / 12))
        weights = np.minimum(cover, 1) ** 4 / np.maximum(cover, 1) / (1 + (shift / 2.5) ** 2) ** 4
        return self.takes[draw(rng, weights)]


def _replay(take, melody, slurred):
    """As much of `melody` as the take lasts for. A slurred note leaves out the take's attack."""
    speed = 2 ** ((melody - take.midi) / 12)
    skip = take.lead_frames + 4 if slurred else max(take.lead_frames - len(melody) // 5, 0)
    place = skip + np.cumsum(speed) - speed
    count = int(np.searchsorted(place + speed, len(take.bend) - 1))
    piece = np.zeros(count * STEP, np.float32)
    _read(take.samples, skip * STEP * OVERSAMPLING, speed * OVERSAMPLING, piece)
    return piece, np.nan_to_num(melody[:count] + take.bend[np.round(place[:count]).astype(int)])


@kernel
def _read(samples, start, speed, out):
    place = float(start)
    for n in range(len(out)):
        whole = int(place)
        fade = np.sqrt(min(min(n, len(out) - n) / (FADE_FRAMES * STEP), 1.0))
        out[n] = fade * (samples[whole] + (place - whole) * (samples[whole + 1] - samples[whole]))
        place += speed[n // STEP]


def synthetic_singer(line, frames, kind, rng):
    """A new throat and manner each time, from dead straight to operatic."""
    human = rng.uniform(0.3, 1.3) * (rng.random() < 0.88)
    midi = _melody(line, frames, 0.3 + human * rng.uniform(1, 3))
    midi += human * (0.08 * wander(frames, 12, rng) + 0.04 * wander(frames, 1.5, rng))
    midi += _vibrato(frames, rng.uniform(0.03, 0.85) ** 1.5 * (rng.random() < 0.7), rng)
    level, hiss, formants_hz, scoop = _syllables(line, frames, rng)
    midi -= human * scoop
    formants_hz *= vowels.TRACT[kind] * rng.lognormal(0, 0.05) * rng.lognormal(0, 0.04, 5)
    f0_hz = 440 * 2 ** ((midi - 69) / 12)
    count = int(np.clip(6000 / f0_hz.min(), 4, 40))
    tilt = vowels.TILT[kind] + rng.uniform(-0.7, 0.5)
    amplitudes = vowels.partials(f0_hz, formants_hz, tilt, count, rng.uniform(0.7, 2))
    amplitudes *= rng.lognormal(0, 0.25, count) * (f0_hz[:, None] * np.arange(1, count + 1) < 7600)
    amplitudes[:, 0] *= rng.lognormal(0.1, 0.5)
    swell = np.exp(human * (0.2 * wander(frames, 20, rng) + 0.05 * wander(frames, 1.5, rng)))
    amplitudes *= (gaussian_filter1d(level, 1) * swell / np.sqrt((amplitudes**2).sum(axis=1) / 2))[:, None]
    audio = np.zeros(frames * STEP, np.float32)
    _add_partials(f0_hz, amplitudes, rng.random(), audio)
    breath = gaussian_filter1d(hiss + level * 10 ** rng.uniform(-3, -1.4), 1)
    audio += _per_sample(breath) * np.diff(rng.standard_normal(len(audio) + 1, np.float32))
    return audio, np.where(level > 0, midi, 0)


def _syllables(line, frames, rng):
    """For each frame: the voice's level, the consonants' level, the formants, and the scoop in semitones."""
    level, hiss, scoop = np.zeros((3, frames))
    formants_hz = np.tile(vowels.FORMANTS_HZ[rng.integers(5)], (frames, 1))
    for start, end, note in _spans(line, frames):
        level[start:end] = 10 ** (rng.normal(0, 2) / 20)
        if note.slurred:
            continue
        formants_hz[start:] = vowels.FORMANTS_HZ[rng.integers(5)] * rng.lognormal(0, 0.06, 5)
        scoop[start:end] = rng.normal(0.4, 0.6) * np.exp(-np.arange(end - start) / rng.uniform(3, 9))
        consonant = slice(max(start - rng.integers(3, 10), 0), start)
        if rng.random() < 0.45:
            level[consonant], hiss[consonant] = 0, rng.uniform(0, 0.2)
        else:
            level[consonant] *= rng.uniform(0.25, 1)
            formants_hz[consonant, 0] = 260
    return level, hiss, gaussian_filter1d(formants_hz, 2, axis=0), gaussian_filter1d(scoop, 1)


@kernel
def _add_partials(f0_hz, amplitudes, phase, out):
    """A frame at a time, by sin((h + 1)x) = 2 cos(x) sin(hx) - sin((h - 1)x)."""
    twice_cos, now, before = np.empty(STEP), np.empty(STEP), np.empty(STEP)
    for frame in range(len(f0_hz) - 1):
        for n in range(STEP):
            phase += (f0_hz[frame] + (f0_hz[frame + 1] - f0_hz[frame]) * n / STEP) / RATE
            twice_cos[n], now[n], before[n] = 2 * np.cos(2 * np.pi * phase), np.sin(2 * np.pi * phase), 0
        phase %= 1
        block = out[frame * STEP :]
        for h in range(amplitudes.shape[1]):
            first, slope = amplitudes[frame, h], (amplitudes[frame + 1, h] - amplitudes[frame, h]) / STEP
            for n in range(STEP):
                block[n] += (first + slope * n) * now[n]
                now[n], before[n] = twice_cos[n] * now[n] - before[n], now[n]
