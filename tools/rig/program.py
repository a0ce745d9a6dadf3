"""Intona as a user runs it: a process of its own, on pipes or in a pseudo-terminal."""

import fcntl
import os
import select
import struct
import subprocess
import sys
import tempfile
import termios
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Self, TypeVar

import pyte

PATIENCE_S = 120  # A first start compiles.

Found = TypeVar("Found")


def wait_until(condition: Callable[[], Found], what: Callable[[], str] | str, timeout_s: float = 30) -> Found:
    deadline_s = time.monotonic() + timeout_s
    while not (found := condition()):
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"waited in vain for {what if isinstance(what, str) else what()}")
        time.sleep(0.02)
    return found


class Program:
    """With `terminal`, stdin and stdout are a pseudo-terminal. `popen` may replace any stream."""

    def __init__(
        self,
        args: Sequence[object],
        terminal: bool = False,
        size: tuple[int, int] = (80, 24),
        env: Mapping[str, str] | None = None,
        **popen: Any,
    ) -> None:
        self._out, self._err = tempfile.TemporaryFile(), tempfile.TemporaryFile()  # noqa: SIM115
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": self._out, "stderr": self._err}
        command = [sys.executable, "-m", "intona", *map(str, args)]
        self.screen = pyte.Screen(*size)
        self._emulator, self._emulated = pyte.ByteStream(self.screen), 0
        self._master = self._slave = self._reader = None
        if terminal:
            self._master, self._slave = os.openpty()
            self.resize(*size)
            streams |= {"stdin": self._slave, "stdout": self._slave}
            # As its controlling terminal, so that Ctrl-C and hanging up send their signals.
            command = ["setsid", "--ctty", *command]
        inherited = {
            name: value for name, value in os.environ.items() if name not in ("NO_COLOR", "COLUMNS", "LINES")
        }
        colours = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "PYTHONIOENCODING": "utf-8"}
        self.process = subprocess.Popen(command, env=inherited | colours | dict(env or {}), **streams | popen)
        if terminal:
            self._reader = threading.Thread(target=self._copy_terminal, daemon=True)
            self._reader.start()

    @property
    def stdout(self) -> str:
        """All that it has written, escape codes included."""
        return _read(self._out, 0).decode(errors="replace")

    @property
    def stderr(self) -> str:
        return _read(self._err, 0).decode(errors="replace")

    @property
    def text(self) -> str:
        """What the terminal shows now."""
        data = _read(self._out, self._emulated)
        self._emulated += len(data)
        self._emulator.feed(data)
        return "\n".join(line.rstrip() for line in self.screen.display)

    @property
    def echoes(self) -> bool:
        """Whether the terminal shows what is typed, as it must once the program has ended."""
        return bool(termios.tcgetattr(self._slave)[3] & termios.ECHO)

    def wait_for(self, text: str, timeout_s: float = PATIENCE_S) -> None:
        """Until the terminal, stdout or stderr shows this."""

        def shown() -> bool:
            ended = self.process.poll() is not None
            if ended:
                self.wait()
            found = text in self.stderr or text in (self.text if self._reader else self.stdout)
            if ended and not found:
                raise AssertionError(f"ended without showing {text!r}:\n{self.text}\n{self.stderr}")
            return found

        wait_until(shown, lambda: f"{text!r} in:\n{self.text}\n{self.stderr}", timeout_s)

    def press(self, keys: str) -> None:
        os.write(self._master, keys.encode())

    def stall(self) -> None:
        """Take no more output, as a terminal does whose connection hangs."""
        termios.tcflow(self._slave, termios.TCOOFF)

    def resize(self, columns: int, rows: int) -> None:
        self.screen.resize(rows, columns)
        fcntl.ioctl(self._master, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))

    def hang_up(self) -> None:
        """Close the terminal's window."""
        master, self._master = self._master, None
        self._reader.join()
        os.close(master)

    def signal(self, number: int) -> None:
        self.process.send_signal(number)

    def wait(self, timeout_s: float = PATIENCE_S) -> int:
        status = self.process.wait(timeout_s)
        if self._reader:
            self._reader.join()
        return status

    def close(self) -> None:
        self.process.kill()
        self.wait()
        for descriptor in (self._master, self._slave):
            if descriptor is not None:
                os.close(descriptor)
        for stream in (self._out, self._err, self.process.stdin, self.process.stdout):
            if stream:
                with suppress(BrokenPipeError):
                    stream.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _copy_terminal(self) -> None:
        while (master := self._master) is not None:
            ended = self.process.poll() is not None
            if select.select([master], [], [], 0.05)[0]:
                os.write(self._out.fileno(), os.read(master, 1 << 16))
            elif ended:
                return


def _read(file: Any, start: int) -> bytes:
    return os.pread(file.fileno(), os.fstat(file.fileno()).st_size - start, start)
