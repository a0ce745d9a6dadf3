"""Samples in, events out: no threads, no I/O."""

from operator import attrgetter
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from intona.analysis.notes.labelling import Labeller
from intona.analysis.notes.trigger import CueFrame
from intona.analysis.pipelines import pipeline_module
from intona.config import Config, as_config
from intona.dsp.downmix import Downmix, Sanitiser, as_channels
from intona.model.errors import IntonaError
from intona.model.events import Event
from intona.model.units import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, Samples

_LONGEST_BLOCK = 1 << 16  # longer ones are cut up, so that working memory stays small
_WARM_UP_S = 0.1
_DECIDED_S = attrgetter("decided_s")


class Pipeline(Protocol):
    """`intona.analysis.pipelines.<name>.Pipeline(config, sample_rate)`.

    It gets mono samples, or (samples, channels) if it has a true `wants_channels`, and may keep them.
    One that can tell several voices from one has `hears_ensemble`.
    """

    parts: tuple[str, ...]
    latency_s: float

    def push(self, samples: Samples) -> list[Event]: ...

    def flush(self) -> list[Event]: ...


def shorten_first_start(config: Config) -> None:
    """For a command to call before it builds an engine. It may start other processes."""
    if config.pipeline in ("learned", "dual", "stems"):
        from intona.analysis.first_start import compile_kernels

        compile_kernels()


class Engine:
    """One stream's analysis. How the stream is cut into blocks never changes the events.

    `parts` names the lines that it follows; `latency_s` is how far the live contour lags the input.
    Kernels are compiled, or loaded, by the time that the constructor returns. `cues` adds each frame's
    `CueFrame`, which is for Intona's own instrument and may change.
    """

    parts: tuple[str, ...]
    latency_s: float

    def __init__(self, config: Config | str, sample_rate: float, *, cues: bool = False) -> None:
        if not isinstance(sample_rate, int | float | np.number):
            raise IntonaError(
                f"`sample_rate` cannot be a {type(sample_rate).__name__}. Give hertz, as in 44100."
            )
        if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
            raise IntonaError(
                f"a sample rate of {sample_rate} Hz cannot be analysed. "
                f"Use one from {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz."
            )
        self.config, self.sample_rate = as_config(config), round(sample_rate)
        self._cues = cues
        self._start()
        self.parts, self.latency_s = self._pipeline.parts, self._pipeline.latency_s
        self._warm_up()

    @property
    def hears_ensemble(self) -> bool:
        """Whether a preset for one voice has heard much singing by several in this stream."""
        return getattr(self._pipeline, "hears_ensemble", False)

    def push(self, samples: ArrayLike) -> list[Event]:
        """The events that these samples decide, in order. The shape is (samples,) or (samples, channels)."""
        channels = as_channels(samples)
        if len(channels) <= _LONGEST_BLOCK:
            return self._analyse(channels)
        starts = range(0, len(channels), _LONGEST_BLOCK)
        return [event for n in starts for event in self._analyse(channels[n : n + _LONGEST_BLOCK])]

    def flush(self) -> list[Event]:
        """End the stream, and any sounding note. A later `push` begins a new stream, at time 0."""
        events = self._finished(self._pipeline.flush())
        self._start()
        return events

    def _start(self) -> None:
        module = pipeline_module(self.config.pipeline)
        self._pipeline: Pipeline = module.Pipeline(self.config, self.sample_rate)
        self._wants_channels = getattr(self._pipeline, "wants_channels", False)
        self._sanitiser, self._downmix = Sanitiser(self.sample_rate), Downmix(self.sample_rate)
        self._labeller = Labeller(self.config.tuning)

    def _warm_up(self) -> None:
        """A stream's worth of a bright tone, to reach every kernel."""
        time_s = np.arange(round((self.latency_s + _WARM_UP_S) * self.sample_rate)) / self.sample_rate
        tone = 0.2 * (220 * time_s % 1 - 0.5)
        self.push(np.repeat(tone[:, None], len(self.parts) if self._wants_channels else 2, axis=1))
        self.flush()

    def _analyse(self, channels: Samples) -> list[Event]:
        clean = self._sanitiser.push(channels)
        events = self._pipeline.push(clean if self._wants_channels else self._downmix.push(clean))
        return self._finished(events) if events else events

    def _finished(self, events: list[Event]) -> list[Event]:
        if not self._cues:
            events = [event for event in events if type(event) is not CueFrame]
        events.sort(key=_DECIDED_S)
        return self._labeller.push(events)
