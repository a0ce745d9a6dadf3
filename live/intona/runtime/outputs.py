"""Events as they happen, for other programs: lines of JSON, and OSC."""

import socket
import sys
from collections.abc import Sequence

import msgspec

from intona.devices import osc
from intona.files.reading import MEGABYTE, cause, is_broken_pipe
from intona.model.errors import IntonaError
from intona.model.events import Event, Pitch, SettledPitch
from intona.runtime.outlet import Outlet
from intona.runtime.sink import Sink

_CONTOUR_BACKLOG_BYTES = MEGABYTE
MAX_JSON_BACKLOG_BYTES = 16 * MEGABYTE


class JsonLines(Sink):
    """One event a line on stdout. A reader that falls far behind misses contour frames, but never a note."""

    def __init__(self) -> None:
        self._outlet = Outlet(sys.stdout)
        self._encoder = msgspec.json.Encoder()

    def send(self, events: Sequence[Event]) -> None:
        if (error := self._outlet.error) and is_broken_pipe(error):
            raise IntonaError("the reader of --json has gone. Start both again.")
        if error:
            raise IntonaError(f"cannot write --json: {cause(error)}. Check where the output goes.")
        if self._outlet.backlog_bytes > MAX_JSON_BACKLOG_BYTES:
            raise IntonaError("the reader of --json has long stopped reading. Start both again.")
        behind = self._outlet.backlog_bytes > _CONTOUR_BACKLOG_BYTES
        self.warning = "The reader of --json is behind, and gets only the notes." if behind else None
        if behind:
            events = [event for event in events if not isinstance(event, Pitch | SettledPitch)]
        if events:
            self._outlet.write(self._encoder.encode_lines(events))

    def close(self) -> None:
        self._outlet.close()


class OscSender(Sink):
    """One UDP datagram for each event, to "HOST:PORT", or to "PORT" on this computer."""

    def __init__(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        if not (port.isascii() and port.isdigit() and len(port) <= 5 and 0 < int(port) < 65536):
            raise IntonaError(
                f'"{address}" is not an OSC address. Give PORT or HOST:PORT, as in localhost:57120.'
            )
        try:
            found = socket.getaddrinfo(host.strip("[]") or "127.0.0.1", port, type=socket.SOCK_DGRAM)
            # Max, Pd and SuperCollider listen on IPv4.
            family, kind, _, _, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            self._address: tuple[object, ...] = target
            self._socket = socket.socket(family, kind)
        except (OSError, UnicodeError) as error:
            raise IntonaError(f'cannot reach "{host}" for OSC: {cause(error)}. Check the address.') from None
        self._socket.setblocking(False)

    def send(self, events: Sequence[Event]) -> None:
        for event in events:
            try:
                self._socket.sendto(osc.encode(event), self._address)
            except OSError as error:
                self.warning = f"OSC is not getting through: {cause(error)}."
            else:
                self.warning = None

    def close(self) -> None:
        self._socket.close()
