"""The one tone generator, a soft organ: it plays written notes, the drone and the built-in synth."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from intona.model.note import PartNote
from intona.model.units import Samples, midi_to_hz

MELODY_LEVEL, BAND_LEVEL = 0.12, 0.035
MELODY_FADE_S, BAND_FADE_S = 4.0, 0.8

# Enough for a small loudspeaker, and for fifths to beat against.
_HARMONICS = (1.0, 0.6, 0.45, 0.25, 0.15, 0.08)
_HIGHEST_HZ = 4000.0  # the echo canceller learns no higher
_TABLE = 1 << 14
_ATTACK_S, _RELEASE_S = 0.008, 0.025
_FADES_TO_SILENCE = 6
_CLICK_S = 0.03
_DRONE_LOOP_S, _DRONE_RMS = 2.0, 0.04

_PHASES = 2 * np.pi * np.arange(_TABLE) / _TABLE
# Row n is one period of the first n + 1 harmonics. Their phases are spread, which keeps the peak low.
_PERIODS = np.cumsum(
    [level * np.sin(n * _PHASES + n**2) for n, level in enumerate(_HARMONICS, 1)], axis=0, dtype=np.float32
)
PEAK = float(np.abs(_PERIODS).max())


def tone(cycles: NDArray[np.float64], f0_hz: float, sample_rate: int) -> Samples:
    """The wave, up to `PEAK`, at these counts of periods. `f0_hz` says which harmonics have room."""
    harmonics = min(max(int(min(_HIGHEST_HZ, 0.49 * sample_rate) / f0_hz), 1), len(_PERIODS))
    return _PERIODS[harmonics - 1][(cycles * _TABLE).astype(np.int64) & (_TABLE - 1)]


def drone(midi: float, sample_rate: int) -> Samples:
    """A whole number of periods, so that it loops without a click. `midi` is at A440."""
    f0_hz = midi_to_hz(midi)
    periods = round(_DRONE_LOOP_S * f0_hz)
    wave = tone(
        np.linspace(0, periods, round(periods * sample_rate / f0_hz), endpoint=False), f0_hz, sample_rate
    )
    return wave * np.float32(_DRONE_RMS / wave.std())


def render_notes(
    notes: Iterable[PartNote], sample_rate: int, level: float, fade_s: float, a4_hz: float = 440.0
) -> Samples:
    """Mono, from time 0 to the last offset. A note with no pitch, such as rap, is a click."""
    by_key = sorted(notes, key=lambda note: note.key)
    end_s = max([0.0, *(note.offset_s for note in by_key)])
    samples = np.zeros(round(end_s * sample_rate) + 1, np.float32)
    for note in by_key:
        start, stop = (max(0, round(time_s * sample_rate)) for time_s in (note.onset_s, note.offset_s))
        f0_hz = midi_to_hz(note.key, a4_hz)
        # Rounded up, so that the notes of one key share a few tones.
        length_s = min(2 ** math.ceil(math.log2(max(note.duration_s, 1))), _FADES_TO_SILENCE * fade_s)
        whole = _struck(f0_hz, length_s, fade_s, sample_rate) if note.kind.is_pitched else click(sample_rate)
        sound = level * whole[: max(0, stop - start)]
        release = min(round(_RELEASE_S * sample_rate), len(sound) // 2)
        sound[len(sound) - release :] *= np.linspace(1, 0, release)
        samples[start : start + len(sound)] += sound
    return samples


def click(sample_rate: int) -> Samples:
    """Noise, which has no pitch to be scored."""
    length = round(_CLICK_S * sample_rate)
    noise = np.random.default_rng(0).uniform(-1, 1, length)
    return (noise * np.exp(-6 * np.arange(length) / length)).astype(np.float32)


@lru_cache(maxsize=96)
def _struck(f0_hz: float, length_s: float, fade_s: float, sample_rate: int) -> Samples:
    time_s = np.arange(round(length_s * sample_rate)) / sample_rate
    envelope = np.minimum(time_s / _ATTACK_S, 1) * np.exp(-time_s / fade_s)
    return tone(f0_hz * time_s, f0_hz, sample_rate) * envelope.astype(np.float32)
