"""What the analysis thread does with each block: ring, engine, sinks."""

import statistics
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from intona.devices.audio.playback import Playback
from intona.devices.audio.ring import Block, Cursor
from intona.devices.audio.source import Source
from intona.model.events import Event
from intona.runtime.input_check import InputCheck
from intona.runtime.sounding import SoundingNotes

MAX_BACKLOG_S = 1.0
"""Further behind than this, the analysis skips to the present: a late note is worse than none."""

_STALL_S = 0.12
_STALL_BLOCKS = 2.5

Process = Callable[[Block, Block], Block]
"""From what was heard, (n, channels), and what was played meanwhile, (n, 2), to what the engine gets.

It may hold samples back and return them later.
"""


class Analyser(Protocol):
    @property
    def parts(self) -> Sequence[str]: ...

    def push(self, samples: Block, /) -> list[Event]: ...

    def flush(self) -> list[Event]: ...


class Analysis:
    def __init__(
        self,
        source: Source,
        engine: Analyser | None,
        playback: Playback,
        process: Process | None,
        emit: Callable[[list[Event]], None],
        on_break: Callable[[], None] = lambda: None,
    ) -> None:
        self._source, self._engine, self._playback = source, engine, playback
        self._process, self._emit, self._on_break = process, emit, on_break
        self._cursor = Cursor(source.heard, round(MAX_BACKLOG_S * source.sample_rate))
        self._sounding = SoundingNotes()
        self._block_frames: deque[int] = deque([0], maxlen=15)
        self._heard_s = time.monotonic()
        self.input_check = InputCheck(source)
        self.frames = self.lost_frames = self.overruns = 0

    def step(self) -> None:
        """Analyse all that has arrived."""
        lost, block = self._cursor.take()
        if lost:
            self._skip(lost)
        elif len(block):
            self._heard_s = time.monotonic()
            self._block_frames.append(len(block))
            self.input_check.hear(block)
            self._analyse(block, lost=False)
        elif self._has_stalled():
            self.end_notes()
        self._playback.refill()

    def flush(self) -> None:
        if self._engine:
            self._emit(self._sounding.push(self._engine.flush()))

    def end_notes(self) -> None:
        self._on_break()
        self._emit(self._sounding.end_all(self.frames / self._source.sample_rate))

    def _analyse(self, block: Block, lost: bool) -> None:
        start, stop = self.frames, self.frames + len(block)
        if self._process:
            played = self._source.to_play.read(start, stop)
            block = self._process(block, np.zeros_like(played) if lost else played)
        events = self._engine.push(block) if self._engine and len(block) else []
        self.frames = stop
        self._emit(self._sounding.push(events))

    def _skip(self, lost: int) -> None:
        """Silence takes the place of lost audio, so that the clock stays right."""
        self.end_notes()
        self.overruns += 1
        self.lost_frames += lost
        self.input_check.lose(lost)
        rate = self._source.sample_rate
        for start in range(0, lost, rate):
            self._analyse(np.zeros((min(rate, lost - start), self._source.channels), np.float32), lost=True)

    def _has_stalled(self) -> bool:
        usual_block_s = statistics.median(self._block_frames) / self._source.sample_rate
        return time.monotonic() - self._heard_s > max(_STALL_S, _STALL_BLOCKS * usual_block_s)
