"""The notes, the recording or both, as a WAV file of which any stretch is made when it is asked for.

So an edit is heard at once, however long the recording is.
"""

import math
import struct
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray

from intona.dsp.downmix import Downmix
from intona.dsp.organ import MELODY_FADE_S, MELODY_LEVEL, render_notes
from intona.formats.audio.file import AudioFile
from intona.model.note import PartNote

RATE_HZ = 24_000
_FULL_SCALE = 32_767
_RECORDING_PEAK = 0.6
_BLOCK = 2 * RATE_HZ


class Recording:
    """Read once, by whichever thread first needs it."""

    def __init__(self, path: Path) -> None:
        self._read, self._lock = cache(partial(_read, path)), threading.Lock()

    def samples(self) -> NDArray[np.int16]:
        with self._lock:
            return self._read()


def _read(path: Path) -> NDArray[np.int16]:
    """In mono, and at a level that suits the notes, however softly it was recorded."""
    with AudioFile(path) as file:
        downmix, resampler = Downmix(file.sample_rate), soxr.ResampleStream(file.sample_rate, RATE_HZ, 1)
        monos = (downmix.push(np.nan_to_num(block).clip(-1, 1)) for block in file.blocks())
        blocks = [resampler.resample_chunk(mono).astype(np.float16) for mono in monos]
    peak = max([0.01, *(float(np.abs(block).max(initial=0)) for block in blocks)])
    gain = _FULL_SCALE * _RECORDING_PEAK / peak
    return np.concatenate([(gain * block.astype(np.float32)).astype(np.int16) for block in blocks])


class Mix:
    def __init__(
        self, notes: Sequence[PartNote], recording: Recording | None, duration_s: float, a4_hz: float
    ) -> None:
        self._notes, self._recording, self._a4_hz = notes, recording, a4_hz
        self._frames = math.ceil(duration_s * RATE_HZ)
        size = 2 * self._frames
        self._header = struct.pack(
            "<4sI8sIHHIIHH4sI",
            b"RIFF",
            36 + size,
            b"WAVEfmt ",
            16,
            1,
            1,
            RATE_HZ,
            2 * RATE_HZ,
            2,
            16,
            b"data",
            size,
        )
        self.size = len(self._header) + size

    def between(self, first: int, end: int) -> Iterator[bytes]:
        """Those bytes of the file, a little at a time."""
        yield self._header[first:end]
        first, end = (max(min(place, self.size) - len(self._header), 0) for place in (first, end))
        for start in range(first, end, 2 * _BLOCK):
            stop = min(start + 2 * _BLOCK, end)
            yield (
                self._samples(start // 2, -(-stop // 2)).astype("<i2").tobytes()[start % 2 :][: stop - start]
            )

    def _samples(self, first: int, end: int) -> NDArray[np.float32]:
        mix = np.zeros(end - first, np.float32)
        if self._recording is not None:
            heard = self._recording.samples()[first:end]
            mix[: len(heard)] = heard
        notes = [n for n in self._notes if n.onset_s * RATE_HZ < end and n.offset_s * RATE_HZ > first]
        if notes:
            origin = min(first, *(math.floor(note.onset_s * RATE_HZ) for note in notes))
            origin_s = origin / RATE_HZ
            notes = [replace(n, onset_s=n.onset_s - origin_s, offset_s=n.offset_s - origin_s) for n in notes]
            played = render_notes(notes, RATE_HZ, MELODY_LEVEL, MELODY_FADE_S, self._a4_hz)
            played = played[first - origin : end - origin]
            mix[: len(played)] += _FULL_SCALE * played
        return mix.clip(-_FULL_SCALE, _FULL_SCALE)
