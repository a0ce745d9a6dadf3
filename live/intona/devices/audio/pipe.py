"""Audio on standard input: bare samples, or a WAV stream, from a live program or from a file."""

import os
import struct
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, Queue
from typing import Literal, NamedTuple

import numpy as np

from intona.devices.audio.replay import Pace
from intona.devices.audio.ring import Block
from intona.devices.audio.source import LONGEST_WAIT_S, Source, columns_of, make_rings
from intona.formats.audio.file import check_layout
from intona.model.errors import IntonaError

MAX_HEADER_BYTES = 1 << 20

Encoding = Literal["u8", "s16le", "s24le", "s32le", "f32le"]
Read = Callable[[int], bytes]

_WIDTHS: dict[Encoding, int] = {"u8": 1, "s16le": 2, "s24le": 3, "s32le": 4, "f32le": 4}
_WAV_ENCODINGS: dict[tuple[int, int], Encoding] = {
    (1, 8): "u8",
    (1, 16): "s16le",
    (1, 24): "s24le",
    (1, 32): "s32le",
    (3, 32): "f32le",
}
_EXTENSIBLE = 0xFFFE
_CODED = (b"fLaC", b"OggS", b"ID3\x03", b"ID3\x04", b"FORM", b"\x1aE\xdf\xa3")
_CHUNK_BYTES = 1 << 14
_WAITING_CHUNKS = 64
# More than a live sender can have left in the pipe while we were starting.
_PIPE_BYTES = 1 << 17
_FIRST_LOOK_S = 0.25


class Layout(NamedTuple):
    encoding: Encoding = "s16le"
    sample_rate: int = 48_000
    channels: int = 1

    @property
    def frame_bytes(self) -> int:
        return _WIDTHS[self.encoding] * self.channels

    def decode(self, data: bytes) -> Block:
        if self.encoding == "f32le":
            return np.frombuffer(data, "<f4").reshape(-1, self.channels)
        width = _WIDTHS[self.encoding]
        padded = np.zeros((len(data) // width, 4), np.uint8)
        padded[:, 4 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
        if self.encoding == "u8":
            padded[:, 3] ^= 0x80
        return (padded.view("<i4") / np.float32(2**31)).astype(np.float32).reshape(-1, self.channels)


def read_layout(read: Read, raw: Layout) -> tuple[Layout, bytes]:
    """The layout that a WAV header states, or else `raw`; and the samples that were read to find out."""
    start = _read_exactly(read, 12)
    if not start:
        raise IntonaError("standard input is empty. Pipe audio in, as from `ffmpeg -i take.m4a -f wav -`.")
    if start.startswith(_CODED) or start[4:8] == b"ftyp":
        raise IntonaError("standard input is neither WAV nor bare samples. Send it through `ffmpeg -f wav`.")
    is_wav = start[:4] in (b"RIFF", b"RF64") and start[8:] == b"WAVE"
    layout, samples = (_read_wav_header(read), b"") if is_wav else (raw, start)
    check_layout("standard input", layout.sample_rate, layout.channels)
    return layout, samples


def _read_wav_header(read: Read) -> Layout:
    """Up to the samples. Their stated length is ignored: a program that streams cannot know it."""
    layout, total = None, 0
    while len(head := _read_exactly(read, 8)) == 8:
        name, size = struct.unpack("<4sI", head)
        if name == b"data" and layout:
            return layout
        if (total := total + 8 + size) > MAX_HEADER_BYTES:
            break
        body = _read_exactly(read, size + size % 2)
        if name == b"fmt " and len(body) >= 16:
            kind, channels, sample_rate, _, _, bits = struct.unpack_from("<HHIIHH", body)
            kind = int.from_bytes(body[24:26], "little") if kind == _EXTENSIBLE else kind
            if encoding := _WAV_ENCODINGS.get((kind, bits)):
                layout = Layout(encoding, sample_rate, channels)
    raise IntonaError("the WAV on standard input is damaged or compressed. Send it through `ffmpeg -f wav`.")


def _read_exactly(read: Read, count: int) -> bytes:
    data = b""
    while len(data) < count and (piece := read(count - len(data))):
        data += piece
    return data


class Pipe(Source):
    """A live sender is heard as it arrives. One that runs ahead of the clock is slowed to its pace."""

    def __init__(self, raw: Layout, channels: Sequence[int] | None = None, read: Read | None = None) -> None:
        self._read = read or _read_stdin()
        self._layout, self._pending = read_layout(self._read, raw)
        rate = self._layout.sample_rate
        self._columns = columns_of(channels, self._layout.channels, "standard input")
        super().__init__("standard input", rate, make_rings(rate, len(self._columns)))
        self._chunks: Queue[bytes] = Queue(_WAITING_CHUNKS)
        self._ahead = threading.Event()
        self._pace: Pace | None = None
        self._ended = self._closed = False

    def start(self) -> None:
        threading.Thread(target=self._receive, name="standard input", daemon=True).start()
        self._ahead.wait(_FIRST_LOOK_S)

    def wait(self) -> bool:
        frame_bytes = self._layout.frame_bytes
        if self._ahead.is_set():
            self._pace = self._pace or Pace(self.sample_rate)
            size = self._pace.frames_due() * frame_bytes
            self._fetch(size, size)
        else:
            size = self.sample_rate // 2 * frame_bytes
            self._fetch(frame_bytes, size)
        size = min(size, len(self._pending) // frame_bytes * frame_bytes)
        data, self._pending = self._pending[:size], self._pending[size:]
        self.heard.write(self._layout.decode(data)[:, self._columns])
        return not self._ended or len(self._pending) >= frame_bytes

    def close(self) -> None:
        self._closed = True

    def _fetch(self, needed: int, wanted: int) -> None:
        with suppress(Empty):
            while not self._ended and len(self._pending) < wanted:
                chunk = self._chunks.get(block=len(self._pending) < needed, timeout=LONGEST_WAIT_S)
                self._pending += chunk
                self._ended = not chunk

    def _receive(self) -> None:
        start_s, total = time.monotonic(), 0
        # A sound card's clock may be a little faster than ours.
        bytes_per_s = 1.01 * self.sample_rate * self._layout.frame_bytes
        with suppress(OSError):
            while not self._closed and (chunk := self._read(_CHUNK_BYTES)):
                total += len(chunk)
                if total > _PIPE_BYTES + (time.monotonic() - start_s) * bytes_per_s or self._chunks.full():
                    self._ahead.set()
                self._chunks.put(chunk)
        self._ahead.set()
        self._chunks.put(b"")


def _read_stdin() -> Read:
    if sys.stdin is None or sys.stdin.isatty():
        raise IntonaError(
            "`--file -` reads audio from a pipe, and there is none. Pipe audio in, or name a file."
        )
    # Below Python's buffer, whose lock a waiting read would still hold when the interpreter exits.
    descriptor = sys.stdin.fileno()
    return lambda count: os.read(descriptor, count)
