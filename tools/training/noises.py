"""Made-up sounds that are no notes: hiss and knocks, mains buzz, coughs, breaths and key clicks."""

import numpy as np
from scipy import fft

from intona.analysis.network.features import HOP, RATE_HZ
from tools.training.corpus import HOP_S, Clip, to_hz, to_midi
from tools.training.synthesis import Random

MAINS_HZ = (50, 60, 100, 120)
_OFF_MAINS = 0.017  # no tone is shown nearer to these; the nearest key, G2, is 2% away


def rms(audio: np.ndarray) -> float:
    return float(np.sqrt(np.mean(audio**2))) + 1e-9


def per_sample(curve: np.ndarray, count: int) -> np.ndarray:
    return np.interp(np.arange(count), np.linspace(0, count, len(curve)), curve)


def _filtered(rng: Random, source: np.ndarray, slope: float, resonances_hz: np.ndarray) -> np.ndarray:
    size = fft.next_fast_len(len(source), real=True)
    hz = np.maximum(fft.rfftfreq(size, 1 / RATE_HZ), 20)
    response = hz**-slope
    for centre_hz in resonances_hz:
        response = response * (1 + rng.uniform(0, 6) / (1 + ((hz / centre_hz - 1) * rng.uniform(3, 25)) ** 2))
    sound = fft.irfft(fft.rfft(source, size) * response.astype(np.float32), size)[: len(source)]
    return sound / rms(sound)


def hiss(rng: Random, count: int) -> np.ndarray:
    """Hiss, rumble or wind, sometimes with knocks that ring."""
    noise, kind = rng.standard_normal(count, np.float32), rng.integers(3)
    if kind == 1:
        noise *= np.exp(per_sample(rng.normal(0, 1, 4 * count // RATE_HZ + 2), count))
    if kind == 2:
        noise *= 0.03
        for at in rng.integers(count - 2000, size=rng.integers(1, 5) * count // RATE_HZ):
            noise[at : at + 2000] += rng.standard_normal(2000) * np.exp(
                -np.arange(2000) / rng.uniform(5, 300)
            )
    return _filtered(rng, noise, rng.uniform(0, 1.3), np.exp(rng.uniform(4.5, 8.3, 3 * bool(kind))))


def buzz(rng: Random, count: int) -> np.ndarray:
    """The mains or its rectified double, from a soft hum to a dimmer's rasp; it may be switched on or off."""
    sound = _steady(rng, count, rng.choice(MAINS_HZ) * (1 + rng.choice([0, 0.001]) * rng.uniform(-1, 1)))
    sound[: rng.integers(count // 2) * (rng.random() < 0.4)] = 0
    sound[count - rng.integers(count // 2) * (rng.random() < 0.5) :] = 0
    return sound


def motor(rng: Random, count: int) -> np.ndarray:
    """A low drone that throbs within the machine's own roar."""
    throb = np.sin(2 * np.pi * rng.uniform(3, 25) * np.arange(count) / RATE_HZ) * rng.uniform(0, 0.8) + 1
    roar = _filtered(
        rng, rng.standard_normal(count, np.float32), rng.uniform(0.4, 1.4), rng.uniform(60, 900, 2)
    )
    drone = _steady(rng, count, 45 * 2 ** rng.uniform(0, 1.8)) * 0.5 * 12 ** rng.random()
    return ((drone + roar) * throb).astype(np.float32)


def tone(rng: Random, frames: int) -> Clip:
    """The same sounds at any other pitch are notes, so that only its frequency gives buzz away."""
    near_mains_hz = rng.choice(MAINS_HZ[1:]) * (1 + rng.choice([-1, 1]) * _OFF_MAINS * 5 ** rng.random())
    round_hz = rng.choice(
        [80, 90, 110, 130, 150, 180, 200, 220, 240, 250, 300, 330, 400, 440, 500, 880, 1000]
    )
    hz = rng.choice([max(near_mains_hz, 57), round_hz, 62 * 2 ** rng.uniform(0, 5)], p=[0.25, 0.4, 0.35])
    hz *= 1 + 2 * _OFF_MAINS * (abs(hz / np.array(MAINS_HZ) - 1).min() < _OFF_MAINS)
    first, last = rng.integers(40) * rng.integers(2), frames - rng.integers(100) * rng.integers(2)
    is_on, midi = (np.arange(frames + 1) >= first) & (np.arange(frames + 1) < last), float(to_midi(hz))
    audio, ones = _steady(rng, frames * HOP, hz) * np.repeat(is_on[:-1], HOP), np.ones(frames + 1)
    return Clip("tone", audio, midi * is_on, ones, np.array([[first * HOP_S, last * HOP_S, midi]]), 2 * ones)


def tune_of_tones(rng: Random, frames: int) -> Clip:
    """Dead steady notes of one sound, with nothing else: a lone clear pitch, and no instrument in a band."""
    audio, midi, ones = np.zeros(frames * HOP, np.float32), np.zeros(frames + 1), np.ones(frames + 1)
    timbre, centre, first, notes = rng.integers(1 << 30), rng.uniform(52, 80), rng.integers(40), []
    fade = np.linspace(0, 1, rng.choice([1, 80, 400]) + 1)[1:]
    while (last := min(first + rng.integers(20, 90), frames)) > first + 10:
        midi[first:last] = key = centre + rng.integers(-4, 8)
        sound = _steady(np.random.default_rng(timbre), (last - first) * HOP, float(to_hz(key)))
        sound[: len(fade)] *= fade
        sound[-len(fade) :] *= fade[::-1]
        audio[first * HOP : last * HOP] = sound
        notes.append((first * HOP_S, last * HOP_S, key))
        first = last + rng.integers(4, 45)
    return Clip("tones", audio, midi, ones, np.array(notes), ones)


def _steady(rng: Random, count: int, hz: float) -> np.ndarray:
    partials = np.arange(
        1, int(min(7800 / hz, rng.choice([1.5, 2, 4, 8, 20, 40, 200]) * rng.uniform(0.7, 1.3))) + 1
    )
    gains = partials ** -rng.uniform(0, 2.3) * rng.lognormal(0, rng.choice([0, 0, 0.4, 0.9]), len(partials))
    gains[1::2] *= rng.choice([1, 1, 1, 0.3, 0])
    phases = np.exp(2j * np.pi * (rng.random(len(partials)) * rng.integers(2) + rng.integers(2) / 4))
    cycle = fft.irfft(np.concatenate([[0], gains * phases]), 16384)
    cycles = rng.random() * rng.integers(2) + hz * np.arange(count) / RATE_HZ
    sound = cycle[(cycles % 1 * len(cycle)).astype(int)] / rms(cycle)
    sound += rng.standard_normal(count) * rng.choice([0, 0.01, 0.1, 0.5]) * rng.random()
    return sound.astype(np.float32)


def _cough(rng: Random) -> np.ndarray:
    """A burst of air, then often a short voiced grunt whose pitch falls and shakes."""
    times_s = np.arange(int(rng.uniform(0.2, 0.5) * RATE_HZ)) / RATE_HZ
    air = rng.standard_normal(len(times_s)) * np.exp(-times_s / rng.uniform(0.03, 0.12))
    hz = rng.uniform(110, 420) * np.exp(-rng.uniform(1, 4) * times_s)
    hz *= 1 + per_sample(rng.normal(0, rng.uniform(0.04, 0.15), len(times_s) // 60), len(times_s))
    pulses = np.diff(np.floor(np.cumsum(hz) / RATE_HZ), prepend=0) * rng.lognormal(0, 0.4, len(times_s))
    grunt = np.exp(-(((times_s - rng.uniform(0.03, 0.2)) / rng.uniform(0.02, 0.05)) ** 2))
    source = air + rng.uniform(0, 6) * pulses * grunt
    return _filtered(rng, source, rng.uniform(0.3, 1.1), rng.uniform([300, 1100, 2200], [800, 1900, 3200]))


def _breath(rng: Random) -> np.ndarray:
    count = int(rng.uniform(0.2, 0.9) * RATE_HZ)
    source = rng.standard_normal(count) * np.hanning(count) ** rng.uniform(0.3, 1.5)
    return 0.4 * _filtered(rng, source, rng.uniform(0, 1), rng.uniform([400, 1100, 2200], [1000, 2000, 3500]))


def _click(rng: Random) -> np.ndarray:
    times_s = np.arange(RATE_HZ // 8) / RATE_HZ
    ring = sum(np.sin(2 * np.pi * hz * times_s) for hz in np.exp(rng.uniform(4.7, 8.5, rng.integers(1, 5))))
    tap = rng.standard_normal(len(times_s)) * np.exp(-times_s / rng.uniform(0.0005, 0.005))
    return 3 * (
        rng.choice([0.1, 1, 1]) * tap + rng.random() * ring * np.exp(-times_s / rng.uniform(0.002, 0.02))
    )


def interruptions(rng: Random, silent: np.ndarray) -> np.ndarray:
    """Coughs, breaths and clicks, wherever one fits into the `silent` samples."""
    sound = np.zeros(len(silent), np.float32)
    for _ in range(len(silent) // RATE_HZ):
        one = (_cough, _breath, _click)[rng.integers(3)](rng)
        at = rng.integers(len(silent) - len(one))
        if silent[at : at + len(one)].all():
            sound[at : at + len(one)] += one * rng.uniform(0.1, 1.5)
    return sound
