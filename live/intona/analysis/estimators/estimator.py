"""What the engine asks of an estimator, and the bank that keeps several in step."""

import math
from collections.abc import Sequence
from importlib import import_module
from typing import Protocol

import numpy as np

from intona.config import Config
from intona.dsp.resample import Resampler
from intona.model.units import FRAMES_PER_S, Frames, Samples


class Analyser(Protocol):
    """Turns samples at `rate_hz` into one row for each frame of the grid."""

    rate_hz: int

    def needed(self, frame: int) -> int:
        """How many samples at `rate_hz` it takes to complete `frame`."""

    def push(self, samples: Samples) -> Frames:
        """The rows of all frames that these samples complete."""


class PitchEstimator(Analyser, Protocol):
    """Its rows are (frames, candidates, 2), best first: a MIDI number at A440, and a reliability from 0 to 1.

    A missing candidate is (0, 0).
    """

    candidates: int


def build_estimator(name: str, config: Config, sample_rate: int) -> PitchEstimator:
    """`intona.analysis.estimators.<name>.Estimator(config, sample_rate)`."""
    return import_module(f"intona.analysis.estimators.{name}").Estimator(config, sample_rate)


class Bank:
    """Resamples the input for some analysers, and gives out each frame once all of them have it."""

    def __init__(self, analysers: Sequence[Analyser], sample_rate: int) -> None:
        self._analysers, self._sample_rate = analysers, sample_rate
        self._resamplers = {each.rate_hz: Resampler(sample_rate, each.rate_hz) for each in analysers}
        self._waiting: list[Samples] = []
        self._unfed = [np.zeros(0, np.float32) for _ in analysers]
        self._fed = [0 for _ in analysers]
        self._consumed = self._frames = 0
        # The analyser that looks furthest ahead, for each way of rounding to the input's samples.
        self._slowest = [
            (
                self._resamplers[rate],
                max((a for a in analysers if a.rate_hz == rate), key=lambda a: a.needed(0)),
            )
            for rate in self._resamplers
        ]
        self._due = self._needed(0)
        self.latency_s = self._due / sample_rate

    def push(self, samples: Samples) -> tuple[list[float], list[Frames]]:
        """Each new frame's `decided_s`, and each analyser's rows; two empty lists if no frame is complete.

        `samples` is kept, so the caller must not write to it again.
        """
        self._waiting.append(samples)
        self._consumed += len(samples)
        decided_s = []
        while self._due <= self._consumed:
            decided_s.append(self._due / self._sample_rate)
            self._frames += 1
            self._due = self._needed(self._frames)
        return decided_s, self._analyse() if decided_s else []

    def flush(self) -> tuple[list[float], list[Frames]]:
        """The frames whose centres lie within the input, with silence taken to follow it."""
        missing = math.ceil(self._consumed * FRAMES_PER_S / self._sample_rate) - self._frames
        if missing <= 0:
            return [], []
        self._frames += missing
        self._waiting.append(np.zeros(self._needed(self._frames - 1) - self._consumed, np.float32))
        return [self.consumed_s] * missing, self._analyse()

    @property
    def consumed_s(self) -> float:
        return self._consumed / self._sample_rate

    def _needed(self, frame: int) -> int:
        return max([resampler.needed(analyser.needed(frame)) for resampler, analyser in self._slowest])

    def _analyse(self) -> list[Frames]:
        samples = np.concatenate(self._waiting) if len(self._waiting) > 1 else self._waiting[0]
        self._waiting.clear()
        resampled = {rate: resampler.push(samples) for rate, resampler in self._resamplers.items()}
        rows = []
        for index, analyser in enumerate(self._analysers):
            # No further than the last complete frame, so that none of them runs ahead.
            unfed, signal = self._unfed[index], resampled[analyser.rate_hz]
            signal = np.concatenate((unfed, signal)) if len(unfed) else signal
            count = analyser.needed(self._frames - 1) - self._fed[index]
            self._fed[index] += count
            self._unfed[index] = signal[count:]
            rows.append(analyser.push(signal[:count]))
        return rows
