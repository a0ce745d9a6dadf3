"""Random stretches of recordings, played faster or slower like a tape."""

import numpy as np
import soxr

from intona.analysis.network.features import HOP, RATE_HZ
from tools.training.corpus import HOP_S, Clip, contour_at
from tools.training.noises import rms
from tools.training.synthesis import Random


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
