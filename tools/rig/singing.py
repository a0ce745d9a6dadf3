"""Recordings to sing into the rig."""

from pathlib import Path

import numpy as np
import soundfile
import soxr


def read_singing(folder: Path, sample_rate: int, most_s: float) -> np.ndarray:
    """The folder's FLAC and WAV files end to end, in mono, until they fill `most_s`."""
    pieces, frames = [], round(most_s * sample_rate)
    for path in sorted(path for path in folder.iterdir() if path.suffix in (".flac", ".wav")):
        samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
        pieces.append(soxr.resample(samples.mean(axis=1), rate, sample_rate).clip(-1, 1))
        if sum(map(len, pieces)) >= frames:
            break
    if not pieces:
        raise SystemExit(f"no FLAC or WAV files in {folder}")
    return np.concatenate(pieces)[:frames]
