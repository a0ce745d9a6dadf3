"""Written notes on a soft organ, for a guide or an accompaniment."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from intona.model.note import PartNote
from intona.model.units import Samples, midi_to_hz

MELODY_LEVEL, BAND_LEVEL = 0.12, 0.035
MELODY_FADE_S, BAND_FADE_S = 4.0, 0.8

_LONGEST_TONE_S = 8.0
_HARMONICS = (1.0, 0.5, 0.35, 0.15, 0.1, 0.05)
_ATTACK_S, _RELEASE_S = 0.008, 0.025
_CLICK_S = 0.03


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
        whole = _tone(f0_hz, fade_s, sample_rate) if note.kind.is_pitched else click(sample_rate)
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
def _tone(f0_hz: float, fade_s: float, sample_rate: int) -> Samples:
    time_s = np.arange(round(min(_LONGEST_TONE_S, 4 * fade_s) * sample_rate)) / sample_rate
    phase = (2 * np.pi * (f0_hz * time_s % 1)).astype(np.float32)
    wave = np.zeros_like(phase)
    for number, level in enumerate(_HARMONICS, 1):
        if number * f0_hz < sample_rate / 2:
            wave += level * np.sin(number * phase)
    return (wave * np.minimum(time_s / _ATTACK_S, 1) * np.exp(-time_s / fade_s)).astype(np.float32)
