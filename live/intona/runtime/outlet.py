"""Writing to a terminal or a pipe whose reader may stall or leave."""

import io
import select
import threading
from collections import deque
from typing import Any, TextIO

_PATIENCE_S = 1.0


class Outlet:
    """`write` never waits: a thread of its own does that."""

    def __init__(self, stream: TextIO) -> None:
        stream.flush()
        # Below Python's buffer, whose lock a stalled write would still hold when the interpreter exits.
        self._file: Any = getattr(stream.buffer, "raw", stream.buffer)
        self._chunks: deque[bytes] = deque()
        self._changed = threading.Condition()
        self._accepted = self._delivered = 0
        self._closed = False
        self.error: OSError | None = None
        threading.Thread(target=self._deliver, name="outlet", daemon=True).start()

    @property
    def backlog_bytes(self) -> int:
        return self._accepted - self._delivered

    def write(self, data: bytes) -> None:
        with self._changed:
            if data and not self.error:
                self._chunks.append(data)
                self._accepted += len(data)
                self._changed.notify_all()

    def close(self) -> None:
        """Deliver the rest, for as long as the reader keeps taking some."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            while self.backlog_bytes and not self.error and self._changed.wait(_PATIENCE_S):
                pass

    def _deliver(self) -> None:
        while not self.error and (chunk := self._next()):
            try:
                self._write_all(memoryview(chunk))
            except (OSError, ValueError) as error:
                self.error = error if isinstance(error, OSError) else BrokenPipeError()
            with self._changed:
                self._delivered += len(chunk)
                self._changed.notify_all()

    def _next(self) -> bytes:
        with self._changed:
            self._changed.wait_for(lambda: self._chunks or self._closed)
            return self._chunks.popleft() if self._chunks else b""

    def _write_all(self, data: memoryview) -> None:
        while data:
            count = self._file.write(data[: io.DEFAULT_BUFFER_SIZE])
            if count is None:  # Another program has left the terminal non-blocking.
                select.select([], [self._file], [])
            data = data[count or 0 :]
