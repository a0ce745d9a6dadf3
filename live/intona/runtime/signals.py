"""Signals that end a session in good order."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Each system has only some of these. SIGHUP is a closed terminal; SIGBREAK, a closed Windows console.
_ENDING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
# A suspended program could not end its note.
_IGNORED = ("SIGTSTP",)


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
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
