"""One engine for each channel, seen as one."""

from collections.abc import Callable

from msgspec.structs import replace

from intona.analysis.engine import Engine
from intona.config import Config
from intona.devices.audio.ring import Block
from intona.model.events import VOICE, Event


class ChannelEngines:
    """The voice on channel 1 is the part "1"; any other part that its engine follows is as "1.other"."""

    def __init__(self, config: Config, sample_rate: int, channels: int, cues: bool = False) -> None:
        self._engines = [Engine(config, sample_rate, cues=cues) for _ in range(channels)]
        self.parts = tuple(
            _name(channel, part) for channel, engine in enumerate(self._engines) for part in engine.parts
        )

    def push(self, samples: Block) -> list[Event]:
        return self._gather(lambda channel, engine: engine.push(samples[:, channel]))

    def flush(self) -> list[Event]:
        return self._gather(lambda _, engine: engine.flush())

    def _gather(self, run: Callable[[int, Engine], list[Event]]) -> list[Event]:
        events = [
            replace(event, part=_name(channel, event.part))
            for channel, engine in enumerate(self._engines)
            for event in run(channel, engine)
        ]
        return sorted(events, key=lambda event: event.decided_s)


def _name(channel: int, part: str) -> str:
    return str(channel + 1) if part == VOICE else f"{channel + 1}.{part}"
