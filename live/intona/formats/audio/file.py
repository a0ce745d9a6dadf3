"""Audio files of any common kind, read in blocks. The content decides the kind, never the extension."""

import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Self

import numpy as np

from intona.model.errors import IntonaError, warn
from intona.model.units import MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, Samples

if TYPE_CHECKING:
    from intona.formats.audio.decoding import Decoder

BLOCK_FRAMES = 1 << 15
MAX_DURATION_S = 12 * 3600


class AudioFile:
    """An open file. `duration_s` is what its header says or suggests, and None if that says nothing.

    A damaged file gives what it has, and one warning once it has been read.
    """

    def __init__(self, source: Path | BinaryIO) -> None:
        self.name = str(source if isinstance(source, Path) else getattr(source, "name", "the open file"))
        with ExitStack() as self._resources:
            self._path = source if isinstance(source, Path) else self._copy_to_disk(source)
            self._decoder = decoder = self._open()
            self.sample_rate, self.channels = decoder.sample_rate, decoder.channels
            self.duration_s = decoder.duration_s
            check_layout(f'"{self.name}"', self.sample_rate, self.channels)
            if (self.duration_s or 0) > MAX_DURATION_S and self.is_longer_than(MAX_DURATION_S):
                raise self._too_long()
            self._resources = self._resources.pop_all()

    def is_longer_than(self, limit_s: float) -> bool:
        """Without decoding. Where the header does not state the length, the packets are counted."""
        if self._decoder.states_duration:
            return (self.duration_s or 0) > limit_s
        return self._open().counted_s(limit_s) > limit_s

    def blocks(self, frames: int = BLOCK_FRAMES) -> Iterator[Samples]:
        """The file once through, in arrays of shape (frames, channels); the last may be shorter."""
        rest, total = np.zeros((0, self.channels), np.float32), 0
        try:
            for block in self._decoder.blocks():
                if (total := total + len(block)) > MAX_DURATION_S * self.sample_rate:
                    raise self._too_long()
                joined = np.concatenate([rest, block]) if len(rest) else block
                whole = len(joined) - len(joined) % frames
                yield from (joined[start : start + frames] for start in range(0, whole, frames))
                rest = joined[whole:]
            if len(rest):
                yield rest
        except GeneratorExit:  # The reader has had all that it wants.
            self._warn_of_damage()
            raise
        if not total:
            raise IntonaError(f'"{self.name}" holds no sound that can be read. Record or export it again.')
        self._warn_of_damage()

    def between(self, start_s: float = 0.0, end_s: float = math.inf) -> Iterator[Samples]:
        """That stretch, in blocks. Nothing after it is read."""
        first, stop = (round(min(time_s, MAX_DURATION_S) * self.sample_rate) for time_s in (start_s, end_s))
        position = 0
        for block in self.blocks():
            if len(wanted := block[max(0, first - position) : max(0, stop - position)]):
                yield wanted
            if (position := position + len(block)) >= stop:
                return

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self) -> "Decoder":
        # Here, because FFmpeg's libraries are slow to load.
        from intona.formats.audio.container import Container
        from intona.formats.audio.decoding import Decoder

        return Decoder(self._resources.enter_context(closing(Container(self._path, self.name))))

    def _copy_to_disk(self, stream: BinaryIO) -> Path:
        """FFmpeg seeks, and a stream may not."""
        path = Path(self._resources.enter_context(tempfile.TemporaryDirectory())) / "audio"
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        return path

    def _too_long(self) -> IntonaError:
        return IntonaError(f'"{self.name}" is longer than {MAX_DURATION_S // 3600} hours. Split it.')

    def _warn_of_damage(self) -> None:
        if fault := self._decoder.fault:
            warn(f'"{self.name}" {fault}. If you have another copy, use that.')


def read_audio(source: Path | BinaryIO) -> tuple[Samples, int]:
    """A whole file in memory, of shape (n, channels), and its sample rate."""
    with AudioFile(source) as file:
        return np.concatenate(list(file.blocks())), file.sample_rate


def check_layout(subject: str, sample_rate: int, channels: int) -> None:
    if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
        raise IntonaError(
            f"{subject} has a sample rate of {sample_rate} Hz. "
            f"Resample it to between {MIN_SAMPLE_RATE} and {MAX_SAMPLE_RATE} Hz."
        )
    if not 1 <= channels <= MAX_CHANNELS:
        raise IntonaError(f"{subject} has {channels} channels. Give from 1 to {MAX_CHANNELS}.")
