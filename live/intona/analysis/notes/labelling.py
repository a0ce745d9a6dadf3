"""Gives the engine's notes their keys: by the tuning method, then locked to a scale if there is one."""

import copy
from collections import deque

from msgspec.structs import replace

from intona.analysis.notes.ars import AdaptiveRound
from intona.analysis.notes.rounding import ConstantOffset, Fixed, MovingTuning, Rounder
from intona.config.tuning import TuningConfig
from intona.model.events import Event, Note, NoteOff, NoteOn
from intona.model.scales import locked_pitch_classes

_BASELINES: dict[str | None, type[Rounder]] = {
    "mcnab": MovingTuning,
    "intervals": MovingTuning,
    "haus": ConstantOffset,
}
_MOST_UNSETTLED = 8


def make_rounder(config: TuningConfig) -> Rounder:
    if config.method == "ars":
        return AdaptiveRound(grammar=config.grammar, pitch_classes=locked_pitch_classes(config))
    return _BASELINES.get(config.method, Fixed)()


class ScaleLock:
    """Moves a key that is outside the scale to a neighbour inside, preferring the one last played."""

    def __init__(self, pitch_classes: frozenset[int] | None, hysteresis_cents: float) -> None:
        self._keys = [key for key in range(128) if pitch_classes is None or key % 12 in pitch_classes]
        self._margin = 2 * hysteresis_cents / 100
        self._last = -1

    def push(self, key: int, pitch: float) -> int:
        if key not in self._keys:
            key = min(self._keys, key=lambda near: abs(near - pitch) - self._margin * (near == self._last))
        self._last = key
        return key


class Labeller:
    """Rewrites keys and holds nothing back. Each part has a tuning of its own."""

    latency_s = 0.0

    def __init__(self, config: TuningConfig) -> None:
        self._config = config
        self._pitch_classes = locked_pitch_classes(config)
        self._idle = config.method in (None, "fixed") and self._pitch_classes is None
        self._parts: dict[str, _Part] = {}

    def push(self, events: list[Event]) -> list[Event]:
        if self._idle:
            return events
        labelled: list[Event] = []
        for event in events:
            if type(event) is NoteOn:
                self._start(event, labelled)
            elif type(event) is NoteOff:
                labelled.append(self._part(event).end(event))
            elif type(event) is Note:
                labelled.append(self._part(event).settle(event))
            else:
                labelled.append(event)
        return labelled

    def _part(self, event: Event) -> "_Part":
        if event.part not in self._parts:
            self._parts[event.part] = _Part(self._config, self._pitch_classes)
        return self._parts[event.part]

    def _start(self, sung: NoteOn, labelled: list[Event]) -> None:
        part = self._part(sung)
        ended, sung_before = part.ended, part.sung_key
        note_on = part.start(sung)
        slid_within_the_lock = (
            self._pitch_classes is not None
            and ended is not None
            and (ended.key, ended.decided_s) == (note_on.key, note_on.decided_s)
            and sung.key != sung_before
        )
        if slid_within_the_lock and ended in labelled:
            labelled.remove(ended)
        else:
            labelled.append(note_on)


class _Part:
    """A note-on's pitch is an early guess, so the live tuning starts afresh from each settled note."""

    def __init__(self, config: TuningConfig, pitch_classes: frozenset[int] | None) -> None:
        self._keeps_sung_keys = config.method in (None, "fixed")
        self._live, self._settled = make_rounder(config), make_rounder(config)
        self._live_lock = ScaleLock(pitch_classes, config.hysteresis_cents)
        self._settled_lock = ScaleLock(pitch_classes if config.scale else None, 0.0)
        self._unsettled: deque[NoteOn] = deque(maxlen=_MOST_UNSETTLED)
        self._playing = 0
        self.sung_key = 0
        self.ended: NoteOff | None = None

    def start(self, note_on: NoteOn) -> NoteOn:
        key, pitch = self._live.push(note_on.midi)
        self._unsettled.append(note_on)
        self.sung_key = note_on.key
        self._playing = self._live_lock.push(note_on.key if self._keeps_sung_keys else key, pitch)
        return replace(note_on, key=self._playing)

    def end(self, note_off: NoteOff) -> NoteOff:
        self.ended = replace(note_off, key=self._playing)
        return self.ended

    def settle(self, note: Note) -> Note:
        key = self._settled_lock.push(*self._settled.push(note.midi))
        self._live = copy.copy(self._settled)
        # A note-on a little before the settled offset may already belong to the next note.
        while self._unsettled and self._unsettled[0].time_s < (note.time_s + 3 * note.offset_s) / 4:
            self._unsettled.popleft()
        for note_on in self._unsettled:
            self._live.push(note_on.midi)
        return replace(note, key=key)
