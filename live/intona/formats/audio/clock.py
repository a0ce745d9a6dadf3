"""Laying decoded audio where its timestamps say, so that a hole shifts nothing after it."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from intona.formats.audio import Block, Damage, Unreadable

Stamped = tuple[float | None, Block]
"""Samples, and the time of the first of them in seconds, if that is known."""

# Timestamps are rounded, and in Vorbis they are off by up to 10 ms around a short block.
TOLERANCE_S = 0.015
# Less than this is a sound card's clock drifting from the camera's, and no damage.
_REPORTED_GAP_S = 0.018
_AGREEING_BLOCKS = 8
_MAX_OVERLAP_S = 0.1
_MAX_SILENCE_S = 600


class Clock:
    """A jump in the timestamps is followed once the next few blocks agree, unless it leads past `end_s`.

    Silence before `start_s` is meant, and no damage.
    """

    def __init__(
        self, sample_rate: int, damage: Damage, start_s: float = 0, end_s: float | None = None
    ) -> None:
        self._rate, self._damage = sample_rate, damage
        self._start_s, self._end_s = start_s, end_s
        self._frames = self._silent_frames = 0
        self._shift_s = 0.0

    @property
    def time_s(self) -> float:
        """How much audio has been given."""
        return self._frames / self._rate

    def place(self, blocks: Iterable[Stamped]) -> Iterator[Block]:
        ahead: deque[Stamped] = deque()
        for stamped in chain(blocks, [None] * _AGREEING_BLOCKS):
            if stamped:
                ahead.append(stamped)
            if ahead and (stamped is None or len(ahead) == _AGREEING_BLOCKS):
                jumps_s = self._agreeing_jumps_s(ahead)
                jump_s, first = min(jumps_s, key=abs, default=0.0), ahead.popleft()[1]
                # With a wrong timestamp beside a gap, the block could belong on either side.
                if jump_s > 0 and jumps_s[0] - jump_s > _MAX_OVERLAP_S:
                    continue
                for block in self._follow(jump_s, first):
                    self._frames += len(block)
                    yield block

    def _agreeing_jumps_s(self, ahead: Iterable[Stamped]) -> list[float]:
        """By how much these blocks are late, or early; nothing unless they all are."""
        jumps_s: list[float] = []
        expected_s = self.time_s + self._shift_s
        for time_s, block in ahead:
            if time_s is not None:
                jumps_s.append(time_s - expected_s)
            if not jumps_s or abs(jumps_s[-1]) <= TOLERANCE_S or jumps_s[-1] * jumps_s[0] < 0:
                return []
            expected_s += len(block) / self._rate
        return jumps_s

    def _follow(self, jump_s: float, block: Block) -> Iterator[Block]:
        if not jump_s:
            yield block
        elif self._shift_s and abs(self._shift_s + jump_s) < _MAX_OVERLAP_S:
            self._shift_s = 0.0
            self._damage.add(f"has damaged timestamps before {self.time_s:.1f} s")
            yield block
        elif jump_s > 0 and (self._end_s is None or self.time_s + jump_s <= self._end_s):
            yield from self._silence(jump_s, block.shape[1])
            yield block
        elif -_MAX_OVERLAP_S < jump_s < 0:
            yield block[round(-jump_s * self._rate) :]
        elif jump_s < 0 and -jump_s < self._silent_frames / self._rate + _MAX_OVERLAP_S:
            raise Unreadable(f"has timestamps that contradict each other at {self.time_s:.1f} s")
        else:  # Files joined end to end start their clocks again, and a damaged timestamp can say anything.
            self._shift_s += jump_s
            yield block

    def _silence(self, length_s: float, channels: int) -> Iterator[Block]:
        frames = round(length_s * self._rate)
        sound_frames = self._frames - self._silent_frames
        self._silent_frames += frames
        if self._silent_frames > sound_frames + _MAX_SILENCE_S * self._rate:
            raise Unreadable(f"has timestamps that skip {length_s / 60:.0f} minutes at {self.time_s:.1f} s")
        is_meant = self._start_s > 0 and self.time_s + length_s < self._start_s + _MAX_OVERLAP_S
        if length_s > _REPORTED_GAP_S and not is_meant:
            self._damage.add_gap(self.time_s, self.time_s + length_s)
        for start in range(0, frames, self._rate):
            yield np.zeros((min(self._rate, frames - start), channels), np.float32)
