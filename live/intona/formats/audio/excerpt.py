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
        first, stop = round(from_s * file.sample_rate), round(min(until_s, 1e6) * file.sample_rate)
        pieces, position = [], 0
        for block in file.blocks():
            wanted = np.nan_to_num(block[max(0, first - position) : max(0, stop - position)]).clip(-1, 1)
            pieces.append(
                resampler.resample_chunk(wanted if channels == 2 else wanted.mean(1, keepdims=True))
            )
            if (position := position + len(block)) >= stop:
                break
    return np.concatenate([*pieces, resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True)])
