"""A recording, or a stretch of it, in memory at a sample rate of one's choice."""

import math
from pathlib import Path

import numpy as np
import soxr

from intona.formats.audio.file import AudioFile
from intona.model.units import Samples


def read_stereo(path: Path, sample_rate: int, until_s: float = math.inf, from_s: float = 0.0) -> Samples:
    """Shape (n, 2) for a stereo file. Any other is mixed down to (n, 1)."""
    with AudioFile(path) as file:
        channels = 2 if file.channels == 2 else 1
        resampler = soxr.ResampleStream(file.sample_rate, sample_rate, channels)
        blocks = (np.nan_to_num(block).clip(-1, 1) for block in file.between(from_s, until_s))
        pieces = [resampler.resample_chunk(b if channels == 2 else b.mean(1, keepdims=True)) for b in blocks]
    return np.concatenate([*pieces, resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True)])
