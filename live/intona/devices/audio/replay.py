"""Audio that already exists, arriving as a microphone would deliver it."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Self

import numpy as np

from intona.devices.audio.ring import Block
from intona.devices.audio.source import Source, make_rings
from intona.devices.audio.speakers import Speakers
from intona.model.errors import IntonaError

PERIOD_S = 0.005
_LONGEST_BLOCK_S = 0.25


class Pace:
    """A sound card's clock, for audio that has none."""

    def __init__(self, sample_rate: int) -> None:
        self._sample_rate = sample_rate
        self._next_s = time.monotonic()

    def frames_due(self) -> int:
        """Sleep until the next period has passed. A caller that is late gets more frames, and catches up."""
        time.sleep(max(0.0, self._next_s + PERIOD_S - time.monotonic()))
        elapsed_s = min(max(time.monotonic() - self._next_s, PERIOD_S), _LONGEST_BLOCK_S)
        frames = round(elapsed_s * self._sample_rate)
        self._next_s += frames / self._sample_rate
        return frames


class Replay(Source):
    """Blocks of shape (frames, channels) at their own pace or, unless `paced`, as fast as they are taken."""

    def __init__(
        self, name: str, sample_rate: int, channels: int, blocks: Iterable[Block], paced: bool = True
    ) -> None:
        super().__init__(name, sample_rate, make_rings(sample_rate, channels))
        self._blocks: Iterator[Block] = (block for block in blocks if len(block))
        self._rest: Block | None = np.empty((0, channels), np.float32)
        self._paced = paced
        self._pace: Pace | None = None
        self._speakers: Speakers | None = None

    @classmethod
    def of_array(cls, samples: Block, sample_rate: int, paced: bool = True, name: str = "recording") -> Self:
        frames = samples if samples.ndim == 2 else samples[:, None]
        return cls(name, sample_rate, frames.shape[1], [frames], paced)

    def add_speakers(self, device: str | None, low_latency: bool = False) -> None:
        """Play `to_play`, before anything has used it. If that fails, `output_error` says why."""
        with self._doing_without_speakers():
            self._speakers = Speakers(device, self.sample_rate, low_latency)
            self.output_name, self.to_play = self._speakers.name, self._speakers.to_play

    def start(self) -> None:
        if self._speakers:
            with self._doing_without_speakers():
                self._speakers.start()
        self._pace = Pace(self.sample_rate) if self._paced else None

    def wait(self) -> bool:
        frames = self._frames_due()
        while frames and self._rest is not None:
            block, rest = self._rest[:frames], self._rest[frames:]
            self.heard.write(block)
            frames -= len(block)
            self._rest = rest if len(rest) else next(self._blocks, None)
        return self._rest is not None

    def close(self) -> None:
        # Dropping a generator closes the file that it reads.
        self._blocks = iter(())
        if self._speakers:
            self._speakers.close()

    def _frames_due(self) -> int:
        if self._speakers:
            with self._doing_without_speakers():
                return self._speakers.frames_due()
            self._pace = Pace(self.sample_rate)
        return self._pace.frames_due() if self._pace else round(_LONGEST_BLOCK_S * self.sample_rate)

    @contextmanager
    def _doing_without_speakers(self) -> Iterator[None]:
        try:
            yield
        except IntonaError as error:
            if self._speakers:
                self._speakers.close()
            self._speakers, self.output_name, self.output_error = None, None, str(error)
