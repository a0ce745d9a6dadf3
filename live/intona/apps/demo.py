"""The tuner, keeping all that it hears."""

from collections.abc import Sequence

from intona.apps.tuner.app import Command, Tuner, TunerState
from intona.model.events import Event
from intona.model.take import Collector


class Demo:
    def __init__(self, parts: Sequence[str], tuner: Tuner) -> None:
        self.collector, self._tuner = Collector(parts), tuner

    def push(self, events: Sequence[Event]) -> None:
        self.collector.push(events)
        self._tuner.push(events)

    def handle(self, command: Command) -> None:
        self._tuner.handle(command)

    def state(self) -> TunerState:
        return self._tuner.state()
