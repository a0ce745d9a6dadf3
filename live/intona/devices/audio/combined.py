"""Several devices heard as one, for singers who each have a microphone."""

import threading
from collections.abc import Sequence

import numpy as np

from intona.devices.audio.ring import Block
from intona.devices.audio.source import RING_S, Source, make_rings

_CUSHION_S = 0.03
_MAX_SLIP_S = 0.25
_CORRECTION_S = 20.0
_MAX_CORRECTION = 0.0005  # 0.9 cents, and five times the drift between two crystals


class Follower:
    """Reads a source on another clock, a little behind it, at a speed that keeps that distance."""

    def __init__(self, source: Source, sample_rate: int) -> None:
        self._source = source
        self._step = source.sample_rate / sample_rate
        self._position = -np.inf

    def read(self, frames: int) -> Block:
        """The next `frames` frames of its mono mix, on the leader's clock."""
        rate = self._source.sample_rate
        target = self._source.heard.written - _CUSHION_S * rate - frames * self._step
        if abs(target - self._position) > _MAX_SLIP_S * rate:
            self._position = target
        correction = (target - self._position) / (_CORRECTION_S * rate)
        step = self._step * (1 + np.clip(correction, -_MAX_CORRECTION, _MAX_CORRECTION))
        places = self._position + step * np.arange(frames)
        self._position += step * frames
        first = max(0, int(places[0]))
        mono = self._source.heard.read(first, max(first, int(places[-1])) + 2).mean(axis=1)
        return np.interp(places - first, np.arange(len(mono)), mono, left=0).astype(np.float32)


class Combined(Source):
    """One channel for each source, on the clock of the first, which also does the playing."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources
        self._leader, *others = sources
        rate = self._leader.sample_rate
        heard, _ = make_rings(rate, len(sources))
        super().__init__(" + ".join(source.name for source in sources), rate, (heard, self._leader.to_play))
        self.output_name, self.silence_advice = self._leader.output_name, self._leader.silence_advice
        self.microphone_name = self._leader.microphone_name
        self._followers = [Follower(source, rate) for source in others]
        self._threads: list[threading.Thread] = []
        self._error: Exception | None = None
        self._closed = False

    @property
    def warning(self) -> str | None:
        return next(filter(None, (source.warning for source in self._sources)), None)

    def start(self) -> None:
        for source in self._sources[1:]:
            source.start()
            self._threads.append(threading.Thread(target=self._attend, args=[source], daemon=True))
            self._threads[-1].start()
        self._leader.start()
        self.latency_s = self._leader.latency_s
        self.output_name, self.output_error = self._leader.output_name, self._leader.output_error

    def wait(self) -> bool:
        if self._error:
            raise self._error
        going = self._leader.wait()
        stop = self._leader.heard.written
        start = max(self.heard.written, stop - RING_S * self.sample_rate)
        if stop > start:
            first = self._leader.heard.read(start, stop).mean(axis=1)
            others = [follower.read(stop - start) for follower in self._followers]
            self.heard.write(np.column_stack([first, *others]), start)
        return going

    def close(self) -> None:
        self._closed = True
        for thread in self._threads:
            thread.join()
        for source in self._sources:
            source.close()

    def _attend(self, source: Source) -> None:
        try:
            while not self._closed and source.wait():
                pass
        except Exception as error:
            self._error = error
