"""Noticing that the JACK server has gone, which RtMidi does not: it would queue messages, then spin."""

import ctypes
from contextlib import suppress
from ctypes.util import find_library

_NO_START_SERVER = 0x01
_LIBRARY = "libjack.so.0"


def prefer_system_jack() -> None:
    """Before a wheel is imported that brings its own libjack, which may be too old for the server."""
    with suppress(OSError):
        ctypes.CDLL(_LIBRARY, ctypes.RTLD_GLOBAL)


class JackServer:
    """A client that does nothing but hear of the shutdown. `running` is False if there is no server."""

    def __init__(self) -> None:
        self._client = ctypes.c_void_p()
        self._ended_at = ctypes.c_int64()
        try:
            self._library = ctypes.CDLL(_LIBRARY)
        except OSError:
            if not (name := find_library("jack")):
                return
            self._library = ctypes.CDLL(name)
        self._library.jack_client_open.restype = ctypes.c_void_p
        self._client.value = self._library.jack_client_open(b"Intona watch", _NO_START_SERVER, None)
        if self._client:
            # Closing a client cancels the thread that calls back. Caught in Python, that thread would take
            # the interpreter lock with it. So the callback is C's time(), which writes to its argument.
            self._library.jack_on_shutdown(self._client, ctypes.CDLL(None).time, ctypes.byref(self._ended_at))

    @property
    def running(self) -> bool:
        return bool(self._client) and not self._ended_at.value

    def close(self) -> None:
        if self._client:
            self._library.jack_client_close(self._client)
            self._client.value = None
