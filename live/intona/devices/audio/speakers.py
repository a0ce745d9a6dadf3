"""Speakers without a microphone, for hearing a synth or a drone while a recording is replayed."""

import time
from contextlib import ExitStack

from intona.devices.audio.driver.process import DriverProcess, SharedMemory
from intona.devices.audio.driver.protocol import Request
from intona.model.errors import IntonaError

_LOST_AFTER_S = 2.0


class Speakers:
    """They play the ring `to_play`, and set the pace of whatever is replayed beside it."""

    def __init__(self, device: str | None, sample_rate: int, low_latency: bool = False) -> None:
        with ExitStack() as stack:
            memory = SharedMemory()
            stack.callback(memory.close)
            request = Request(
                memory=memory.handle,
                output=device,
                output_only=True,
                low_latency=low_latency,
                sample_rate=sample_rate,
            )
            self._driver = DriverProcess(request, memory)
            stack.callback(self._driver.close)
            self._clock, self.to_play = memory.rings(self._driver.found)
            self._resources = stack.pop_all()
        self.name = self._driver.found.name
        self._frames = 0

    def start(self) -> None:
        self._driver.start()
        self._deadline_s = time.monotonic() + _LOST_AFTER_S

    def frames_due(self) -> int:
        """Sleep until the speakers have taken a block, and count the frames since the last call."""
        is_running = self._driver.wait()
        before, self._frames = self._frames, self._clock.written
        if self._frames > before:
            self._deadline_s = time.monotonic() + _LOST_AFTER_S
        elif not is_running or time.monotonic() > self._deadline_s:
            raise IntonaError(f'"{self.name}" has stopped playing. Check its cable and the sound server.')
        return self._frames - before

    def close(self) -> None:
        self._resources.close()
