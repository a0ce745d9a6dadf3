"""An echo canceller that costs nothing until there is something to cancel."""

import numpy as np

from intona.devices.audio.ring import Block
from intona.dsp.echo import EchoCancellers


class EchoOnDemand:
    """A session's `process`. From `start` on, it delays the analysis by the canceller's latency."""

    def __init__(self, sample_rate: int, singers: int, round_trip_s: float) -> None:
        self._arguments = sample_rate, singers, round_trip_s
        self._cancellers: EchoCancellers | None = None

    def start(self) -> None:
        self._cancellers = self._cancellers or EchoCancellers(*self._arguments)

    def __call__(self, heard: Block, played: Block) -> Block:
        if self._cancellers is None:
            return heard
        voices = self._cancellers(heard, played)
        # The engine has had all the channels so far.
        return np.repeat(voices, heard.shape[1] // voices.shape[1], axis=1)
