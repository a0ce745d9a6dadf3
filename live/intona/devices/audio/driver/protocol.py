"""What passes between Intona and its driver process.

The process gets a `Request` as its argument and answers with a line, `Found`. On reading a byte it
opens the stream and answers `Started`. From then on it writes one byte for each block, and a
heartbeat, while the audio itself passes through shared memory. It ends when its input closes.
"""

import mmap
import sys

import msgspec

from intona.devices.audio.ring import Ring
from intona.devices.audio.source import make_rings, rings_size_bytes

TICK = b"."
OVERFLOW = b"!"


class Request(msgspec.Struct, frozen=True, kw_only=True):
    memory: str
    input: str | None = None
    channels: list[int] | None = None
    """Counted from 1. None takes the first two."""
    output: str | None = None
    duplex: bool = False
    output_optional: bool = False
    output_only: bool = False
    low_latency: bool = False
    sample_rate: int | None = None
    """None takes the device's own."""


class Found(msgspec.Struct, frozen=True, tag=True):
    name: str
    output_name: str | None
    sample_rate: int
    channels: list[int]
    device_rate: int
    output_error: str | None = None


class Started(msgspec.Struct, frozen=True, tag=True):
    latency_s: float | None
    output_error: str | None = None


class Failed(msgspec.Struct, frozen=True, tag=True):
    message: str


Answer = Found | Started | Failed


def shared_rings(memory: str, found: Found) -> tuple[Ring, Ring]:
    """Map the rings that both processes see. `memory` is a file descriptor or, on Windows, a name."""
    size = rings_size_bytes(found.sample_rate, len(found.channels))
    if sys.platform == "win32":
        mapped = mmap.mmap(-1, size, tagname=memory)
    else:
        mapped = mmap.mmap(int(memory), size)
    return make_rings(found.sample_rate, len(found.channels), memoryview(mapped))
