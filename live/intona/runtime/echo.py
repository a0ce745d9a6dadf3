"""An echo canceller that costs nothing until there is something to cancel."""

import numpy as np

from intona.config import Config
from intona.devices.audio.ring import Block
from intona.devices.audio.source import Source
from intona.dsp.echo import EchoCancellers
from intona.runtime.calibration import round_trip_of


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


def echo_on_demand(source: Source, config: Config, latency_ms: float | None = None) -> EchoOnDemand | None:
    """None where the input cannot hear the speakers."""
    if source.microphone_name is None or source.output_name is None:
        return None
    singers = source.channels if config.pipeline == "stems" else 1
    return EchoOnDemand(source.sample_rate, singers, round_trip_of(source, latency_ms) or 0.0)
