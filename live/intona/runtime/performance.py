"""A performer on the live path: one stream of messages, for the port, the monitor and the recordings."""

import threading
import time
from abc import abstractmethod
from collections.abc import Sequence

from intona.config import Config
from intona.model.events import Event
from intona.model.scales import Key
from intona.runtime.performer.channel import Timed
from intona.runtime.performer.controls import Controls
from intona.runtime.performer.performer import Performer
from intona.runtime.sink import Sink


class MidiSink(Sink):
    """A sink that also takes the performance."""

    needs_greeting = True

    @abstractmethod
    def play(self, messages: Sequence[Timed]) -> None:
        """Must neither wait nor raise."""


class Performance:
    """Events come on the analysis thread, and the player's commands on another."""

    def __init__(self, parts: Sequence[str], config: Config, outputs: Sequence[MidiSink]) -> None:
        self._performer, self._outputs = Performer(parts, config), list(outputs)
        self._lock = threading.Lock()
        self._time_s = 0.0

    @property
    def controls(self) -> Controls:
        return self._performer.controls

    @property
    def key(self) -> Key | None:
        return self._performer.key

    @property
    def keys(self) -> list[int]:
        with self._lock:
            return self._performer.keys

    def connect(self, output: MidiSink) -> None:
        with self._lock:
            self._outputs.append(output)
            self._play([])

    def disconnect(self, output: MidiSink) -> None:
        with self._lock:
            self._outputs.remove(output)

    def push(self, events: Sequence[Event]) -> None:
        with self._lock:
            self._play(self._performer.push(events))
            self._time_s = events[-1].decided_s if events else self._time_s

    def change(self, controls: Controls) -> None:
        with self._lock:
            self._play(self._performer.change(controls, self._time_s))

    def panic(self) -> None:
        with self._lock:
            self._play(self._performer.panic(self._time_s))

    def stop(self) -> None:
        """Ends every note, when the audio has broken off."""
        with self._lock:
            self._play(self._performer.stop(self._time_s))

    def finish(self, in_real_time: bool) -> None:
        self.stop()
        with self._lock:
            resets = self._performer.finish(self._time_s)
            if resets and in_real_time:
                time.sleep(resets[0].time_s - self._time_s)
            self._play(resets)

    def _play(self, messages: list[Timed]) -> None:
        for output in self._outputs:
            if messages and not output.needs_greeting:
                output.play(messages)
            elif output.needs_greeting:
                output.needs_greeting = False
                output.play([*(Timed(self._time_s, each) for each in self._performer.greeting()), *messages])
