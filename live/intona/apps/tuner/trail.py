"""The last minutes of one part."""

import copy
from collections import deque
from typing import NamedTuple

import numpy as np

from intona.analysis.vibrato import Vibrato, measure_vibrato
from intona.apps.tuner.needle import Needle
from intona.apps.tuner.temperament import Temperament
from intona.model.events import Event, NoteOff, NoteOn, Pitch
from intona.model.units import FRAMES_PER_S, Frames, hz_to_midi, midi_to_hz

KEPT_S = 300
_MOST_CENTS = 50
_VIBRATO_S = 1.2
_TIME, _MIDI, _KEY, _CENTS = range(4)


class Reading(NamedTuple):
    """The one value that both the number and the needle show. Like a meter's, `cents` stops at 50."""

    key: int
    cents: int
    f0_hz: float


class Trail:
    """A live contour with its needle and its notes. Each frame has the needle's reading for it, or NaN."""

    def __init__(self, a4_hz: float, temperament: Temperament) -> None:
        self.needle = Needle(temperament)
        self.notes: deque[tuple[float, float, int]] = deque(maxlen=KEPT_S * 20)
        self.sounding: NoteOn | None = None
        self.time_s = 0.0
        self._a4_hz, self._temperament = a4_hz, temperament
        self._frames = np.zeros((4, 2 * KEPT_S * FRAMES_PER_S))
        self._count = 0

    def push(self, event: Event) -> None:
        if isinstance(event, Pitch):
            self._add(event.time_s, hz_to_midi(event.f0_hz, self._a4_hz))
        elif isinstance(event, NoteOn):
            self.sounding = event
            self.needle.hear_note(event.key)
        elif isinstance(event, NoteOff) and self.sounding:
            self.notes.append((self.sounding.time_s, event.time_s, event.key))
            self.sounding = None

    def frozen(self) -> "Trail":
        twin = copy.copy(self)
        twin.notes, twin._frames = self.notes.copy(), self._frames.copy()
        return twin

    def between(self, start_s: float, end_s: float) -> tuple[Frames, Frames, Frames]:
        """Times, pitches and cents."""
        frames = self._frames[:, self._after(start_s) : self._after(end_s)]
        return frames[_TIME], frames[_MIDI], frames[_CENTS]

    def reading_at(self, time_s: float) -> Reading | None:
        count = self._after(time_s)
        key, cents = self._frames[_KEY:, max(0, count - 1)].tolist()
        if not count or np.isnan(cents):
            return None
        f0_hz = midi_to_hz(self._temperament.target(int(key)) + cents / 100, self._a4_hz)
        return Reading(int(key), min(max(round(cents), -_MOST_CENTS), _MOST_CENTS), f0_hz)

    def vibrato(self, end_s: float, length_s: float = _VIBRATO_S) -> Vibrato | None:
        """In the unbroken singing that leads up to `end_s`."""
        midi = self.between(end_s - length_s, end_s)[1]
        sung = midi[np.flatnonzero(midi == 0).max(initial=-1) + 1 :]
        return measure_vibrato(100 * sung) if len(sung) else None

    def _after(self, time_s: float) -> int:
        return int(np.searchsorted(self._frames[_TIME, : self._count], time_s, side="right"))

    def _add(self, time_s: float, midi: float) -> None:
        self.time_s = time_s
        self.needle.push(time_s, midi)
        if self._count == self._frames.shape[1]:
            self._count //= 2
            self._frames[:, : self._count] = self._frames[:, self._count :]
        self._frames[:, self._count] = time_s, midi, np.nan, np.nan
        self._count += 1
        if self.needle.cents is not None:
            described = slice(self._count - max(1, self.needle.frames_in_doubt), self._count)
            self._frames[_KEY, described], self._frames[_CENTS, described] = (
                self.needle.key,
                self.needle.cents,
            )
