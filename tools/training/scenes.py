"""Training examples: a stretch of a voice, moved in pitch and put in a room with noise or a band."""

from dataclasses import dataclass

import numpy as np
import soxr
from scipy import fft

from intona.analysis.network.features import HOP, RATE_HZ
from intona.dsp.kernel import kernel
from tools.training import synthesis
from tools.training.corpus import HOP_S, Clip, Corpus, contour_at
from tools.training.synthesis import Random

# In the pool at a time; they are replaced as training goes.
SYNTHETIC_VOICES, SYNTHETIC_INSTRUMENTS, CROWDS = 300, 200, 30


def _rms(audio: np.ndarray) -> float:
    return float(np.sqrt(np.mean(audio**2))) + 1e-9


def _decibels(rng: Random, low: float, high: float) -> float:
    return 10 ** (rng.uniform(low, high) / 20)


def _replay(audio: np.ndarray, start: int, speed: float, count: int) -> np.ndarray:
    """`count` samples from `start`, played at `speed` like a tape; silence outside the recording."""
    piece = np.zeros(int(count * speed) + 32, np.float32)
    inside = audio[max(start, 0) : max(start + len(piece), 0)]
    piece[max(-start, 0) :][: len(inside)] = inside
    return piece[:count] if speed == 1 else soxr.resample(piece, RATE_HZ * speed, RATE_HZ, "LQ")[:count]


def excerpt(rng: Random, takes: list[np.ndarray], count: int, shift_st: float) -> np.ndarray:
    """A random stretch of one of the takes, at unit level."""
    take, speed = takes[rng.integers(len(takes))], 2 ** (rng.uniform(-shift_st, shift_st) / 12)
    return _replay(take, int(rng.uniform(0, max(len(take) - count * speed, 0))), speed, count) / _rms(
        take[::7]
    )


def _crop(rng: Random, clip: Clip, frames: int, shift_st: float) -> Clip:
    speed, count = 2 ** (shift_st / 12), frames * HOP
    start = int(rng.uniform(-0.3 * RATE_HZ, max(len(clip.audio) - 0.9 * count * speed, 1)))
    known_s = np.arange(len(clip.midi)) * HOP_S
    times_s = start / RATE_HZ + np.arange(frames + 1) * HOP_S * speed
    midi, sure = contour_at(times_s, known_s, clip.midi)
    notes = np.column_stack([(clip.notes[:, :2] - start / RATE_HZ) / speed, clip.notes[:, 2] + shift_st])
    notes = notes[(notes[:, 1] > 0) & (notes[:, 0] < frames * HOP_S + 0.1)]
    notes[:, 0] = np.maximum(notes[:, 0], 0)
    level = _rms(clip.audio[::7])
    return Clip(
        clip.name,
        _replay(clip.audio, start, speed, count) / level,
        (midi + shift_st) * (midi > 0),
        np.interp(times_s, known_s, clip.midi_trust) * sure,
        notes,
        np.interp(times_s, known_s, clip.notes_trust),
        None if clip.band is None else _replay(clip.band, start, speed, count) / _rms(clip.band[::7]),
    )


@kernel
def _warp(audio: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """Played at a speed that wavers about 1, given for each sample; by cubic interpolation."""
    warped, place = np.zeros_like(audio), 0.0
    for n in range(len(audio)):
        at, x = int(place), place % 1
        if 1 <= at < len(audio) - 2:
            a, b, c, d = audio[at - 1], audio[at], audio[at + 1], audio[at + 2]
            warped[n] = b + x / 2 * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
        place += speed[n]
    return warped


def _per_sample(curve: np.ndarray, count: int) -> np.ndarray:
    return np.interp(np.arange(count), np.linspace(0, count, len(curve)), curve)


def _add_vibrato(rng: Random, scene: Clip) -> None:
    """Few of the recorded singers have a trained vibrato. This one moves no label by more than 3 ms."""
    frames = len(scene.midi)
    depth = rng.uniform(0.015, 0.075) * _per_sample(rng.uniform(0.4, 1.2, 5), frames)
    phase = 2 * np.pi * HOP_S * np.cumsum(rng.uniform(4.8, 7) * _per_sample(rng.normal(1, 0.05, 6), frames))
    speed = 1 + depth * np.sin(phase + rng.uniform(0, 2 * np.pi))
    scene.audio = _warp(scene.audio, _per_sample(speed, len(scene.audio)))
    scene.midi = (scene.midi + 12 * np.log2(speed)) * (scene.midi > 0)


def babble(rng: Random, voices: list[np.ndarray], seconds: int = 6) -> np.ndarray:
    """People talking across a room: several voices, chopped into syllables whose pitch never rests."""
    count = seconds * RATE_HZ
    crowd = np.zeros(count, np.float32)
    for _ in range(rng.integers(3, 9)):
        speed = np.exp(_per_sample(rng.normal(0, rng.uniform(0.1, 0.2), 6 * seconds), count))
        syllables = _per_sample(rng.normal(0.3, 1, 12 * seconds).clip(0), count)
        crowd += _warp(excerpt(rng, voices, count, 4), speed / speed.mean()) * syllables
    return colour(rng, colour(rng, crowd, room_odds=1), room_odds=0.6)


def colour(rng: Random, audio: np.ndarray, room_odds: float) -> np.ndarray:
    """Through a random microphone and, at these odds, a room. The level stays."""
    size = fft.next_fast_len(len(audio) + RATE_HZ // 2, real=True)
    hz = np.maximum(fft.rfftfreq(size, 1 / RATE_HZ), 1).astype(np.float32)
    knots_db = rng.normal(0, rng.choice([1, 3, 5]), 9) + rng.normal(0, 4) * np.linspace(-1, 1, 9)
    response = np.interp(hz, np.geomspace(60, 8000, 9), 10 ** (knots_db / 20)).astype(np.float32)
    if rng.random() < 0.25:
        response /= 1 + np.square(rng.uniform(80, 350) / hz)
    if rng.random() < 0.15:
        response *= np.clip((rng.uniform(3400, 7000) - hz) / 300, 0, 1)
    spectrum = fft.rfft(audio, size) * response
    if rng.random() < room_odds:
        times_s = np.arange(RATE_HZ // 2, dtype=np.float32) / RATE_HZ
        tail = rng.standard_normal(len(times_s), np.float32) * 10 ** (-3 * times_s / rng.uniform(0.15, 0.9))
        tail[: rng.integers(1, 300)] = 0
        tail *= _decibels(rng, -14, 5) / np.linalg.norm(tail)
        tail[0] = 1
        spectrum *= fft.rfft(tail, size)
    coloured = fft.irfft(spectrum, size)[: len(audio)]
    return coloured * (_rms(audio) / _rms(coloured))


def made_up_noise(rng: Random, count: int) -> np.ndarray:
    """Hiss, rumble or wind, sometimes with knocks that ring, and mains hum."""
    hz = np.maximum(fft.rfftfreq(count, 1 / RATE_HZ), 20)
    shape = hz ** -rng.uniform(0, 1.3)
    noise = rng.standard_normal(count, np.float32)
    kind = rng.integers(4)
    if kind == 1:
        noise *= np.exp(np.interp(np.arange(count), np.linspace(0, count, 12), rng.normal(0, 1, 12)))
    if kind == 2:
        noise *= 0.03
        for at in rng.integers(count - 2000, size=rng.integers(2, 12)):
            noise[at : at + 2000] += rng.standard_normal(2000) * np.exp(
                -np.arange(2000) / rng.uniform(5, 300)
            )
    if kind in (1, 2):
        for centre_hz in np.exp(rng.uniform(4.5, 8.3, 3)):
            shape = shape * (1 + rng.uniform(0, 6) / (1 + ((hz / centre_hz - 1) * rng.uniform(3, 25)) ** 2))
    noise = fft.irfft(fft.rfft(noise) * shape.astype(np.float32), count)
    noise /= _rms(noise)
    if kind == 3 and rng.random() < 0.5:
        phase = 2 * np.pi * rng.choice([50, 60]) * np.arange(count, dtype=np.float32) / RATE_HZ
        noise = noise * rng.uniform(0.2, 1) + sum(
            rng.random() * np.sin(h * phase) / h**0.5 for h in range(1, 6)
        )
    return noise


@dataclass
class Scenes:
    """Draws examples for the solo network or, if `accompanied`, for the one that hears through a band."""

    corpus: Corpus
    rng: Random
    accompanied: bool
    synthetic_s: int = 6

    def __post_init__(self) -> None:
        self._voices = [
            synthesis.voice(self.rng, self.accompanied, self.synthetic_s) for _ in range(SYNTHETIC_VOICES)
        ]
        self._instruments = [
            synthesis.instrument(self.rng) for _ in range(SYNTHETIC_INSTRUMENTS * self.accompanied)
        ]
        self._bands = [clip.band for clip in self.corpus.mir1k if clip.band is not None]
        self._talkers = [clip.audio for clip in self.corpus.mir1k + self.corpus.ssvd]
        self._crowds = [babble(self.rng, self._talkers) for _ in range(CROWDS)]

    def draw(self, frames: int) -> Clip:
        rng, count = self.rng, frames * HOP
        scene = self._voice(frames)
        if rng.random() < 0.07:
            scene = Clip(
                "nobody",
                0 * scene.audio,
                0 * scene.midi,
                np.ones(frames + 1),
                scene.notes[:0],
                np.ones(frames + 1),
            )
        audio = scene.audio
        if rng.random() < 0.75:
            audio = colour(rng, audio, room_odds=0.4)
        if self.accompanied and rng.random() < 0.93:
            audio = audio + self._band(scene, count) * _decibels(rng, -7, 4)
        if not self.accompanied and rng.random() < 0.15:  # the backing track, leaking from headphones
            audio = audio + excerpt(rng, self._bands, count, 3) * _decibels(rng, -40, -20) * scene.midi.any()
        if rng.random() < (0.15 if self.accompanied else 0.6) or not audio.any():
            audio = audio + self._noise(count, alone=not audio.any()) * (
                _decibels(rng, -16, -5) if rng.random() < 0.45 else _decibels(rng, -45, -16)
            )
        if rng.random() < 0.05:
            limit = abs(audio).max() * rng.uniform(0.15, 0.8)
            audio = audio.clip(-limit, limit)
        scene.audio = (0.05 * audio).astype(np.float32)
        return scene

    def _voice(self, frames: int) -> Clip:
        rng, corpus = self.rng, self.corpus
        odds = [0.2, 0.52, 0.1, 0.18] if self.accompanied else [0.46, 0.24, 0.06, 0.24]
        # No chorister is held back, so there MIR-1K takes their share.
        clips = (corpus.ssvd, corpus.mir1k, corpus.csd or corpus.mir1k, self._voices)[rng.choice(4, p=odds)]
        if clips is self._voices and rng.random() < 0.1:
            clips[rng.integers(len(clips))] = synthesis.voice(rng, self.accompanied, self.synthetic_s)
        clip = clips[rng.integers(len(clips))]
        low, high = np.percentile(clip.notes[:, 2], [0, 100])
        reach_st = 1 if clips is self._voices else rng.choice([1, 4, 10], p=[0.35, 0.47, 0.18])
        shift_st = np.clip(rng.uniform(-reach_st, reach_st), min(36 - low, 0), max(86 - high, 0))
        scene = _crop(rng, clip, frames, float(shift_st))
        if clips is not self._voices and rng.random() < (0.18 if self.accompanied else 0.08):
            _add_vibrato(rng, scene)
        return scene

    def _noise(self, count: int, alone: bool) -> np.ndarray:
        rng = self.rng
        noise = (
            excerpt(rng, self.corpus.noise, count, 9) if rng.random() < 0.55 else made_up_noise(rng, count)
        )
        if rng.random() < (0.35 if alone else 0.12):
            if rng.random() < 0.1:
                self._crowds[rng.integers(CROWDS)] = babble(rng, self._talkers)
            noise = 0.8 * (excerpt(rng, self._crowds, count, 2) + noise * _decibels(rng, -20, 0))
        return noise

    def _band(self, scene: Clip, count: int) -> np.ndarray:
        rng = self.rng
        if rng.random() < 0.03:
            self._instruments[rng.integers(len(self._instruments))] = synthesis.instrument(rng)
        # The song's own band is the hardest: it plays the singer's notes.
        own = scene.band is not None and rng.random() < 0.5
        band = scene.band if own else excerpt(rng, self._bands, count, 5)
        kind = rng.random()
        if kind < 0.16:
            band = excerpt(rng, self._instruments, count, 2)
        elif kind < 0.3:
            band = 0.75 * band + excerpt(rng, self._instruments, count, 2) * rng.uniform(0.3, 0.8)
        elif kind < 0.4:
            band = 0.7 * (band + excerpt(rng, self._bands, count, 7))
        return colour(rng, band, room_odds=0.2) if rng.random() < 0.4 else band
