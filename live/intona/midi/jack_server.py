"""Noticing that the JACK server has gone, which RtMidi does not: it would queue messages, then spin."""

import ctypes
from ctypes.util import find_library

_NO_START_SERVER = 0x01
_Callback = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


class JackServer:
    """A client that does nothing but hear of the shutdown. `running` is False if there is no server."""

    def __init__(self) -> None:
        self.running = False
        self._client = ctypes.c_void_p()
        try:
            self._library = ctypes.CDLL("libjack.so.0")
        except OSError:
            if not (name := find_library("jack")):
                return
            self._library = ctypes.CDLL(name)
        self._library.jack_client_open.restype = ctypes.c_void_p
        self._client.value = self._library.jack_client_open(b"Intona watch", _NO_START_SERVER, None)
        if self._client:
            self.running = True
            self._callback = _Callback(lambda _: setattr(self, "running", False))
            self._library.jack_on_shutdown(self._client, self._callback, None)

    def close(self) -> None:
        if self._client:
            self._library.jack_client_close(self._client)
            self._client.value = None
