"""One channel for each singer, and the solo pipeline on each channel."""

from msgspec.structs import replace

from intona.analysis.choir.spill import SpillGate
from intona.analysis.pipelines import pipeline_module
from intona.config import Config, load_config
from intona.config.choir import ensemble
from intona.model.errors import IntonaError
from intona.model.events import Event
from intona.model.units import Samples


class Pipeline:
    wants_channels = True

    def __init__(self, config: Config, sample_rate: int) -> None:
        self.parts = tuple(part.name for part in ensemble(config.choir.voices))
        solo = replace(config, pipeline=load_config("solo").pipeline)
        module = pipeline_module(solo.pipeline)
        self._singers = [module.Pipeline(solo, sample_rate) for _ in self.parts]
        self._gate = SpillGate(config.choir.spill_db, len(self.parts), sample_rate)
        self.latency_s = self._singers[0].latency_s

    def push(self, samples: Samples) -> list[Event]:
        if not len(samples):
            return []
        if samples.shape[1] != len(self.parts):
            raise IntonaError(
                f"the preset stems needs one channel for each of {', '.join(self.parts)}, and the audio has "
                f"{samples.shape[1]}. Name the singers with --voices, or use --preset choir for a mix."
            )
        channels = zip(self._singers, self._gate.push(samples), strict=True)
        return self._named([singer.push(channel) for singer, channel in channels])

    def flush(self) -> list[Event]:
        return self._named([singer.flush() for singer in self._singers])

    def _named(self, each: list[list[Event]]) -> list[Event]:
        return [
            replace(event, part=part)
            for part, events in zip(self.parts, each, strict=True)
            for event in events
        ]
