"""Signals that end a command or a session in good order."""

import _thread
import ctypes
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

# Each system has only some of these. SIGHUP is a closed terminal; SIGBREAK is Windows' Ctrl-Break.
_ENDING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
# A suspended program could not end its note.
_IGNORED = ("SIGTSTP",)
# The console is closed, the user logs off, or Windows shuts down. It allows five seconds.
_CONSOLE_ENDINGS = (2, 5, 6)
_CONSOLE_GRACE_S = 4.5
_RETRY_S = 0.01


@contextmanager
def unwinding_on(number: signal.Signals) -> Iterator[None]:
    """Ctrl-C raises `KeyboardInterrupt`, and another signal `SystemExit`. An ignored one stays so."""

    def handle(_: int, frame: FrameType | None) -> None:
        # In one of the compiler's callbacks the exception would be printed and lost, and the compile fail.
        if any(
            each.f_globals.get("__package__") == "llvmlite.binding" for each, _ in traceback.walk_stack(frame)
        ):
            again = threading.Timer(_RETRY_S, _thread.interrupt_main, [number])
            again.daemon = True
            again.start()
        else:
            raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(number) == signal.SIG_IGN
    ):
        yield
        return
    previous = signal.signal(number, handle)
    try:
        yield
    finally:
        signal.signal(number, previous)


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {}
    for name in _ENDING + _IGNORED:
        number = getattr(signal, name, None)
        under_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
        if number and not under_nohup:
            previous[number] = signal.signal(
                number, signal.SIG_IGN if name in _IGNORED else lambda *_: stop()
            )
    try:
        with _stopping_when_the_console_closes(stop):
            yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def _stopping_when_the_console_closes(stop: Callable[[], None]) -> Iterator[None]:
    """Windows ends the process as soon as the handler returns, so the handler waits for the session."""
    if sys.platform != "win32":
        yield
        return
    ended = threading.Event()

    def handle(event: int) -> bool:
        if event not in _CONSOLE_ENDINGS:
            return False
        stop()
        ended.wait(_CONSOLE_GRACE_S)
        return True

    handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        ended.set()
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
