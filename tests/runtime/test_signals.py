import ctypes
import signal
import sys
import threading
import time
from types import SimpleNamespace

import numba
import pytest

from intona.runtime.signals import stopping_on_signals, unwinding_on

CTRL_C, CTRL_CLOSE = 0, 2


@pytest.mark.parametrize(
    ("number", "ending"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_a_signal_within_the_compiler_is_not_lost(monkeypatch, number, ending):
    def signal_in_a_callback(frame, event, _):
        if event == "call" and frame.f_code.co_name == "_object_compiled_hook":
            sys.setprofile(None)
            signal.raise_signal(number)

    lost = []
    monkeypatch.setattr(sys, "unraisablehook", lost.append)
    # A shell's background jobs inherit an ignored SIGINT.
    monkeypatch.setattr(signal, "getsignal", lambda _: signal.SIG_DFL)
    with pytest.raises(ending), unwinding_on(number):
        sys.setprofile(signal_in_a_callback)
        numba.njit(lambda: 1)()
        for _ in range(1000):
            time.sleep(0.01)
    assert not lost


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
