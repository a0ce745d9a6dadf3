"""Cutting a stream into overlapping windows on the frame grid."""

import numpy as np

from intona.model.units import ANALYSIS_RATE_HZ, FRAMES_PER_S, Samples

HOP = ANALYSIS_RATE_HZ // FRAMES_PER_S


class Framer:
    """Windows of `size` samples; that of frame `i` ends `ahead` samples after sample `i * hop`.

    By default a window is centred on its frame. Silence is taken to precede the stream.
    """

    def __init__(self, size: int, ahead: int | None = None, hop: int = HOP) -> None:
        self._size, self._hop = max(size, hop), hop
        # A window shorter than the hop is padded behind, so that no sample is skipped.
        self._padding = self._size - size
        self._ahead = size - size // 2 if ahead is None else ahead
        self._held = np.zeros(self._size - self._ahead, np.float32)

    def needed(self, frame: int) -> int:
        """How many samples it takes to complete `frame`."""
        return frame * self._hop + self._ahead

    def push(self, samples: Samples) -> tuple[Samples, int]:
        """A span and a count: the new windows are `span[k * hop :][:size]` for each `k` below the count."""
        span = np.concatenate((self._held, samples))
        count = (len(span) - self._size) // self._hop + 1 if len(span) >= self._size else 0
        self._held = span[count * self._hop :]
        return (span[self._padding :] if self._padding else span), count
