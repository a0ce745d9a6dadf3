"""What a microphone, a file and a pipe have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

from intona.devices.audio.ring import Ring
from intona.model.errors import IntonaError

RING_S = 8
SPEAKER_CHANNELS = 2
LONGEST_WAIT_S = 0.025


def rings_size_bytes(sample_rate: int, channels: int) -> int:
    capacity = RING_S * sample_rate
    return Ring.size_bytes(capacity, channels) + Ring.size_bytes(capacity, SPEAKER_CHANNELS)


def make_rings(sample_rate: int, channels: int, memory: memoryview | None = None) -> tuple[Ring, Ring]:
    """A ring for what is heard and one for what is played, side by side in `memory`."""
    capacity = RING_S * sample_rate
    if memory is None:
        memory = memoryview(bytearray(rings_size_bytes(sample_rate, channels)))
    second = memory[Ring.size_bytes(capacity, channels) :]
    return Ring(capacity, channels, memory), Ring(capacity, SPEAKER_CHANNELS, second)


def columns_of(wanted: Sequence[int] | None, available: int, subject: str) -> list[int]:
    """From channels counted from 1, or None for all, to columns."""
    if wanted and max(wanted) > available:
        raise IntonaError(
            f"{subject} has no channel {max(wanted)}. Give --input-channel from 1 to {available}."
        )
    return [channel - 1 for channel in wanted or range(1, available + 1)]


class Source(ABC):
    """Audio that arrives in the ring `heard`. Frame n of `to_play` leaves as frame n of `heard` arrives."""

    microphone_name: str | None = None
    """The device that shares the speakers' clock, and may hear them. A recording has none."""
    output_name: str | None = None
    output_error: str | None = None
    """Why there is no output, where one was wanted and not needed. It may be known only once started."""
    latency_s: float | None = None
    """What the driver claims for input and output together, once started, if it is plausible."""
    overflows = 0
    """How often the driver dropped input, or said so."""
    silence_advice = "Check the source."
    """What to do when all that arrives is exact zeros."""

    def __init__(self, name: str, sample_rate: int, rings: tuple[Ring, Ring]) -> None:
        self.name, self.sample_rate = name, sample_rate
        self.device_rate = sample_rate
        """The hardware's own, where the system converts it to `sample_rate`."""
        self.heard, self.to_play = rings
        self.channels = self.heard.channels

    @property
    def warning(self) -> str | None:
        return None

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def wait(self) -> bool:
        """Sleep until more is heard, for about `LONGEST_WAIT_S` at most. False once the audio has ended."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
