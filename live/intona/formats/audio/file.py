"""Audio files of any common kind, read in blocks. The content decides the kind, never the extension."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from intona.formats.audio import Block, Damaged, Decoder
from intona.formats.audio.lossless import LosslessDecoder
from intona.formats.storage import open_to_read
from intona.model.errors import IntonaError
from intona.model.units import MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE

BLOCK_FRAMES = 1 << 15
MAX_DURATION_S = 12 * 3600


class AudioFile:
    """An open file. `duration_s` is what its header says, and None if that says nothing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with ExitStack() as stack:
            try:
                self._decoder = _decoder_for(path, stack.enter_context(open_to_read(path, "audio file")))
            except Damaged as damage:
                raise self._damaged(damage) from None
            stack.callback(self._decoder.close)
            self.sample_rate = self._decoder.sample_rate
            self.channels = self._decoder.channels
            self.duration_s = self._decoder.duration_s
            check_layout(f'"{path}"', self.sample_rate, self.channels)
            self._check_duration(self.duration_s or 0)
            self._resources = stack.pop_all()

    def blocks(self, frames: int = BLOCK_FRAMES) -> Iterator[Block]:
        """The file once through, in arrays of shape (frames, channels); the last may be shorter."""
        waiting: list[Block] = []
        count = total = 0
        try:
            for piece in self._decoder.pieces():
                waiting.append(piece)
                count += len(piece)
                total += len(piece)
                self._check_duration(total / self.sample_rate)
                if count >= frames:
                    joined = np.concatenate(waiting)
                    whole = count - count % frames
                    yield from (joined[start : start + frames] for start in range(0, whole, frames))
                    waiting, count = [joined[whole:]], count - whole
        except Damaged as damage:
            raise self._damaged(damage) from None
        if not total:
            raise IntonaError(f'"{self._path}" holds no sound, only a header. Record or export it again.')
        if count:
            yield np.concatenate(waiting)

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check_duration(self, duration_s: float) -> None:
        if duration_s > MAX_DURATION_S:
            raise IntonaError(f'"{self._path}" is longer than {MAX_DURATION_S // 3600} hours. Split it.')

    def _damaged(self, damage: Damaged) -> IntonaError:
        return IntonaError(
            f'"{self._path}" is {damage}. Copy it again, or save what is left of it from an audio editor.'
        )


def read_audio(path: Path) -> tuple[Block, int]:
    """A whole file in memory, of shape (n, channels), and its sample rate."""
    with AudioFile(path) as file:
        return np.concatenate(list(file.blocks())), file.sample_rate


def check_layout(subject: str, sample_rate: int, channels: int) -> None:
    if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
        raise IntonaError(
            f"{subject} has a sample rate of {sample_rate} Hz. "
            f"Resample it to between {MIN_SAMPLE_RATE} and {MAX_SAMPLE_RATE} Hz."
        )
    if not 1 <= channels <= MAX_CHANNELS:
        raise IntonaError(f"{subject} has {channels} channels. Give from 1 to {MAX_CHANNELS}.")


def _decoder_for(path: Path, file: BinaryIO) -> Decoder:
    if not file.read(1):
        raise IntonaError(f'"{path}" is empty. Record or copy it again.')
    if decoder := LosslessDecoder.open(file):
        return decoder
    # Here, because FFmpeg's libraries are slow to load.
    from intona.formats.audio.compressed import CompressedDecoder

    return CompressedDecoder(path, file)
