"""The live note emitter: one cue for each frame in, note-ons and note-offs out, never taken back."""

from typing import NamedTuple

from intona.config.melody import TriggerConfig
from intona.events import Event, NoteOff, NoteOn
from intona.units import FRAMES_PER_S, nearest_key, to_frames

_REARM = 0.6  # of the threshold: the onset cue must fall this far before it counts again
# For each response: the share of the doubt that `confidence` allows, and frames added to `leave_s`.
_RESPONSES = {"fast": (1.5, -1), "balanced": (1.0, 0), "steady": (0.4, 3)}


class Cue(NamedTuple):
    """What one frame says about notes."""

    onset: float
    """From 0 to 1: a new note has just begun."""
    voiced: bool
    midi: float
    """The pitch that the note will settle on."""
    confidence: float
    """From 0 to 1: the key nearest to `midi` is the right one."""


SILENT = Cue(0.0, False, 0.0, 0.0)


class Trigger:
    """Sends a key as soon as a note has begun and its pitch is sure enough.

    A note begins with the voice, with an onset cue, or when the pitch has left the sounding key. The
    confidence that it needs falls while it waits, by half after `patience_s`.
    """

    def __init__(self, config: TriggerConfig, part: str) -> None:
        self._config, self._part = config, part
        doubt, delay = _RESPONSES[config.response]
        self._confidence = 1 - doubt * (1 - config.confidence)
        self._leave = max(1, to_frames(config.leave_s) + delay)
        self._patience, self._release = to_frames(config.patience_s), to_frames(config.release_s)
        self._repeat = to_frames(config.repeat_s)
        self._key: int | None = None
        self._midi = 0.0
        self._begun: int | None = None  # the frame at which a note began that has no key yet
        self._frame = self._sent = self._unvoiced = self._away = 0
        self._armed = True

    def push(self, cue: Cue, level_db: float, decided_s: float, events: list[Event]) -> None:
        """Take the next frame, and append what it decides to `events`."""
        self._watch_onset(cue.onset)
        if cue.voiced:
            self._unvoiced = 0
            self._follow(cue, level_db, decided_s, events)
        else:
            self._unvoiced += 1
            self._away = 0
            if self._unvoiced >= self._release:
                self._end(self._frame + 1 - self._unvoiced, decided_s, events)
                self._begun = None
        self._frame += 1

    def flush(self, decided_s: float, events: list[Event]) -> None:
        self._end(self._frame - self._unvoiced, decided_s, events)

    def _watch_onset(self, onset: float) -> None:
        threshold = self._config.onset_threshold
        if self._armed and onset >= threshold:
            self._armed = False
            self._begun = self._frame
        elif onset < _REARM * threshold:
            self._armed = True

    def _follow(self, cue: Cue, level_db: float, decided_s: float, events: list[Event]) -> None:
        if self._key is None and self._begun is None:
            self._begun = self._frame
        waited = 0 if self._begun is None else min(self._frame - self._begun, self._patience)
        is_sure = cue.confidence >= self._confidence * (1 - 0.5 * waited / max(1, self._patience))
        is_away = self._is_away(cue.midi)
        self._away = self._away + 1 if is_away else 0
        if not is_sure:
            return
        if self._begun is not None:
            is_echo = self._key is not None and not is_away and self._begun - self._sent < self._repeat
            if not is_echo:
                self._start(self._begun, cue.midi, level_db, decided_s, events)
            self._begun = None
        elif self._away >= self._leave:
            self._start(self._frame + 1 - self._leave, cue.midi, level_db, decided_s, events)

    def _is_away(self, midi: float) -> bool:
        """A wrong key is worth putting right at once; later, a slight drift is left to pitch bend."""
        if self._key is None or abs(midi - self._key) <= 0.5:
            return False
        is_fresh = self._frame - self._sent < self._repeat
        margin_cents = self._config.correct_cents if is_fresh else self._config.leave_cents
        # From the pitch as sung too, or a singer who is sharp throughout could never step down a semitone.
        return 100 * max(abs(midi - self._key), abs(midi - self._midi)) > margin_cents

    def _start(self, frame: int, midi: float, level_db: float, decided_s: float, events: list[Event]) -> None:
        self._end(frame, decided_s, events)
        self._key, self._midi, self._sent, self._away = nearest_key(midi), midi, self._frame, 0
        time_s = frame / FRAMES_PER_S
        events.append(
            NoteOn(
                time_s=time_s,
                decided_s=decided_s,
                part=self._part,
                key=self._key,
                midi=midi,
                level_db=level_db,
            )
        )

    def _end(self, frame: int, decided_s: float, events: list[Event]) -> None:
        if self._key is not None:
            time_s = min(frame / FRAMES_PER_S, decided_s)
            events.append(NoteOff(time_s=time_s, decided_s=decided_s, part=self._part, key=self._key))
            self._key = None
