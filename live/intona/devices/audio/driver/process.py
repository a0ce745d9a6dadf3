"""Starting, hearing from and ending the driver process."""

import os
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import IO, Any, TypeVar, cast

import msgspec

from intona.devices.audio.driver.protocol import Answer, Failed, Found, Request, Started, shared_rings
from intona.devices.audio.ring import Ring
from intona.devices.audio.source import rings_size_bytes
from intona.model.errors import IntonaError

# Long enough to answer macOS when it asks for leave to use the microphone.
_ANSWER_TIMEOUT_S = 60
_EXIT_TIMEOUT_S = 1

Expected = TypeVar("Expected", Found, Started)


class SharedMemory:
    """Memory for the rings. It has no name in the file system, so not even a kill leaves it behind."""

    def __init__(self) -> None:
        self.descriptors: list[int] = []
        if sys.platform == "win32":
            self.handle = f"intona-{os.urandom(8).hex()}"
            return
        if hasattr(os, "memfd_create"):
            self.descriptors.append(os.memfd_create("intona"))
        else:
            with tempfile.TemporaryFile() as file:
                self.descriptors.append(os.dup(file.fileno()))
        self.handle = str(self.descriptors[0])

    def rings(self, found: Found) -> tuple[Ring, Ring]:
        for descriptor in self.descriptors:
            os.ftruncate(descriptor, rings_size_bytes(found.sample_rate, len(found.channels)))
        return shared_rings(self.handle, found)

    def close(self) -> None:
        while self.descriptors:
            os.close(self.descriptors.pop())


class DriverProcess:
    """Finds the devices of a request at once, and opens them on `start`."""

    def __init__(self, request: Request, memory: SharedMemory) -> None:
        # In a group of its own, Ctrl-C does not reach it: it must outlive the last note.
        apart: dict[str, Any] = {"process_group": 0, "pass_fds": memory.descriptors}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
        self._process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                "intona.devices.audio.driver.stream",
                msgspec.json.encode(request).decode(),
            ],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            **apart,
        )
        self._orders = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)
        self.found = self._expect(Found)

    def start(self) -> Started:
        with suppress(OSError):
            self._orders.write(b"\n")
        return self._expect(Started)

    def wait(self) -> bytes:
        """Sleep until a block or a heartbeat. Empty once the stream has died."""
        return self._answers.read(4096)

    def close(self) -> None:
        self._orders.close()
        try:
            self._process.wait(_EXIT_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
        self._answers.close()

    def _expect(self, kind: type[Expected]) -> Expected:
        watchdog = threading.Timer(_ANSWER_TIMEOUT_S, self._process.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            line = self._answers.readline()
            if not line:
                raise IntonaError("the sound driver crashed or did not answer. Reconnect the device.")
            answer = msgspec.json.decode(line, type=Answer)
            if isinstance(answer, Failed):
                raise IntonaError(answer.message)
        except BaseException:
            self.close()
            raise
        finally:
            watchdog.cancel()
        assert isinstance(answer, kind)
        return answer
