"""The frame grid, and conversions between hertz, MIDI numbers and decibels."""

import math

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]
Frames = NDArray[np.float64]
"""One row for each frame."""

FRAMES_PER_S = 100
"""Frame `i` is centred at `i / FRAMES_PER_S` seconds."""
HOP_S = 1 / FRAMES_PER_S
ANALYSIS_RATE_HZ = 16000
MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 8_000, 384_000
MAX_CHANNELS = 64
SILENCE_DB = -120.0
"""The level reported for digital silence."""


def to_frames(seconds: float) -> int:
    return round(seconds * FRAMES_PER_S)


def hz_to_midi(hz: float, a4_hz: float = 440.0) -> float:
    """0 Hz, which stands for unvoiced, gives 0."""
    return 69 + 12 * math.log2(hz / a4_hz) if hz > 0 else 0.0


def midi_to_hz(midi: float, a4_hz: float = 440.0) -> float:
    """0, which stands for unvoiced, gives 0 Hz."""
    return a4_hz * 2 ** ((midi - 69) / 12) if midi > 0 else 0.0


def nearest_key(midi: float) -> int:
    return min(127, max(0, math.floor(midi + 0.5)))


def power_to_db(power: float) -> float:
    """A mean square, re full scale."""
    return max(SILENCE_DB, 10 * math.log10(power)) if power > 0 else SILENCE_DB


def db_to_power(level_db: float) -> float:
    return 10 ** (level_db / 10)
