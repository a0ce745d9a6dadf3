"""Random voices and instruments with exact labels, for what the recordings lack.

They add legato, wide vibrato, hums, whistles and the ends of the range. They share no code with the
demo singer, so that tests with that singer meet a voice that the network has never heard.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfilt

from intona.analysis.network.features import HOP, RATE_HZ
from intona.analysis.network.shape import MAINS_MIDI
from intona.dsp.kernel import kernel
from tools.training.corpus import Clip

Random = np.random.Generator
Style = Literal["expressive", "plain", "straight", "vibrato", "bass", "whistle"]
HIGHEST_MIDI = 96.7
STEP = HOP // 2  # samples between control points
PER_S = RATE_HZ // STEP
PARTIALS = np.arange(1, 61)
VOWELS_HZ = np.array(
    [
        [750, 1200, 2700],
        [500, 1850, 2550],
        [300, 2250, 3000],
        [480, 850, 2700],
        [330, 750, 2450],
        [600, 1400, 2500],
    ]
)
INTERVALS, INTERVAL_ODDS = (
    np.array([0, 1, 2, 3, 4, 5, 7, 9, 12]),
    np.array([18, 18, 30, 11, 7, 7, 4, 2, 3]) / 100,
)


@kernel
def _add_partials(f0_hz: np.ndarray, gains: np.ndarray, phases: np.ndarray) -> np.ndarray:
    audio, cycles, table = np.zeros((len(f0_hz) - 1) * STEP, np.float32), 0.0, np.empty(4097)
    for i in range(4097):
        table[i] = np.sin(2 * np.pi * i / 4096)
    for n in range(len(audio)):
        i, x = n // STEP, n % STEP / STEP
        hz = f0_hz[i] + x * (f0_hz[i + 1] - f0_hz[i])
        cycles = (cycles + hz / RATE_HZ) % 1
        total = 0.0
        for h in range(min(len(phases), int(7800 / hz))):
            gain = gains[i, h] + x * (gains[i + 1, h] - gains[i, h])
            total += gain * table[int((cycles * (h + 1) + phases[h]) * 4096) & 4095]
        audio[n] = total
    return audio


def _hz(midi: np.ndarray) -> np.ndarray:
    return 440 * 2 ** ((midi - 69) / 12)


def _wander(rng: Random, count: int, smooth_s: float) -> np.ndarray:
    curve = gaussian_filter1d(rng.standard_normal(count), smooth_s * PER_S)
    return curve / curve.std()


def _next_pitch(rng: Random, pitch: float, centre: float, octave_odds: float = 0) -> float:
    up = rng.random() < 0.5 - (pitch - centre) / 16
    # Octaves come oftener than in songs: after one, the old pitch is still among the partials.
    step = (12 if rng.random() < octave_odds else rng.choice(INTERVALS, p=INTERVAL_ODDS)) * (1 if up else -1)
    return pitch + step if pitch + step >= 35 and abs(pitch + step - centre) < 14 else pitch - step


@dataclass
class _Score:
    """Control curves of a phrase, PER_S points a second."""

    notes: np.ndarray
    midi: np.ndarray
    gate: np.ndarray
    muffle: np.ndarray  # 1 inside a voiced consonant
    hiss: np.ndarray
    vowel_hz: np.ndarray
    age_s: np.ndarray


def _compose(rng: Random, count: int, centre: float, trained: bool, pitches: Sequence[float]) -> _Score:
    pace_s, odds = rng.choice([0.22, 0.3, 0.45, 0.7, 1.5]), rng.dirichlet([0.8, 0.8, 0.8, 1.1])
    scoop_st, sloppy_st = rng.choice([0, 0.6, 1.5]), rng.choice([0, 0.1, 0.2])
    if trained:
        pace_s, odds, scoop_st = rng.uniform(0.45, 1), [0.6, 0.2, 0.1, 0.1], 0
    midi, ornament = np.full(count, centre), np.zeros(count)
    gate, muffle, hiss, age_s = np.zeros((4, count))
    vowel_hz, notes = np.tile(VOWELS_HZ[0], (count, 1)), []
    at, pitch = int(rng.uniform(0.05, 0.5) * PER_S), centre
    while at < count - PER_S:
        target = rng.choice(pitches) if len(pitches) else _next_pitch(rng, pitch, centre, 0.25)
        link = rng.choice(["rest", "unvoiced", "voiced", "legato"], p=odds) if notes else "rest"
        link = "voiced" if link == "legato" and target == pitch else link
        lead = 0 if link == "legato" else int(rng.uniform(0.04, 0.2) * PER_S)
        if link == "rest":
            pause = int(rng.choice([0.0, 0.15, 0.5]) * rng.random() * PER_S)
            hiss[at + pause // 4 : at + pause] = rng.choice([0, 0.05])
            at += pause
        if link == "unvoiced":
            hiss[at + (lead - 4) * rng.integers(2) : at + lead] = rng.uniform(0.02, 0.4)
        onset = at + lead
        end = min(onset + int(np.clip(pace_s * rng.lognormal(0, 0.5), 0.11, 4) * PER_S), count - 10)
        sung = target + sloppy_st * rng.standard_normal() * (not len(pitches))
        loudness = gate[at - 1] * rng.lognormal(0, 0.05) if link == "legato" else rng.lognormal(0, 0.25)
        gate[at if link == "voiced" else onset : end] = loudness
        if link == "voiced":
            muffle[at:onset] = rng.uniform(0.5, 1)
        midi[at + int(lead * rng.random()) if link == "voiced" else at :] = sung
        if link != "legato":
            vowel_hz[at:] = VOWELS_HZ[rng.integers(len(VOWELS_HZ))]
            settling = np.exp(
                -np.maximum(np.arange(-lead, end - onset), 0) / (rng.uniform(0.015, 0.06) * PER_S)
            )
            ornament[at:end] -= scoop_st * rng.normal(0.8, 0.7) * settling
        age_s[onset:] = np.arange(count - onset) / PER_S
        notes.append((onset / PER_S, end / PER_S, sung))
        at, pitch = end, target
    glide = rng.choice([0.002, 0.01, 0.02, 0.035]) * PER_S * rng.uniform(0.7, 1.3)
    glided = gaussian_filter1d(midi, glide)
    overshoot = rng.choice([0, 0.4]) * (glided - gaussian_filter1d(midi, 2.5 * glide))
    contour = glided + overshoot + gaussian_filter1d(ornament, 2)
    return _Score(np.array(notes), contour, gate, muffle, hiss, vowel_hz, age_s)


def _vibrato(rng: Random, age_s: np.ndarray, expressive: bool) -> np.ndarray:
    depth_st = rng.choice(
        [0, 0.25, 0.5, 1.0, 1.4], p=[0.1, 0.15, 0.3, 0.25, 0.2] if expressive else [0.3, 0.2, 0.2, 0.25, 0.05]
    )
    unsteady = _wander(rng, len(age_s), 0.2) * (expressive or rng.random() < 0.6)
    phase = 2 * np.pi * np.cumsum(rng.uniform(4.5, 7.2) * (1 + 0.06 * unsteady)) / PER_S
    growth = (
        np.clip(age_s / rng.uniform(0.15, 0.6) - 0.3, 0, 1) if rng.random() < 0.5 else np.ones_like(age_s)
    )
    return (
        depth_st
        * rng.uniform(0.75, 1.2)
        * gaussian_filter1d(growth, 4)
        * (1 + 0.15 * unsteady)
        * np.sin(phase)
    )


def _trained_vibrato(rng: Random, age_s: np.ndarray) -> np.ndarray:
    """Wide from each note's first instant, where its first swing is easily taken for a scoop."""
    start = rng.choice([0, np.pi, rng.uniform(0, 2 * np.pi)], p=[0.55, 0.2, 0.25])
    swing = np.sin(2 * np.pi * rng.uniform(4.3, 7.3) * age_s + start) * (age_s > 0)
    return rng.uniform(0.55, 1.2) * gaussian_filter1d(swing, 1)


def _timbre(rng: Random, score: _Score, f0_hz: np.ndarray, kind: str) -> np.ndarray:
    """The gain of each partial at each control point."""
    hz = f0_hz[:, None] * PARTIALS
    gains = np.ones_like(hz) * PARTIALS ** -rng.uniform(0.6, 2.0)
    if kind == "vowel":
        formants_hz = gaussian_filter1d(score.vowel_hz * rng.uniform(0.85, 1.25), 4, axis=0)
        formants_hz[:, 0] = np.maximum(formants_hz[:, 0], f0_hz * rng.uniform(0.7, 1.1))
        for centre_hz in (*formants_hz.T[:, :, None], rng.uniform(3000, 3800)):
            gains /= np.hypot(1 - (hz / centre_hz) ** 2, hz * rng.uniform(70, 220) / centre_hz**2)
        gains *= 1 + (hz / rng.uniform(2500, 5000)) ** 4
    elif kind == "hum":
        gains /= 1 + (hz / rng.uniform(250, 700)) ** 2
    elif kind == "whistle":
        gains[:, 1:] *= rng.choice([0, 0.02, 0.1]) / PARTIALS[:-1] ** 2
    else:
        gains[:, rng.integers(3, 60) :] = 0
    gains /= np.sqrt((gains**2).sum(axis=1, keepdims=True)) ** rng.uniform(0.7, 1)
    muffle = gaussian_filter1d(score.muffle, rng.uniform(1, 3))[:, None]
    return gains * 10 ** (-muffle * (rng.uniform(2, 10) + 20 * hz / (hz + 1500)) / 20)


def _coloured_noise(rng: Random, count: int, low_hz: float) -> np.ndarray:
    band = butter(1, [low_hz, min(low_hz * rng.uniform(2, 6), 7800)], "band", fs=RATE_HZ, output="sos")
    noise = sosfilt(band, rng.standard_normal(count))
    return noise / noise.std()


def voice(rng: Random, style: Style, seconds: int) -> Clip:
    """An "expressive" voice never holds still, as no real one does; "plain" ones include test tones.

    A "straight" one sings vowels with hardly a waver, as after pitch correction. A "bass" keeps to the
    pitches of buzz and motors. A "whistle" may go above the network's range, where it counts as no voice.
    """
    count, is_vowel = seconds * PER_S, style in ("expressive", "straight", "vibrato")
    trained = rng.random() < {"vibrato": 1, "expressive": 0.25, "plain": 0.25}.get(style, 0.08)
    human = {"expressive": 1, "straight": 0, "bass": rng.choice([0, 0.4, 1])}.get(
        style, rng.choice([0, 0.5, 1])
    )
    beside_st = rng.normal(0, 0.03) if human else rng.choice([-1, 1]) * rng.uniform(0.04, 0.2)
    pitches = rng.choice([*MAINS_MIDI, *rng.uniform([35, 35], [38, 42])], 2 * (style == "bass")) + beside_st
    centre = rng.uniform(*{"expressive": (44, 79), "whistle": (76, 104)}.get(style, (38, 84)))
    score = _compose(rng, count, pitches[0] if len(pitches) else centre, trained, list(pitches))
    is_wide = style == "expressive"
    vibrato = _trained_vibrato(rng, score.age_s) if trained else _vibrato(rng, score.age_s, is_wide)
    vibrato *= rng.choice([0, 0, 0.2, 1]) if style in ("bass", "straight", "whistle") else 1
    kind = (
        "vowel" if is_vowel else rng.choice(["vowel", "hum", "whistle", "buzz"], p=[0.65, 0.17, 0.06, 0.12])
    )
    kind = "whistle" if style == "whistle" else kind
    kind = "vowel" if style == "bass" and not human else kind  # any other would be buzz
    midi = (
        score.midi + vibrato + human * (0.1 * _wander(rng, count, 0.06) + 0.05 * _wander(rng, count, 0.008))
    )
    swell = (
        human * (0.2 * _wander(rng, count, 0.15) + 0.03 * _wander(rng, count, 0.008))
        + rng.normal(0, 0.12) * vibrato
    )
    envelope = gaussian_filter1d(score.gate, rng.uniform(0.3, 3.5)) * np.exp(swell)
    gains = _timbre(rng, score, _hz(midi), kind) * envelope[:, None]
    audio = _add_partials(_hz(midi), gains, rng.random(len(PARTIALS)) * rng.integers(2))
    audio /= audio.std()
    breath = score.hiss + human * envelope * 10 ** rng.uniform(-2.5, -0.9)
    audio += np.repeat(gaussian_filter1d(breath, 1), STEP)[:-STEP] * _coloured_noise(
        rng, len(audio), rng.uniform(600, 3500)
    )
    voiced, ones = (score.gate[::2] > 0) & (midi[::2] < HIGHEST_MIDI), np.ones(count // 2)
    notes = score.notes[score.notes[:, 2] < HIGHEST_MIDI]
    return Clip(style, audio.astype(np.float32), midi[::2] * voiced, ones, notes, ones)


def instrument(rng: Random, seconds: int = 10, in_chords: bool = False) -> np.ndarray:
    """A keyed, plucked or blown instrument playing a tune, alone or in chords."""
    count = seconds * PER_S
    centre, pace_s = rng.uniform(46, 78), rng.choice([0.15, 0.3, 0.5, 0.9])
    decay_s = rng.choice([0.25, 0.8, 1e3], p=[0.2, 0.25, 0.55])
    spectrum = PARTIALS ** -rng.uniform(0.3, 2) * rng.lognormal(0, rng.choice([0, 0.3, 0.7]), len(PARTIALS))
    spectrum[1::2] *= rng.choice([1, 1, 0.5, 0.1])
    spectrum[rng.integers(6, 60) :] = 0
    midi, age_s, gate = np.zeros((3, count))
    at, pitch, sounding = 0, centre, rng.choice([1, 1, 0.9, 0.7])
    while at < count:
        pitch, length = _next_pitch(rng, pitch, centre), int(pace_s * rng.lognormal(0, 0.5) * PER_S) + 10
        midi[at:], age_s[at:] = pitch, np.arange(count - at) / PER_S
        gate[at + rng.integers(3) : at + int(length * sounding)] = rng.lognormal(0, 0.2) * (
            rng.random() > 0.06
        )
        at += length
    times_s = np.arange(count) / PER_S
    midi += rng.choice([0, 0.03, 0.12], p=[0.7, 0.2, 0.1]) * np.sin(2 * np.pi * rng.uniform(4, 7) * times_s)
    tremolo = 1 + rng.choice([0, 0.1, 0.2]) * np.sin(2 * np.pi * rng.uniform(0.5, 6) * times_s)
    envelope = gaussian_filter1d(gate, rng.uniform(0.3, 4)) * tremolo
    gains = spectrum * envelope[:, None] * np.exp(-age_s[:, None] / decay_s * (1 + PARTIALS / 8))
    chord = [
        [0],
        [0, rng.uniform(0.03, 0.12)],
        [0, -12],
        [0, -5, -8],
        [0, -3, -7],
        [0, -5, -12],
        [0, -9, -16],
    ][rng.choice(7, p=[0, 0, 0, 0.25, 0.25, 0.25, 0.25] if in_chords else [0.6, 0.1, 0.1, *[0.05] * 4])]
    audio = sum(_add_partials(_hz(midi + step), gains, rng.random(len(PARTIALS))) for step in chord)
    return audio / (audio.std() + 1e-9)


def piano(rng: Random, notes: np.ndarray, samples: int) -> np.ndarray:
    """Struck chords in a singer's key, which often hold the very note that is sung."""
    audio, partials = np.zeros(samples, np.float32), PARTIALS[:24]
    spectrum = partials ** -rng.uniform(0.8, 1.8) * rng.lognormal(0, 0.5, len(partials))
    decay_s, beat_s, is_broken = rng.uniform(0.4, 2), rng.uniform(0.3, 1.2), rng.random() < 0.4
    sharp_st = np.angle(np.exp(2j * np.pi * notes[:, 2]).sum()) / (2 * np.pi)
    for start_s in np.arange(rng.uniform(0, 0.5), samples / RATE_HZ, beat_s):
        sung = round(notes[abs(notes[:, 0] - start_s).argmin(), 2] - sharp_st) + sharp_st
        chord = [[0, 3, 7], [0, 4, 7], [0, 3, 8], [0, 4, 9], [0, 5, 8], [0, 5, 9]][rng.integers(6)]
        keys = (sung + np.array(chord) - 55) % 12 + 55
        for n, key in enumerate([rng.choice(keys) - rng.choice([12, 24]), *keys, sung][: rng.integers(3, 6)]):
            age_s = np.arange(int(beat_s * rng.uniform(0.8, 1.4) * PER_S)) / PER_S
            envelope = np.minimum(np.minimum(age_s * PER_S, 1), (age_s[-1] - age_s) / 0.06)
            gains = spectrum * envelope[:, None] * np.exp(-age_s[:, None] / decay_s * (1 + partials / 4))
            tone = _add_partials(np.full(len(age_s), _hz(key)), gains, rng.random(len(partials)))
            room = audio[int((start_s + is_broken * n * beat_s / 4) * RATE_HZ) :][: len(tone)]
            room += tone[: len(room)] * rng.lognormal(0, 0.3)
    return audio / (audio.std() + 1e-9)
