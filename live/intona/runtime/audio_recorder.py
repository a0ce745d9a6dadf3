"""Audio files that are whole after every write, so that a kill or a full disk loses only the end."""

import errno
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import numpy as np

from intona.devices.audio.ring import Block
from intona.formats.growing_file import GrowingFile

_RIFF_LIMIT = 0xFFFF_FFFF
_SAMPLE_BYTES = 3
_FLAC_BLOCK = 4096
_FLAC_CHANNELS = 8
_FLAC_LENGTH_AT = 22


class AudioWriter(Protocol):
    def write(self, block: Block) -> None: ...

    def close(self) -> None: ...


class WavWriter:
    """24-bit WAV, which becomes RF64 (EBU Tech 3306) if it outgrows 4 GB."""

    def __init__(self, path: Path, sample_rate: int, channels: int) -> None:
        self._sample_rate, self._channels = sample_rate, channels
        self._file = GrowingFile(path, self._header)

    def write(self, block: Block) -> None:
        data = _to_int32(block).view(np.uint8).reshape(-1, 4)[:, -_SAMPLE_BYTES:].tobytes()
        self._file.append(data, footer=bytes((self._file.size + len(data)) % 2))

    def close(self) -> None:
        self._file.close()

    def _header(self, data_bytes: int, padding_bytes: int) -> bytes:
        rate, frame_bytes = self._sample_rate, _SAMPLE_BYTES * self._channels
        layout = struct.pack("<IHHIIHH", 16, 1, self._channels, rate, rate * frame_bytes, frame_bytes, 24)
        riff_bytes = 72 + data_bytes + padding_bytes
        kind, sizes = b"RIFF", b"JUNK" + struct.pack("<I28x", 28)
        if riff_bytes > _RIFF_LIMIT:
            kind = b"RF64"
            sizes = b"ds64" + struct.pack("<IQQQI", 28, riff_bytes, data_bytes, data_bytes // frame_bytes, 0)
            riff_bytes = data_bytes = 0xFFFF_FFFF
        chunks = sizes + b"fmt " + layout + b"data" + struct.pack("<I", data_bytes)
        return kind + struct.pack("<I", riff_bytes) + b"WAVE" + chunks


class FlacWriter:
    """24-bit FLAC. The encoder states the length only on closing, so until then we do."""

    def __init__(self, path: Path, sample_rate: int, channels: int) -> None:
        import soundfile

        if channels > _FLAC_CHANNELS:
            raise OSError(errno.EINVAL, f"FLAC holds at most {_FLAC_CHANNELS} channels, and WAV any number")
        self._header = path.open("wb", buffering=0)
        self._failures = (soundfile.SoundFileError, AssertionError)
        self._sound = soundfile.SoundFile(path, "w", sample_rate, channels, "PCM_24", format="FLAC")
        # The encoder writes nothing before its first block, and another run would take an empty file.
        self._header.write(b"fLaC")
        self._frames = 0
        self._failed = False

    def write(self, block: Block) -> None:
        try:
            self._sound.write(_to_int32(block))
        except self._failures:
            self._failed = True
            raise OSError(errno.EIO, "the disk is full or has failed") from None
        self._frames += len(block)
        self._state_length()

    def close(self) -> None:
        with self._header:
            self._sound.close()
            if self._failed:
                self._state_length()

    def _state_length(self) -> None:
        """The low 32 bits of STREAMINFO's count. The encoder holds back the last block."""
        if on_disk := max(0, self._frames - 1) // _FLAC_BLOCK * _FLAC_BLOCK:
            self._header.seek(_FLAC_LENGTH_AT)
            self._header.write(struct.pack(">I", min(on_disk, 0xFFFF_FFFF)))


AUDIO_WRITERS: dict[str, Callable[[Path, int, int], AudioWriter]] = {".wav": WavWriter, ".flac": FlacWriter}


def _to_int32(block: Block) -> np.ndarray:
    """Rounded to 24 bits, in the upper three bytes."""
    steps = np.clip(np.rint(np.nan_to_num(block).clip(-1, 1) * 2**23), None, 2**23 - 1)
    return steps.astype("<i4") << 8
