"""Training examples: a stretch of a voice, moved in pitch and put in a room with noise or a band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import soxr
from scipy import fft

from intona.analysis.network.features import HOP, RATE_HZ
from intona.dsp.kernel import kernel
from tools.training import noises, synthesis
from tools.training.corpus import HOP_S, Clip, Corpus, contour_at
from tools.training.noises import per_sample, rms
from tools.training.synthesis import Random

# In the pool at a time; they are replaced as training goes.
ADDITIVE_POOL_S, INSTRUMENTS, CROWDS = 900, 120, 20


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
    take = np.tile(take, int(count * speed / len(take)) + 1) if len(take) < count * speed else take
    start = int(rng.uniform(0, len(take) - count * speed))
    return _replay(take, start, speed, count) / rms(take[::31])


def crop(rng: Random, clip: Clip, frames: int, shift_st: float) -> Clip:
    speed, count = 2 ** (shift_st / 12), frames * HOP
    start = int(rng.uniform(-0.3 * RATE_HZ, max(len(clip.audio) - 0.9 * count * speed, 1)))
    known_s = np.arange(len(clip.midi)) * HOP_S
    times_s = start / RATE_HZ + np.arange(frames + 1) * HOP_S * speed
    midi, sure = contour_at(times_s, known_s, clip.midi)
    notes = np.column_stack([(clip.notes[:, :2] - start / RATE_HZ) / speed, clip.notes[:, 2] + shift_st])
    notes = notes[(notes[:, 1] > 0) & (notes[:, 0] < frames * HOP_S + 0.1)]
    notes[:, 0] = np.maximum(notes[:, 0], 0)
    level = rms(clip.audio[::31])
    return Clip(
        clip.name,
        _replay(clip.audio, start, speed, count) / level,
        (midi + shift_st) * (midi > 0),
        np.interp(times_s, known_s, clip.midi_trust) * sure,
        notes,
        np.interp(times_s, known_s, clip.notes_trust),
        None if clip.band is None else _replay(clip.band, start, speed, count) / rms(clip.band[::31]),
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


def _add_vibrato(rng: Random, scene: Clip) -> None:
    """Few of the recorded singers have a trained vibrato. This one moves no label by more than 3 ms."""
    frames = len(scene.midi)
    depth = rng.uniform(0.015, 0.075) * per_sample(rng.uniform(0.4, 1.2, frames // 50 + 2), frames)
    phase = (
        2
        * np.pi
        * HOP_S
        * np.cumsum(rng.uniform(4.8, 7) * per_sample(rng.normal(1, 0.05, frames // 40 + 2), frames))
    )
    speed = 1 + depth * np.sin(phase + rng.uniform(0, 2 * np.pi))
    scene.audio = _warp(scene.audio, per_sample(speed, len(scene.audio)))
    scene.midi = (scene.midi + 12 * np.log2(speed)) * (scene.midi > 0)


def babble(rng: Random, voices: list[np.ndarray], seconds: int = 6) -> np.ndarray:
    """People talking across a room: several voices, chopped into syllables whose pitch never rests."""
    count = seconds * RATE_HZ
    crowd = np.zeros(count, np.float32)
    for _ in range(rng.integers(3, 9)):
        speed = np.exp(per_sample(rng.normal(0, rng.uniform(0.1, 0.2), 6 * seconds), count))
        syllables = per_sample(rng.normal(0.3, 1, 12 * seconds).clip(0), count)
        crowd += _warp(excerpt(rng, voices, count, 4), speed / speed.mean()) * syllables
    return colour(rng, colour(rng, crowd, room_odds=1), room_odds=0.6)


def colour(rng: Random, audio: np.ndarray, room_odds: float, rooms: Sequence[np.ndarray] = ()) -> np.ndarray:
    """Through a random microphone and, at these odds, a room: made up, or one of `rooms`. The level stays."""
    size = fft.next_fast_len(len(audio) + RATE_HZ, real=True)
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
        if rooms and rng.random() < 0.5:
            tail = rooms[rng.integers(len(rooms))] * np.float32(_decibels(rng, -20, -2))
        tail[0] = 1
        spectrum *= fft.rfft(tail, size)
    coloured = fft.irfft(spectrum, size)[: len(audio)]
    return coloured * (rms(audio) / rms(coloured))


@dataclass
class Scenes:
    """Draws examples for `solo` or, if `accompanied`, for `mix`.

    `shares` says how often each of the corpus's sets is sung from, and the additive voices of `synthesis`.
    "mains", "vibrato" and "straight" each stand alone, for scenes about those hard cases.
    """

    corpus: Corpus
    rng: Random
    accompanied: bool
    shares: dict[str, float]
    additive_s: int = 6

    def __post_init__(self) -> None:
        voices = self.corpus.voices
        additive = ADDITIVE_POOL_S // self.additive_s * ("additive" in self.shares)
        self._sets = voices | {"additive": [self._additive() for _ in range(additive)]}
        self._names = [name for name in self.shares if name in self._sets]
        self._instruments = [synthesis.instrument(self.rng) for _ in range(INSTRUMENTS * self.accompanied)]
        self._bands = [clip.band for clip in voices["mir1k"] if clip.band is not None]
        self._talkers = [clip.audio for clip in voices["mir1k"] + voices["ssvd"]]
        self._crowds = [babble(self.rng, self._talkers) for _ in range(CROWDS)]

    def draw(self, frames: int) -> Clip:
        rng, count = self.rng, frames * HOP
        scene, ones = self._voice(frames), np.ones(frames + 1)
        if "vibrato" in self.shares and rng.random() < 0.7:  # as from a synthesiser, with no room
            scene.audio = (0.05 * scene.audio).astype(np.float32)
            return scene
        is_about_mains = "mains" in self.shares  # basses on its pitches, and buzz alone
        if rng.random() < (0.4 if is_about_mains else 0.07):
            scene = Clip("nobody", 0 * scene.audio, 0 * scene.midi, ones, scene.notes[:0], ones)
        audio, alone = scene.audio, not scene.midi.any()
        if rng.random() < (0.4 if alone and not is_about_mains else 0.15):
            audio = audio + noises.interruptions(rng, np.repeat(scene.midi[:-1] == 0, HOP))
        if rng.random() < 0.75:
            audio = colour(rng, audio, 0.35, self.corpus.rooms)
        if self.accompanied and rng.random() < (0.4 if "straight" in self.shares else 0.93):
            audio = audio + self._band(scene, count) * _decibels(rng, -7, 4)
        if not (self.accompanied or alone) and rng.random() < 0.12:  # the backing, leaking from headphones
            audio = audio + excerpt(rng, self._bands, count, 3) * _decibels(rng, -40, -20)
        if rng.random() < ((0.95 if is_about_mains else 0.45) if alone else 0.06):
            buzz = noises.buzz(rng, count) * _decibels(rng, -45, 0 if alone else -12)
            audio = audio + (colour(rng, buzz, 0.1) if rng.random() < 0.4 else buzz)
        elif rng.random() < (0.15 if self.accompanied else 0.6) or not audio.any():
            level = _decibels(rng, -16, -5) if rng.random() < 0.33 else _decibels(rng, -45, -16)
            audio = audio + self._noise(count, alone) * level
        if rng.random() < 0.05:
            limit = abs(audio).max() * rng.uniform(0.15, 0.8)
            audio = audio.clip(-limit, limit)
        scene.audio = (0.05 * audio).astype(np.float32)
        return scene

    def _additive(self) -> Clip:
        return synthesis.voice(self.rng, self.accompanied, self.additive_s)

    def _voice(self, frames: int) -> Clip:
        if "straight" in self.shares:
            return crop(self.rng, synthesis.voice(self.rng, True, self.additive_s, straight=True), frames, 0)
        if "vibrato" in self.shares:
            return crop(
                self.rng, synthesis.voice(self.rng, False, self.additive_s, trained_odds=1), frames, 0
            )
        if "mains" in self.shares and self.rng.random() < 0.6:
            return noises.tone(self.rng, frames)
        if "mains" in self.shares:
            return crop(self.rng, synthesis.voice(self.rng, False, self.additive_s, on_mains=True), frames, 0)
        rng, shares = self.rng, np.array([self.shares[name] for name in self._names])
        name = rng.choice(self._names, p=shares / shares.sum())
        clips, is_additive = self._sets[name], name == "additive"
        if is_additive and rng.random() < self.additive_s / 40:
            clips[rng.integers(len(clips))] = self._additive()
        lengths = np.array([len(clip.midi) for clip in clips])
        clip = clips[rng.choice(len(clips), p=lengths / lengths.sum())]
        low, middle, high = np.percentile(clip.midi[clip.midi > 0], [3, 50, 97])
        reach_st = 1 if is_additive else rng.choice([1, 4, 9], p=[0.35, 0.5, 0.15])
        shift_st = np.clip(rng.uniform(-reach_st, reach_st), min(36 - low, 0), max(86 - high, 0))
        if middle < 54 and rng.random() < 0.08:  # a bass, on the pitches of mains buzz
            shift_st = max(rng.choice([43.35, 46.5]) - middle, 34.5 - low)
        scene = crop(rng, clip, frames, float(shift_st))
        if not is_additive and rng.random() < (0.18 if self.accompanied else 0.08):
            _add_vibrato(rng, scene)
        return scene

    def _noise(self, count: int, alone: bool) -> np.ndarray:
        rng = self.rng
        noise = excerpt(rng, self.corpus.noise, count, 9) if rng.random() < 0.55 else noises.hiss(rng, count)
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
