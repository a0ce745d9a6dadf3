"""What is done to a recorded voice: other ways of singing, microphones and rooms."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, linalg, signal
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from intona.analysis.network.features import HOP, RATE_HZ
from intona.dsp.kernel import kernel
from tools.training.corpus import HOP_S, Clip, runs
from tools.training.cropping import excerpt
from tools.training.noises import per_sample, rms
from tools.training.synthesis import Random


def decibels(rng: Random, low: float, high: float) -> float:
    return 10 ** (rng.uniform(low, high) / 20)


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


def add_vibrato(rng: Random, scene: Clip) -> None:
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


def _resonances(audio: np.ndarray) -> np.ndarray:
    """The vowel's filter, by linear prediction."""
    windowed = audio * np.hanning(len(audio))
    likeness = np.correlate(windowed, windowed, "full")[len(audio) - 1 :][:15] + 1e-12
    likeness *= np.exp(-0.5 * (np.arange(15) * 0.025) ** 2)  # broadens the peaks, lest they fit partials
    likeness[0] *= 1.0001
    return np.append(1, -linalg.solve_toeplitz(likeness[:-1], likeness[1:]))


def add_fry(rng: Random, scene: Clip) -> None:
    """Slow, uneven pulses that ring in the vowel, before and after phrases. They are no notes."""
    hz, jitter, level = rng.uniform(32, 78), rng.uniform(0.05, 0.3), decibels(rng, -20, -3)
    sung, audio = runs(scene.midi > 0), scene.audio
    gaps = np.diff([0, *sung.ravel(), len(scene.midi) - 1])[::2]
    for n, (first, last) in enumerate(sung):
        for is_after in (False, True):
            frames = min(rng.integers(6, 45), gaps[n + is_after] - 3)
            if last - first < 14 or frames < 6 or rng.random() < 0.3:
                continue
            vowel = audio[(last - 12 if is_after else first + 4) * HOP :][: 8 * HOP]
            pulses = np.zeros((frames + 1) * HOP)
            places = np.cumsum(RATE_HZ / hz * rng.lognormal(0, jitter, frames)).astype(int)
            pulses[places[places < len(pulses)]] = 1
            pulses *= rng.lognormal(0, jitter, len(pulses))
            creak = signal.lfilter([1, -rng.uniform(0, 0.95)], _resonances(vowel), pulses)
            start = (last - 1 if is_after else first - frames) * HOP
            audio[start : start + len(creak)] += creak * (level * rms(vowel) / rms(creak))


def make_breathy(rng: Random, scene: Clip) -> None:
    """The upper partials give way to noise in the same formants."""
    spectra = signal.stft(scene.audio, nperseg=256)[2]
    formants = gaussian_filter1d(maximum_filter1d(abs(spectra), 7, axis=0), 3, axis=0)
    noise = signal.stft(rng.standard_normal(len(scene.audio), np.float32), nperseg=256)[2]
    hz = np.linspace(0, RATE_HZ / 2, len(spectra), dtype=np.float32)[:, None]
    edge_hz = rng.uniform(250, 1200)
    partials = spectra / (1 + (hz / edge_hz) ** 2)
    breath = noise * formants * hz / (hz + rng.uniform(0, 1000))
    breath *= decibels(rng, -14, 3) * rms(abs(partials)) / rms(abs(breath))
    breathy = signal.istft(partials + breath)[1][: len(scene.audio)]
    scene.audio = breathy * (rms(scene.audio) / rms(breathy))


def babble(rng: Random, voices: list[np.ndarray], seconds: int = 6) -> np.ndarray:
    """People talking across a room: several voices, chopped into syllables whose pitch never rests."""
    count = seconds * RATE_HZ
    crowd = np.zeros(count, np.float32)
    for _ in range(rng.integers(3, 9)):
        speed = np.exp(per_sample(rng.normal(0, rng.uniform(0.1, 0.2), 6 * seconds), count))
        syllables = per_sample(rng.normal(0.3, 1, 12 * seconds).clip(0), count)
        crowd += _warp(excerpt(rng, voices, count, 4), speed / speed.mean()) * syllables
    return colour(rng, colour(rng, crowd, room_odds=1), room_odds=0.6)


def through_phone(rng: Random, audio: np.ndarray) -> np.ndarray:
    """Its gain control and noise filter change the level and the brightness in steps, also within a note."""

    def steps(spread_db: float) -> np.ndarray:
        count = len(audio) // HOP
        levels_db = rng.normal(0, spread_db, count + 1)[np.cumsum(rng.random(count) < 0.03)]
        return per_sample(10 ** (gaussian_filter1d(levels_db, rng.uniform(0.4, 5)) / 20), len(audio))

    dull = signal.filtfilt(*signal.butter(2, rng.uniform(500, 2500), fs=RATE_HZ), audio)
    return (dull + (audio - dull) * steps(5)) * steps(2.5)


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
        tail *= decibels(rng, -14, 5) / np.linalg.norm(tail)
        if rooms and rng.random() < 0.5:
            tail = rooms[rng.integers(len(rooms))] * np.float32(decibels(rng, -20, -2))
        tail[0] = 1
        spectrum *= fft.rfft(tail, size)
    coloured = fft.irfft(spectrum, size)[: len(audio)]
    return coloured * (rms(audio) / rms(coloured))
