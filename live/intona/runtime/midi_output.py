"""Playing a MIDI port, which may go and come back."""

import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress

from intona.devices.midi.ports import MidiPort
from intona.formats.midi.performer import MidiSettings, Performer
from intona.model.errors import IntonaError
from intona.model.events import Event
from intona.runtime.sink import Sink

_CHECK_EVERY_S = 0.25


class MidiOutput(Sink):
    """`wanted` is part of a port's name; None opens a virtual port. Closing ends any note that sounds."""

    def __init__(self, wanted: str | None, settings: MidiSettings, reconnect: bool = False) -> None:
        self._wanted, self._settings, self._reconnect = wanted, settings, reconnect
        self._port: MidiPort | None = MidiPort(wanted)
        self.name = self._port.name
        self._performer = Performer([], settings)
        # Held only to send, or to swap the port: never while one is opened or listed.
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="midi port", daemon=True)
        self._watcher.start()

    def begin(self, parts: Sequence[str]) -> None:
        with self._lock:
            self._performer = Performer(parts, self._settings)
            self._play(self._performer.greet())

    def send(self, events: Sequence[Event]) -> None:
        with self._lock:
            if self._port is None and not self._reconnect:
                raise IntonaError(
                    f'the MIDI port "{self.name}" has gone. Check the synth and its cable; '
                    "--reconnect waits for a port to come back."
                )
            self._play(message for event in events for message in self._performer.play(event))

    def close(self) -> None:
        with self._lock:
            self._play(self._performer.finish())
        self._closing.set()
        self._watcher.join()
        if self._port:
            self._port.close()

    def _play(self, messages: Iterable[bytes]) -> None:
        if self._port:
            for message in messages:
                self._port.send(message)

    def _watch(self) -> None:
        while not self._closing.wait(_CHECK_EVERY_S):
            if (port := self._port) and not port.is_present():
                self._swap(None)
                port.close()
            elif not port and self._reconnect:
                with suppress(IntonaError):
                    self._swap(MidiPort(self._wanted))

    def _swap(self, port: MidiPort | None) -> None:
        with self._lock:
            self._play(self._performer.finish())
            self._port = port
            self._play(self._performer.greet())
        waiting = port is None and self._reconnect
        self.warning = (
            f'The MIDI port "{self.name}" has gone. Waiting for it to come back.' if waiting else None
        )
