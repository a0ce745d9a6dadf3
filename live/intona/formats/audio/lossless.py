"""Plain samples and FLAC, through libsndfile. Not MP3, where it guesses the length and clicks."""

import io
import os
import re
from collections.abc import Iterator
from typing import BinaryIO, Self

import soundfile

from intona.formats.audio import Block, Damage, longer_than_stated
from intona.formats.audio.flac_frames import frame_numbers

_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b".snd", b"caff")
_BIG_ENDIAN = (b"RIFX", b"FORM", b".snd", b"caff")
_SAMPLE_BYTES = {"PCM_S8": 1, "PCM_U8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4}
_SAMPLE_BYTES |= {"FLOAT": 4, "DOUBLE": 8}
_BLOCK_FRAMES = 1 << 15
# A recorder that cannot go back to its header leaves zero there, or about as much as fits.
_UNKNOWN_BYTES = 0x7F00_0000
_UNKNOWN_FRAMES = 1 << 62
# libsndfile reads a short file without complaint, and notes this in its log.
_SHORT_DATA = re.compile(
    r"^\s*(?:data|SSND|riff|Riff size|Data Size) *: (\d+) \(should be (\d+)\)", re.MULTILINE
)
_WRONG_RATE = re.compile(r"Bytes/sec *: \d+ \(should be")
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LIST", b"id3 ", b"list", b"junk", b"levl", b"bext")
_MAX_PADDING_BYTES = 16
_FLAC_TAIL_BYTES = 1 << 16


class Unfinished(Exception):
    """libsndfile has stopped before the end. FFmpeg can go on from there."""

    def __init__(self, frames_read: int) -> None:
        self.frames_read = frames_read


class LosslessDecoder:
    @classmethod
    def open(cls, file: BinaryIO, damage: Damage) -> Self | None:
        """None for what FFmpeg reads better: other formats, odd codecs, a length never written."""
        signature = _read_at(file, 0, 4)
        if signature not in _SIGNATURES or (signature == b"fLaC" and not _flac_ends_as_stated(file)):
            return None
        os.lseek(file.fileno(), 0, os.SEEK_SET)
        try:
            # By a descriptor of its own: a name would be trusted for its extension, and Python
            # callbacks would swallow Ctrl-C.
            sound = soundfile.SoundFile(os.dup(file.fileno()))
        except soundfile.SoundFileError:
            return None
        is_plain = sound.subtype in _SAMPLE_BYTES
        odd_codec = not is_plain and (sound.subtype.startswith("MPEG") or sound.format in ("AU", "CAF"))
        if odd_codec or sound.frames >= _UNKNOWN_FRAMES or not (sound.frames or is_plain):
            sound.close()
            return None
        return cls(sound, file, damage, signature)

    def __init__(self, sound: soundfile.SoundFile, file: BinaryIO, damage: Damage, signature: bytes) -> None:
        self._sound, self._file, self._damage = sound, file, damage
        self._byte_order = "big" if signature in _BIG_ENDIAN and sound.endian != "LITTLE" else "little"
        self.sample_rate: int = sound.samplerate
        self.channels: int = sound.channels
        self.duration_s: float | None = sound.frames / sound.samplerate
        lengths = _SHORT_DATA.findall(sound.extra_info)
        if any(int(found) + 8 < int(stated) < _UNKNOWN_BYTES for stated, found in lengths):
            damage.add(f"is cut short after {self.duration_s:.1f} s")
        if sound.subtype in _SAMPLE_BYTES and _WRONG_RATE.search(sound.extra_info):
            damage.add(f"states two sample rates, and is read at {self.sample_rate} Hz")

    def blocks(self) -> Iterator[Block]:
        frames = 0
        try:
            while len(block := self._sound.read(_BLOCK_FRAMES, dtype="float32", always_2d=True)):
                frames += len(block)
                yield block
        except soundfile.SoundFileError:
            raise Unfinished(frames) from None
        if frames < self._sound.frames:
            raise Unfinished(frames)
        if self._sound.format != "FLAC":
            yield from self._beyond_the_stated_end()

    def close(self) -> None:
        self._sound.close()

    def _beyond_the_stated_end(self) -> Iterator[Block]:
        """A recorder that dies leaves more samples than its header last stated."""
        # libsndfile's descriptor shares its position with ours.
        position = os.lseek(self._file.fileno(), 0, os.SEEK_CUR)
        left = os.fstat(self._file.fileno()).st_size - position
        start = _read_at(self._file, position, _MAX_PADDING_BYTES)
        if start.lstrip(b"\0").startswith(_SIGNATURES):
            self._damage.add(f"holds a second recording after {self.duration_s:.1f} s, which is left out")
            return
        if left <= _MAX_PADDING_BYTES or self._is_chunk(start.lstrip(b"\0") + b"\xff", left):
            return
        fault = longer_than_stated(self.duration_s or 0)
        if self._sound.subtype not in _SAMPLE_BYTES:
            self._damage.add(fault)
            raise Unfinished(self._sound.frames)
        size = _BLOCK_FRAMES * self.channels * _SAMPLE_BYTES[self._sound.subtype]
        zero_blocks = 0
        while data := _read_at(self._file, position, size):
            position += len(data)
            if not data.strip(b"\0"):  # Padding, unless sound follows.
                zero_blocks += 1
                continue
            self._damage.add(fault)
            yield from map(self._decode_raw, [*[bytes(size)] * zero_blocks, data])
            zero_blocks = 0

    def _is_chunk(self, start: bytes, left: int) -> bool:
        """Whether tags or markers begin here: a known name, or four letters and a size that fits."""
        size = int.from_bytes(start[4:8], "big" if self._sound.format in ("AIFF", "CAF") else "little")
        return start.startswith(_TAGS) or (bool(re.match(rb"[ -~]{4}.{4}", start, re.DOTALL)) and size < left)

    def _decode_raw(self, data: bytes) -> Block:
        return soundfile.read(
            io.BytesIO(data),
            dtype="float32",
            always_2d=True,
            samplerate=self.sample_rate,
            channels=self.channels,
            format="RAW",
            subtype=self._sound.subtype,
            endian=self._byte_order.upper(),
        )[0]


def _flac_ends_as_stated(file: BinaryIO) -> bool:
    """libsndfile stops at the stated length. Each frame has its number, so the last one tells."""
    info = _read_at(file, 8, 18)
    block_frames = int.from_bytes(info[2:4])
    frames = int.from_bytes(info[13:18]) & (1 << 36) - 1
    if not frames or not block_frames:
        return False
    tail = _read_at(file, max(os.fstat(file.fileno()).st_size - _FLAC_TAIL_BYTES, 0), _FLAC_TAIL_BYTES)
    numbers = {number for _, number in frame_numbers(tail)}
    last = (frames - 1) // block_frames
    return last in numbers and last + 1 not in numbers


def _read_at(file: BinaryIO, position: int, count: int) -> bytes:
    """Below Python's buffer, which does not know that libsndfile moves the position."""
    os.lseek(file.fileno(), position, os.SEEK_SET)
    return os.read(file.fileno(), count)
