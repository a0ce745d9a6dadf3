"""The recent past of one part, and the part of the keyboard that shows it."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from intona.apps.tuner.needle import Needle
from intona.model.events import Event, NoteOff, NoteOn, Pitch
from intona.model.units import FRAMES_PER_S, hz_to_midi

LONGEST_S = 20
_MARGIN_KEYS = 1
_SCROLL_KEYS = 2


class Trail:
    """A live contour with its needle and its notes. Each frame has the needle's cents for it, or NaN."""

    def __init__(self, a4_hz: float) -> None:
        self.needle = Needle()
        self.notes: deque[tuple[float, float, int]] = deque(maxlen=LONGEST_S * 20)
        self.sounding: NoteOn | None = None
        self.time_s = 0.0
        self._a4_hz = a4_hz
        self._frames = np.zeros((2 * LONGEST_S * FRAMES_PER_S, 3))
        self._count = 0

    def push(self, event: Event) -> None:
        if isinstance(event, Pitch):
            self._add(event.time_s, hz_to_midi(event.f0_hz, self._a4_hz))
        elif isinstance(event, NoteOn):
            self.sounding = event
            if event.key != self.needle.key:
                self.needle.restart()
        elif isinstance(event, NoteOff) and self.sounding:
            self.notes.append((self.sounding.time_s, event.time_s, event.key))
            self.sounding = None

    def since(self, start_s: float) -> NDArray[np.float64]:
        """Three rows: time, pitch and cents."""
        frames = self._frames[: self._count]
        return frames[np.searchsorted(frames[:, 0], start_s) :].T

    def _add(self, time_s: float, midi: float) -> None:
        self.time_s = time_s
        self.needle.push(time_s, midi)
        if self._count == len(self._frames):
            self._count //= 2
            self._frames[: self._count] = self._frames[self._count :]
        self._frames[self._count] = time_s, midi, np.nan
        self._count += 1
        if self.needle.cents is not None:
            self._frames[self._count - self.needle.frames_in_doubt : self._count, 2] = self.needle.cents


class Window:
    """Which keys are in view. It moves only when the voice would leave it, and then as little as it can."""

    def __init__(self) -> None:
        self._centre: int | None = None

    def follow(self, key: int | None, keys: int) -> tuple[int, int]:
        """The lowest and highest of `keys` keys, for one frame."""
        if self._centre is None and key is not None:
            self._centre = key
        low = (60 if self._centre is None else self._centre) - keys // 2
        if key is not None and self._centre is not None:
            margin = min(_MARGIN_KEYS, (keys - 1) // 2)
            beyond = max(0, key - (low + keys - 1 - margin)) - max(0, low + margin - key)
            # Glide, so that the eye can follow.
            step = int(np.sign(beyond)) * max(min(abs(beyond), _SCROLL_KEYS), abs(beyond) // 2)
            self._centre, low = self._centre + step, low + step
        return low, low + keys - 1
