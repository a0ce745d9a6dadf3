"""What was sung: a contour and notes for each part."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from intona.model.events import Event, Note, NoteOff, NoteOn, Pitch, SettledPitch
from intona.model.note import PartNote
from intona.model.units import FRAMES_PER_S, SILENCE_DB, hz_to_midi, to_frames


@dataclass(frozen=True, eq=False)
class Contour:
    """`f0_hz` is 0 where nobody sings. A contour that was read from a table has no `level_db`."""

    times_s: NDArray[np.float64]
    f0_hz: NDArray[np.float64]
    level_db: NDArray[np.float32] | None = None

    def midi(self, a4_hz: float = 440.0) -> NDArray[np.float64]:
        """MIDI numbers with decimals, and 0 where nobody sings."""
        return np.fromiter((hz_to_midi(hz, a4_hz) for hz in self.f0_hz), np.float64, len(self.f0_hz))

    def voiced(self, a4_hz: float = 440.0) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The times and MIDI numbers of the frames where somebody sings."""
        is_voiced = self.f0_hz > 0
        return self.times_s[is_voiced], 69 + 12 * np.log2(self.f0_hz[is_voiced] / a4_hz)

    def between(self, start_s: float, end_s: float) -> "Contour":
        frames = slice(*np.searchsorted(self.times_s, (start_s, end_s)))
        level_db = None if self.level_db is None else self.level_db[frames]
        return Contour(self.times_s[frames], self.f0_hz[frames], level_db)


@dataclass(frozen=True)
class LiveNote:
    """A note as a synth would have got it: `key`, sent once `decided_s` of the audio had been heard."""

    time_s: float
    offset_s: float
    key: int
    decided_s: float


@dataclass(frozen=True, eq=False)
class TakePart:
    """One singer's settled contour and notes, and the notes that were sent live."""

    contour: Contour
    notes: list[PartNote]
    live_notes: list[LiveNote]


@dataclass(frozen=True, eq=False)
class Take:
    """Times count from the start of the recording `audio`, which lags what the singer heard by `delay_s`."""

    parts: dict[str, TakePart]
    duration_s: float
    a4_hz: float = 440.0
    audio: Path | None = None
    delay_s: float = 0.0

    @property
    def first(self) -> TakePart:
        """The voice, or the soprano."""
        return next(iter(self.parts.values()))

    def between(self, start_s: float, end_s: float) -> "Take":
        """The contour and the notes that start in that time. Times stay as they are."""
        parts = {
            name: TakePart(
                part.contour.between(start_s, end_s),
                [note for note in part.notes if start_s <= note.onset_s < end_s],
                [note for note in part.live_notes if start_s <= note.time_s < end_s],
            )
            for name, part in self.parts.items()
        }
        return Take(parts, min(end_s, self.duration_s), self.a4_hz, self.audio, self.delay_s)


class Collector:
    """Gathers an engine's events into a take. It keeps 20 bytes a frame, so hours fit in memory."""

    def __init__(self, parts: Iterable[str]) -> None:
        self.notes: dict[str, list[Note]] = {part: [] for part in parts}
        self._times_s = {part: array("d") for part in self.notes}
        self._f0_hz = {part: array("d") for part in self.notes}
        self._level_db = {part: array("f") for part in self.notes}  # for each frame of the grid
        self._live_notes: dict[str, list[LiveNote]] = {part: [] for part in self.notes}
        self._sounding: dict[str, NoteOn] = {}

    def push(self, events: Iterable[Event]) -> None:
        for event in events:
            if type(event) is SettledPitch:
                self._times_s[event.part].append(event.time_s)
                self._f0_hz[event.part].append(event.f0_hz)
            elif type(event) is Pitch:
                levels_db = self._level_db[event.part]
                while len(levels_db) <= to_frames(event.time_s):
                    levels_db.append(event.level_db)
            elif type(event) is Note:
                self.notes[event.part].append(event)
            elif type(event) is NoteOn:
                self._sounding[event.part] = event
            elif type(event) is NoteOff:
                on = self._sounding.pop(event.part)
                self._live_notes[event.part].append(LiveNote(on.time_s, event.time_s, on.key, on.decided_s))

    def take(
        self, duration_s: float, a4_hz: float = 440.0, audio: Path | None = None, delay_s: float = 0.0
    ) -> Take:
        parts = {
            name: TakePart(self._contour(name), [*map(PartNote.from_event, notes)], [*self._live_notes[name]])
            for name, notes in self.notes.items()
        }
        return Take(parts, duration_s, a4_hz, audio, delay_s)

    def _contour(self, part: str) -> Contour:
        times_s = np.array(self._times_s[part])
        levels_db = np.array(self._level_db[part] or [SILENCE_DB], np.float32)
        frames = np.rint(times_s * FRAMES_PER_S).astype(np.intp)
        return Contour(times_s, np.array(self._f0_hz[part]), levels_db.take(frames, mode="clip"))
