"""The ring buffer between the audio callback and everything else."""

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.float32]
"""Samples of shape (frames, channels)."""

_HEADER_BYTES = 64


class Ring:
    """The latest `capacity` frames of a stream, addressed by their place in that stream.

    There is one writer, which never waits: it overwrites the oldest frames, and then publishes its
    count. Readers keep their own place (see `Cursor`), so there is no lock and any number of them.
    """

    def __init__(self, capacity: int, channels: int, memory: memoryview | None = None) -> None:
        self.capacity, self.channels = capacity, channels
        buffer = bytearray(self.size_bytes(capacity, channels)) if memory is None else memory
        self._written = np.frombuffer(buffer, np.int64, 1)
        samples = np.frombuffer(buffer, np.float32, capacity * channels, _HEADER_BYTES)
        self._frames = samples.reshape(capacity, channels)

    @staticmethod
    def size_bytes(capacity: int, channels: int) -> int:
        return _HEADER_BYTES * (2 + 4 * capacity * channels // _HEADER_BYTES)

    @property
    def written(self) -> int:
        return int(self._written[0])

    def write(self, block: Block, start: int | None = None) -> None:
        """Append at most `capacity` frames, or put them at frame `start` in place of what was there."""
        start = self.written if start is None else start
        at = start % self.capacity
        head = min(len(block), self.capacity - at)
        self._frames[at : at + head] = block[:head]
        if head < len(block):
            self._frames[: len(block) - head] = block[head:]
        self._written[0] = start + len(block)

    def read_into(self, out: Block, start: int) -> None:
        """Fill `out` from frame `start` on, with silence for what has not been written yet."""
        count = max(0, min(len(out), self.written - start))
        at = start % self.capacity
        head = min(count, self.capacity - at)
        out[:head] = self._frames[at : at + head]
        if head < len(out):
            out[head:count] = self._frames[: count - head]
            out[count:] = 0

    def read(self, start: int, stop: int) -> Block:
        out = np.empty((stop - start, self.channels), np.float32)
        self.read_into(out, start)
        return out


class Cursor:
    """A reader's place in a ring. More than `max_backlog` frames behind, it skips to the present."""

    def __init__(self, ring: Ring, max_backlog: int) -> None:
        self._ring, self._max_backlog = ring, max_backlog
        self.position = 0

    def take(self) -> tuple[int, Block]:
        """How many frames were lost, and the frames that came after those."""
        start, stop = self.position, self._ring.written
        self.position = stop
        if stop - start <= self._max_backlog:
            block = self._ring.read(start, stop)
            overwritten_meanwhile = self._ring.written - start > self._ring.capacity
            if not overwritten_meanwhile:
                return 0, block
        return stop - start, self._ring.read(stop, stop)
