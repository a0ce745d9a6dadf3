"""Sound for the speakers, on the microphone's clock."""

import threading
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from intona.devices.audio.ring import Block
from intona.devices.audio.source import SPEAKER_CHANNELS, Source

REACTION_S = 0.05
"""How soon a control takes effect: far enough ahead that the callback has not got there."""

# Written this far ahead, so that no hitch in the program is heard.
_LEAD_S = 2.0
_REFILL_S = 0.25


class _Segment(NamedTuple):
    """From stream frame `frame` on, the track stands or runs from `position`."""

    frame: int
    position: int
    running: bool

    def position_at(self, frame: int) -> int:
        return self.position + (frame - self.frame if self.running else 0)


class Playback:
    """A track that runs from 0 when the stream starts, and on past its end, in silence.

    Samples are mono or stereo, at the source's rate. The lock is between the controls and
    `refill`; the callback only ever reads the ring.
    """

    def __init__(self, source: Source) -> None:
        self._source, self._rate = source, source.sample_rate
        self._clips: list[tuple[int, Block]] = []
        self._loop: Block | None = None
        self._segments = [_Segment(0, 0, running=True)]
        self._lock = threading.Lock()
        self._started = self._used = False

    @property
    def paused(self) -> bool:
        return not self._segments[-1].running

    @property
    def position_s(self) -> float:
        """Where the track is now, or where the last control is about to put it."""
        last = self._segments[-1]
        return last.position_at(max(last.frame, self._source.heard.written)) / self._rate

    @property
    def end_s(self) -> float:
        return self._end() / self._rate

    def position_at(self, time_s: float) -> float | None:
        """The place on the track that left for the speakers at this time of the stream; None while paused."""
        frame = round(time_s * self._rate)
        segment = self._segments[self._segment_at(frame)]
        return segment.position_at(frame) / self._rate if segment.running else None

    def queue(self, samples: Block, at_s: float | None = None) -> float:
        """Mix in at `at_s`, by default after all the rest and not before now. Returns where it starts."""
        with self._lock:
            frame = self._soonest()
            following = max(self._end(), self._segments[-1].position_at(frame))
            start = following if at_s is None else round(at_s * self._rate)
            self._clips.append((start, _as_frames(samples)))
            self._write_from(frame)
        return start / self._rate

    def loop(self, samples: Block | None) -> None:
        """Repeat these samples under everything else, or with None stop doing so."""
        with self._lock:
            self._loop = None if samples is None or not len(samples) else _as_frames(samples)
            self._write_from(self._soonest())

    def clear(self) -> None:
        """Forget what was queued. The track runs on, and so does a loop."""
        with self._lock:
            self._clips = []
            self._write_from(self._soonest())

    def forget_played(self) -> None:
        """For a track that never goes back: drop the clips that it has passed."""
        with self._lock:
            position = self._segments[-1].position_at(self._source.heard.written)
            self._clips = [(start, clip) for start, clip in self._clips if start + len(clip) > position]

    def pause(self) -> None:
        self._move(None, running=False)

    def resume(self) -> None:
        self._move(None, running=True)

    def seek(self, position_s: float) -> None:
        self._move(round(position_s * self._rate), running=not self.paused)

    def start(self) -> None:
        """The stream is about to run: from here on, controls need time to take effect."""
        self._started = True

    def refill(self) -> None:
        now, written = self._source.heard.written, self._source.to_play.written
        if self._used and written - now < (_LEAD_S - _REFILL_S) * self._rate:
            with self._lock:
                self._write_from(max(now, self._source.to_play.written))

    def _move(self, position: int | None, running: bool) -> None:
        with self._lock:
            frame = self._soonest()
            position = self._segments[-1].position_at(frame) if position is None else position
            self._segments.append(_Segment(frame, position, running))
            self._write_from(frame)

    def _end(self) -> int:
        return max((start + len(clip) for start, clip in self._clips), default=0)

    def _soonest(self) -> int:
        return self._source.heard.written + round(REACTION_S * self._rate) if self._started else 0

    def _segment_at(self, frame: int) -> int:
        return max(0, bisect_right(self._segments, frame, key=lambda segment: segment.frame) - 1)

    def _write_from(self, frame: int) -> None:
        self._used = True
        ring = self._source.to_play
        stop = max(frame, self._source.heard.written + round(_LEAD_S * self._rate))
        # Frames skipped since the last write would otherwise play what the ring held a lap ago.
        first = max(min(frame, ring.written), stop - ring.capacity)
        out = np.zeros((stop - first, SPEAKER_CHANNELS), np.float32)
        segment = self._segments[-1]
        frame = max(frame, segment.frame, first)
        if segment.running:
            self._mix(out[frame - first :], segment.position_at(frame))
        ring.write(np.clip(out, -1, 1, out=out), first)

    def _mix(self, out: Block, position: int) -> None:
        for start, clip in self._clips:
            first, stop = max(start, position), min(start + len(clip), position + len(out))
            if first < stop:
                out[first - position : stop - position] += clip[first - start : stop - start]
        if self._loop is not None:
            out += self._loop[np.arange(position, position + len(out)) % len(self._loop)]


def _as_frames(samples: Block) -> Block:
    frames = np.asarray(samples, np.float32)
    return frames[:, None] if frames.ndim == 1 else frames[:, :SPEAKER_CHANNELS]
