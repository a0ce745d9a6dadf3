import ctypes
import sys
import threading
from types import SimpleNamespace

from intona.runtime.signals import stopping_on_signals

CTRL_C, CTRL_CLOSE = 0, 2


def test_closing_a_windows_console_waits_until_the_session_has_ended(monkeypatch):
    handlers, steps, stopping = [], [], threading.Event()
    kernel = SimpleNamespace(
        SetConsoleCtrlHandler=lambda handler, add: (handlers.append if add else handlers.remove)(handler)
    )
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    monkeypatch.setattr(sys, "platform", "win32")

    def close_the_window():
        handlers[0](CTRL_CLOSE)
        steps.append("process ended")

    with stopping_on_signals(stopping.set):
        assert not handlers[0](CTRL_C), "that is left to Python"
        windows = threading.Thread(target=close_the_window)
        windows.start()
        assert stopping.wait(30)
        windows.join(0.1)
        steps.append("note ended")
    windows.join()
    assert (steps, handlers) == (["note ended", "process ended"], [])
