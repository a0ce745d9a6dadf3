"""A sound device as a source: its own rate, the chosen inputs, and what to do when it goes."""

import sys
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from queue import SimpleQueue

import msgspec
import numpy as np

from intona.devices.audio.driver.process import DriverProcess, SharedMemory
from intona.devices.audio.driver.protocol import OVERFLOW, Request
from intona.devices.audio.replay import Pace
from intona.devices.audio.source import Source
from intona.formats.audio.file import check_layout
from intona.model.errors import IntonaError

# An unplugged device raises nothing: its callback just stops.
LOST_AFTER_S = 2.0
# Bluetooth headsets change profile before their first block.
_FIRST_BLOCK_S = 5.0
_RETRY_S = 0.5

_SILENCE_ADVICE = {
    "darwin": "Allow your terminal in System Settings > Privacy & Security > Microphone.",
    "win32": "Unmute it, and allow desktop apps in Settings > Privacy & security > Microphone.",
}


class Microphone(Source):
    """`channels` count from 1. With `duplex`, `output` plays on the same clock.

    `low_latency` makes that output prompt, at some risk of clicks. With `output_optional`, speakers that
    are missing or busy leave a reason in `output_error`, and the microphone works alone.
    With `reconnect`, a device that goes is heard as silence until it is back, so the clock stays right.
    """

    silence_advice = _SILENCE_ADVICE.get(sys.platform, "It is muted, or lacks permission.")

    def __init__(
        self,
        device: str | None = None,
        channels: Sequence[int] | None = None,
        *,
        output: str | None = None,
        duplex: bool = False,
        low_latency: bool = False,
        output_optional: bool = False,
        reconnect: bool = False,
    ) -> None:
        with ExitStack() as stack:
            self._memory = SharedMemory()
            stack.callback(self._memory.close)
            request = Request(
                memory=self._memory.handle,
                input=device,
                channels=list(channels) if channels else None,
                output=output,
                duplex=duplex,
                output_optional=output_optional,
                low_latency=low_latency,
            )
            driver = DriverProcess(request, self._memory)
            stack.callback(driver.close)
            found = driver.found
            check_layout(f'"{found.name}"', found.sample_rate, len(found.channels))
            super().__init__(found.name, found.sample_rate, self._memory.rings(found))
            stack.pop_all()
        self.output_name, self.output_error = found.output_name, found.output_error
        self.microphone_name, self.device_rate = found.name, found.device_rate
        self._request = msgspec.structs.replace(
            request, sample_rate=found.sample_rate, channels=found.channels
        )
        self._driver = driver
        self._reconnect = reconnect
        self._silence: Pace | None = None
        self._returned: SimpleQueue[DriverProcess] = SimpleQueue()
        self._closed = threading.Event()

    @property
    def warning(self) -> str | None:
        return f'"{self.name}" has gone. Waiting for it to come back.' if self._silence else None

    def start(self) -> None:
        started = self._driver.start()
        self.latency_s, self.output_error = started.latency_s, started.output_error
        self.output_name = None if self.output_error else self._driver.found.output_name
        self._seen = self.heard.written
        self._deadline_s = time.monotonic() + _FIRST_BLOCK_S

    def wait(self) -> bool:
        if self._silence:
            self.heard.write(np.zeros((self._silence.frames_due(), self.channels), np.float32))
            self._adopt_returned()
            return True
        ticks = self._driver.wait()
        # Only counted: some Macs flag every block while the audio is whole.
        self.overflows += ticks.count(OVERFLOW)
        if (written := self.heard.written) > self._seen:
            self._seen, self._deadline_s = written, time.monotonic() + LOST_AFTER_S
        elif not ticks or time.monotonic() > self._deadline_s:
            self._lose()
        return True

    def close(self) -> None:
        self._closed.set()
        self._driver.close()
        self._memory.close()

    def _lose(self) -> None:
        if not self._reconnect:
            raise IntonaError(
                f'"{self.name}" has stopped delivering audio. Check its cable and the sound server; '
                "--reconnect waits for a device to come back."
            )
        self._driver.close()
        self._silence = Pace(self.sample_rate)
        self._begin_search()

    def _begin_search(self) -> None:
        threading.Thread(target=self._search, name="reconnect", daemon=True).start()

    def _search(self) -> None:
        while not self._closed.wait(_RETRY_S):
            with suppress(IntonaError, OSError):
                self._returned.put(DriverProcess(self._request, self._memory))
                return

    def _adopt_returned(self) -> None:
        """Start on the waiting thread, so that the ring never has two writers."""
        if self._returned.empty():
            return
        self._driver = self._returned.get()
        try:
            self.start()
        except IntonaError:
            self._begin_search()
        else:
            self.name, self._silence = self._driver.found.name, None
