"""Playing a MIDI port, which may go and come back."""

import threading
from collections.abc import Sequence
from contextlib import suppress

from intona.devices.midi.ports import MidiPort
from intona.model.errors import IntonaError
from intona.model.events import Event
from intona.runtime.performance import MidiSink
from intona.runtime.performer.channel import Listener, Timed

_CHECK_EVERY_S = 0.25


class MidiOutput(MidiSink):
    """`wanted` is part of a port's name; None opens a virtual port."""

    def __init__(self, wanted: str | None, reconnect: bool = False) -> None:
        self._wanted, self._reconnect = wanted, reconnect
        self._port: MidiPort | None = MidiPort(wanted)
        self.name = self._port.name
        self._listener = Listener()
        # Held only to send, or to swap the port: never while one is opened or listed.
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="midi port", daemon=True)
        self._watcher.start()

    def send(self, events: Sequence[Event]) -> None:
        if self._port is None and not self._reconnect:
            raise IntonaError(
                f'the MIDI port "{self.name}" has gone. Check the synth and its cable; '
                "--reconnect waits for a port to come back."
            )

    def play(self, messages: Sequence[Timed]) -> None:
        with self._lock:
            if self._port and not self.needs_greeting:
                for _, message in messages:
                    if self._listener.hear(message):
                        self._port.send(message)

    def close(self) -> None:
        self._closing.set()
        self._watcher.join()
        if port := self._swap(None):
            port.close()

    def _watch(self) -> None:
        while not self._closing.wait(_CHECK_EVERY_S):
            if (port := self._port) and not port.is_present():
                self._swap(None)
                port.close()
            elif not port and self._reconnect:
                with suppress(IntonaError):
                    self._swap(MidiPort(self._wanted, lambda: not self._closing.wait(_CHECK_EVERY_S)))

    def _swap(self, port: MidiPort | None) -> MidiPort | None:
        """Returns the old port, with no note left on it, whatever became of the performer."""
        with self._lock:
            if old := self._port:
                for channel in self._listener.channels:
                    for message in channel.note_offs() + channel.resets():
                        old.send(message)
            self._port, self._listener, self.needs_greeting = port, Listener(), True
        waiting = port is None and self._reconnect
        self.warning = (
            f'The MIDI port "{self.name}" has gone. Waiting for it to come back.' if waiting else None
        )
        return old
