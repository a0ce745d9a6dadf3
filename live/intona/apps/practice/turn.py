"""The singer's turn: what they sing from a given moment, and when they have finished."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import dropwhile

import numpy as np

from intona.model.events import VOICE, Event, Note, Pitch, SettledPitch
from intona.model.note import PartNote
from intona.model.take import Contour, Take, TakePart
from intona.model.units import HOP_S, SILENCE_DB, hz_to_midi, to_frames
from intona.review.notes import fold

PATIENCE_S = 6.0
_FINISHED_REST_S = 0.6
_BREATH_S = 2.0
_LEAST_ANSWER_S = 0.3
_SHORT_ECHO_S = 0.6
_LONG_ECHO_S = 2.5
_ECHO_FADE_DB_PER_S = 20.0  # a reverberation time of 3 s


class Turn:
    """Over after a short rest once about `length_s` and `note_count` notes are sung, else after a longer one.

    `longest_rest_s` is a rest that belongs to the phrase. `echo_key` is the note that the loudspeakers played
    last: if it still rings as the turn opens, and soon dies, it was not the singer.
    """

    def __init__(
        self,
        opens_s: float,
        length_s: float,
        a4_hz: float,
        note_count: int = 1,
        longest_rest_s: float = 0.0,
        echo_key: int | None = None,
    ) -> None:
        self.opens_s = opens_s
        self.trace: list[tuple[float, float]] = []
        """The live contour from the first sound on: time and MIDI number, which is 0 in a rest."""
        self._length_s, self._a4_hz, self._note_count = length_s, a4_hz, note_count
        self._longest_rest_s, self._echo_key = longest_rest_s, echo_key
        self._notes: list[PartNote] = []
        self._voiced: list[tuple[float, float]] = []
        self._levels_db: dict[int, float] = {}
        self._settled_s = self._starts_s = opens_s

    def push(self, events: Iterable[Event]) -> None:
        for event in events:
            if type(event) is Note and event.offset_s > self._starts_s + 2 * HOP_S:
                self._notes.append(
                    replace(PartNote.from_event(event), onset_s=max(event.time_s, self._starts_s))
                )
            elif event.time_s < self._starts_s:
                continue
            elif type(event) is Pitch:
                self._levels_db[to_frames(event.time_s)] = event.level_db
                if self.trace or event.f0_hz:
                    self.trace.append((event.time_s, hz_to_midi(event.f0_hz, self._a4_hz)))
            elif type(event) is SettledPitch:
                self._settled_s = event.time_s
                if event.f0_hz:
                    self._voiced.append((event.time_s, event.f0_hz))
                elif self._voiced and self._echo_key is not None:
                    self._forget_echo()

    @property
    def is_over(self) -> bool:
        sung_s = len(self._voiced) * HOP_S
        rest_s = self._settled_s - (self._voiced[-1][0] if self._voiced else self.opens_s)
        waited_s = self._settled_s - self.opens_s
        if not self.is_answered:
            return (waited_s > PATIENCE_S and rest_s > _FINISHED_REST_S) or waited_s > 2 * PATIENCE_S
        has_sung_it = sung_s >= self._length_s * (0.4 if len(self._notes) >= self._note_count else 0.9)
        enough_s = self._longest_rest_s + (_FINISHED_REST_S if has_sung_it else _BREATH_S)
        return rest_s > enough_s or waited_s > 2 * PATIENCE_S + 3 * (self._length_s + self._longest_rest_s)

    @property
    def is_answered(self) -> bool:
        """More than a cough."""
        return len(self._voiced) * HOP_S >= min(_LEAST_ANSWER_S, self._length_s / 2)

    def take(self) -> Take:
        """All so far, with the note that is still sounding."""
        frames = [to_frames(time_s) for time_s, _ in self._voiced]
        f0_hz = np.zeros(frames[-1] - frames[0] + 1 if frames else 0)
        f0_hz[[frame - frames[0] for frame in frames]] = [hz for _, hz in self._voiced]
        contour = Contour((np.arange(len(f0_hz), dtype=float) + min(frames, default=0)) * HOP_S, f0_hz)
        notes = list(self._notes)
        times_s, midi = contour.between(notes[-1].offset_s if notes else 0, np.inf).voiced(self._a4_hz)
        if len(times_s) * HOP_S >= _LEAST_ANSWER_S:
            notes.append(PartNote.at_pitch(times_s[0], times_s[-1] + HOP_S, float(np.median(midi))))
        return Take({VOICE: TakePart(contour, notes, [])}, self._settled_s, self._a4_hz)

    def _forget_echo(self) -> None:
        """At each rest, until something has been sung that is no echo."""
        if self._is_echo():
            self._starts_s = self._settled_s
            self._voiced, self._notes = [], []
            later = [point for point in self.trace if point[0] >= self._starts_s]
            self.trace = list(dropwhile(lambda point: not point[1], later))
        else:
            self._echo_key = None

    def _is_echo(self) -> bool:
        times_s, midi = Contour(*np.array(self._voiced).T).voiced(self._a4_hz)
        off_key = abs(np.median(fold(midi - (self._echo_key or 0))))
        rings_on = times_s[0] < self._starts_s + 0.15 and off_key < 0.7
        lasts_s = times_s[-1] - self.opens_s
        if lasts_s > _LONG_ECHO_S or len(times_s) < 10:
            return lasts_s <= _LONG_ECHO_S
        levels_db = [self._levels_db.get(to_frames(time_s), SILENCE_DB) for time_s in times_s]
        half = len(times_s) // 2
        fade_db = np.median(levels_db[:half]) - np.median(levels_db[half:])
        dies_away = fade_db > _ECHO_FADE_DB_PER_S * (times_s[-1] - times_s[0]) / 2
        # A wireless loudspeaker is late without fading, but unlike an eager singer it is exactly in tune.
        is_late = rings_on and off_key < 0.05 and lasts_s < _SHORT_ECHO_S
        return bool(is_late or (dies_away and (rings_on or off_key < 0.1)))
