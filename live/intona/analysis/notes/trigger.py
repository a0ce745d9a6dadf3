"""The live note emitter: one cue for each frame in, note-ons and note-offs out, never taken back."""

import msgspec

from intona.analysis.notes.odds import NewNotes, Odds
from intona.config.melody import Response, TriggerConfig
from intona.model.events import Event, NoteOff, NoteOn
from intona.model.units import FRAMES_PER_S, HOP_S, nearest_key, to_frames

_REARM = 0.6  # of the threshold: the onset cue must fall this far before it counts again
_WRONG_ST = 0.7  # a key further than this from the note's pitch is heard as another note
# For each response: the frames that a note is taken to have waited already, and those added to `leave_s`.
_RESPONSES = {"fast": (3, -1), "balanced": (0, 0), "steady": (-5, 2)}


class Cue(msgspec.Struct, frozen=True, gc=False):
    """What one frame says about notes."""

    onset: float
    """From 0 to 1: a new note has just begun."""
    voiced: bool
    midi: float
    """The pitch that the note will settle on."""
    confidence: float
    """From 0 to 1: the key nearest to `midi` is the right one."""
    age_s: float = 0.0
    """How long ago that new note began."""
    near_confidence: float = 1.0
    """From 0 to 1: the note will settle within 1.5 semitones of `midi`."""
    odds: Odds | None = None
    """From a network, while a note is likely to be new."""


class CueFrame(Event, frozen=True, kw_only=True, tag="cue"):
    """What a part's trigger was given, for an instrument that decides its own notes."""

    cue: Cue
    level_db: float
    brightness_hz: float
    """The spectrum's centroid, or 0 from a preset without a network."""


class Trigger:
    """Sends a key as soon as a note has begun and its pitch is sure enough.

    A note begins with the voice, with an onset cue, or when the pitch has left the sounding key. The
    confidence that it needs falls while it waits, to `least_confidence` after `patience_s`. A key that has
    surely been wrong for `wrong_key_s` is put right, however slight the error. Where a cue has odds, those
    decide on a new note's key, and on putting it right.
    """

    def __init__(self, config: TriggerConfig, part: str) -> None:
        self._config, self._part = config, part
        self.set_response(config.response)
        self._patience, self._release = max(1, to_frames(config.patience_s)), to_frames(config.release_s)
        self._repeat, self._wrong_limit = to_frames(config.repeat_s), to_frames(config.wrong_key_s)
        self._key: int | None = None
        self._midi = 0.0
        self._begun: float | None = None  # the frame at which a note began that has no key yet
        self._frame, self._sent, self._unvoiced, self._wrong = 0, -FRAMES_PER_S, 0, 0
        self._away = self._latest_s = 0.0
        self._armed = True

    def set_response(self, response: Response) -> None:
        self._head_start, delay = _RESPONSES[response]
        self._leave = max(1, to_frames(self._config.leave_s) + delay)
        self._new_notes = NewNotes(self._config, response)

    def push(self, cue: Cue, level_db: float, decided_s: float, events: list[Event]) -> None:
        """Take the next frame, and append what it decides to `events`."""
        self._watch_onset(cue)
        if cue.voiced:
            self._unvoiced = 0
            self._follow(cue, level_db, decided_s, events)
        else:
            self._unvoiced += 1
            self._away, self._wrong = 0.0, 0
            if self._unvoiced >= self._release:
                self._end(self._frame + 1 - self._unvoiced, decided_s, events)
                self._begun = None
        self._frame += 1

    def flush(self, decided_s: float, events: list[Event]) -> None:
        self._end(self._frame - self._unvoiced, decided_s, events)

    def _watch_onset(self, cue: Cue) -> None:
        threshold = self._config.onset_threshold
        if self._armed and cue.onset >= threshold:
            self._armed = False
            self._begun = self._frame - max(0.0, cue.age_s) * FRAMES_PER_S
        elif cue.onset < _REARM * threshold:
            self._armed = True

    def _follow(self, cue: Cue, level_db: float, decided_s: float, events: list[Event]) -> None:
        config = self._config
        if self._key is None and self._begun is None:
            self._begun = self._frame
        away = self._how_far_away(cue.midi)
        self._away = self._away + away if away else 0.0
        is_wrong = self._key is not None and abs(cue.midi - self._key) > _WRONG_ST
        self._wrong = self._wrong + 1 if is_wrong and cue.confidence >= config.leave_confidence else 0
        if cue.odds:
            self._weigh(cue, cue.odds, level_db, decided_s, events)
        elif self._begun is not None:
            waited = min((self._frame - self._begun + self._head_start) / self._patience, 1.0)
            if cue.confidence < config.confidence + waited * (config.least_confidence - config.confidence):
                return
            is_echo = self._key is not None and not away and self._begun - self._sent < self._repeat
            if not is_echo:
                self._start(self._begun, cue.midi, level_db, decided_s, events)
            self._begun = None
        elif self._away >= self._leave and cue.confidence >= config.leave_confidence:
            self._start(self._frame + 1 - self._leave, cue.midi, level_db, decided_s, events)
        elif 0 < self._wrong_limit <= self._wrong:
            self._start(self._frame + 1 - self._wrong, cue.midi, level_db, decided_s, events)

    def _weigh(self, cue: Cue, odds: Odds, level_db: float, decided_s: float, events: list[Event]) -> None:
        if self._key is not None:
            self._begun = None
        least_st = max(self._config.correct_cents / 100, 0.5)
        is_off = self._key is not None and abs(cue.midi - self._key) > least_st
        if self._new_notes.is_worth_sending(
            odds, cue.confidence, self._frame - self._sent, self._key if is_off else None
        ):
            begun = self._frame - self._new_notes.age_s(odds) * FRAMES_PER_S
            self._start(begun, cue.midi, level_db, decided_s, events)
            self._begun = None

    def _how_far_away(self, midi: float) -> float:
        """What this frame adds to the time away from the sounding key, from 0 to 1.

        A wrong key is worth putting right at once; later, a slight drift is left to pitch bend.
        """
        if self._key is None or abs(midi - self._key) <= 0.5:
            return 0.0
        # From the pitch as sung too, or a singer who is sharp throughout could never step down a semitone.
        cents, config = 100 * max(abs(midi - self._key), abs(midi - self._midi)), self._config
        if self._frame - self._sent < self._repeat:
            return float(cents > config.correct_cents)
        return min(max((cents - config.leave_cents) / config.leave_ramp_cents, 0.0), 1.0)

    def _start(
        self, frame: float, midi: float, level_db: float, decided_s: float, events: list[Event]
    ) -> None:
        self._end(frame, decided_s, events)
        self._key, self._midi, self._sent, self._away = nearest_key(midi), midi, self._frame, 0.0
        self._wrong, time_s = 0, self._time_s(frame, decided_s)
        # A note lasts a frame at least.
        self._latest_s = min(time_s + HOP_S, decided_s)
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

    def _end(self, frame: float, decided_s: float, events: list[Event]) -> None:
        if self._key is not None:
            time_s = self._time_s(frame, decided_s)
            events.append(NoteOff(time_s=time_s, decided_s=decided_s, part=self._part, key=self._key))
            self._key = None

    def _time_s(self, frame: float, decided_s: float) -> float:
        """Never before the last event's, however far back a cue says that its note began."""
        self._latest_s = max(self._latest_s, min(round(frame) / FRAMES_PER_S, decided_s))
        return self._latest_s
