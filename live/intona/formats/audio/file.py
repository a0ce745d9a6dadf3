"""Audio files of any common kind, read in blocks. The content decides the kind, never the extension."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from intona.files.reading import open_to_read
from intona.formats.audio import Block, Damage, Decoder, Unreadable
from intona.formats.audio.joins import joined_files
from intona.formats.audio.lossless import LosslessDecoder, Unfinished
from intona.model.errors import IntonaError, warn
from intona.model.units import MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE

BLOCK_FRAMES = 1 << 15
MAX_DURATION_S = 12 * 3600
_COPY_BYTES = 1 << 20


class AudioFile:
    """An open file. `duration_s` is what its header says, and None if that says nothing.

    A damaged file gives what it has, at the right times, and one warning once it has been read.
    """

    def __init__(self, source: Path | BinaryIO) -> None:
        self.name = str(source if isinstance(source, Path) else getattr(source, "name", "the open file"))
        self._damage = Damage()
        with ExitStack() as self._resources, self._naming_the_file():
            self._path = source if isinstance(source, Path) else self._copy_to_disk(source)
            with open_to_read(self._path, "audio file") as file:
                self._joined = joined_files(file)
            if not self._joined[0]:
                raise IntonaError(f'"{self.name}" is empty. Record or copy it again.')
            self._first = self._resources.enter_context(self._opened(self._joined[0], self._damage))
            self.sample_rate, self.channels = self._first.layout
            self.duration_s = self._first.duration_s if len(self._joined) == 1 else None
            check_layout(f'"{self.name}"', self.sample_rate, self.channels)
            self._check_duration(self.duration_s or 0)
            self._resources = self._resources.pop_all()

    def blocks(self, frames: int = BLOCK_FRAMES) -> Iterator[Block]:
        """The file once through, in arrays of shape (frames, channels); the last may be shorter."""
        waiting: list[Block] = []
        count = total = 0
        try:
            for block in self._decoded():
                waiting.append(block)
                count += len(block)
                total += len(block)
                self._check_duration(total / self.sample_rate)
                if count >= frames:
                    joined = np.concatenate(waiting)
                    whole = count - count % frames
                    yield from (joined[start : start + frames] for start in range(0, whole, frames))
                    waiting, count = [joined[whole:]], count - whole
            if count:
                yield np.concatenate(waiting)
        except GeneratorExit:  # The reader has had all that it wants.
            self._warn_of_damage()
            raise
        if not total:
            raise IntonaError(f'"{self.name}" holds no sound that can be read. Record or export it again.')
        self._warn_of_damage()

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _decoded(self) -> Iterator[Block]:
        frames = 0
        with self._naming_the_file():
            for block in self._first.blocks():
                frames += len(block)
                yield block
        for span in self._joined[1:]:
            another, damage = f"holds another recording from {frames / self.sample_rate:.1f} s", Damage()
            try:
                with self._opened(span, damage) as recording:
                    if recording.layout != self._first.layout:
                        raise Unreadable("has another sample rate or other channels")
                    for block in recording.blocks():
                        frames += len(block)
                        yield block
            except Unreadable as fault:
                self._damage.add(f"{another} that {fault}, so the rest is left out")
                return
            if faults := damage.describe():
                self._damage.add(f"{another} that, by its own times, {faults}")

    @contextmanager
    def _opened(self, span: range, damage: Damage) -> Iterator["_Recording"]:
        with ExitStack() as stack:
            path = self._path
            if len(self._joined) > 1:  # Both libraries want a file to themselves.
                path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "audio"
                with self._path.open("rb") as file, path.open("wb") as copy:
                    file.seek(span.start)
                    for start in span[::_COPY_BYTES]:
                        copy.write(file.read(min(_COPY_BYTES, span.stop - start)))
            yield _Recording(path, damage, stack)

    def _copy_to_disk(self, stream: BinaryIO) -> Path:
        """Both libraries seek, and a stream may not."""
        path = Path(self._resources.enter_context(tempfile.TemporaryDirectory())) / "audio"
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        return path

    def _check_duration(self, duration_s: float) -> None:
        if duration_s > MAX_DURATION_S:
            raise IntonaError(f'"{self.name}" is longer than {MAX_DURATION_S // 3600} hours. Split it.')

    def _warn_of_damage(self) -> None:
        if damage := self._damage.describe():
            warn(f'"{self.name}" {damage}. If you have another copy, use that.')

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except Unreadable as fault:
            raise IntonaError(
                f'"{self.name}" {fault}. Copy it again, or export it as WAV, FLAC, MP3, M4A or Ogg.'
            ) from None


class _Recording:
    """A single file, through libsndfile as far as that goes, and then through FFmpeg."""

    def __init__(self, path: Path, damage: Damage, resources: ExitStack) -> None:
        self._path, self._damage, self._resources = path, damage, resources
        file = resources.enter_context(path.open("rb"))
        self._decoder = self._adopt(LosslessDecoder.open(file, damage) or self._ffmpeg())
        self.layout = self._decoder.sample_rate, self._decoder.channels
        self.duration_s = self._decoder.duration_s

    def blocks(self) -> Iterator[Block]:
        try:
            yield from self._decoder.blocks()
        except Unfinished as stop:
            decoder, to_skip = self._adopt(self._ffmpeg()), stop.frames_read
            if (decoder.sample_rate, decoder.channels) != self.layout:
                raise Unreadable("has a damaged header") from None
            for block in decoder.blocks():
                yield block[to_skip:]
                to_skip = max(to_skip - len(block), 0)

    def _ffmpeg(self) -> Decoder:
        # Here, because FFmpeg's libraries are slow to load.
        from intona.formats.audio.compressed import CompressedDecoder

        return CompressedDecoder(self._path, self._damage)

    def _adopt(self, decoder: Decoder) -> Decoder:
        self._resources.callback(decoder.close)
        return decoder


def read_audio(source: Path | BinaryIO) -> tuple[Block, int]:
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
