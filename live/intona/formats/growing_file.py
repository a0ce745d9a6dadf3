"""A file that is valid after every append."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


class GrowingFile:
    """A header, a body that grows, and a footer. `header` gets the sizes of the other two, in bytes."""

    def __init__(self, path: Path, header: Callable[[int, int], bytes], footer: bytes = b"") -> None:
        self._header, self._footer = header, footer
        self._start, self.size = len(header(0, 0)), 0
        self._file = path.open("wb", buffering=0)
        try:
            self._put(0, header(0, len(footer)) + footer)
        except OSError:
            self._file.close()
            raise

    def append(self, data: bytes, footer: bytes) -> None:
        """If the disk refuses, the file goes back to what it was."""
        end = self._start + self.size
        try:
            self._put(end, data + footer)
        except OSError:
            with suppress(OSError):
                self._file.truncate(end)
                self._put(end, self._footer)
            raise
        self.size, self._footer = self.size + len(data), footer
        self._put(0, self._header(self.size, len(footer)))

    def close(self) -> None:
        with self._file, suppress(OSError):  # Not every file system can.
            os.fsync(self._file.fileno())

    def _put(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
