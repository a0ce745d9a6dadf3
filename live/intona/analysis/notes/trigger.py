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

# Where a bend will carry a miss:
_BENT_CONFIDENCE, _BENT_PATIENCE = 0.9, 6  # after an onset, the needed confidence is gone in so many frames
_BENT_REPEAT_S, _BENT_RELEASE_S = 0.08, 0.05  # at most, and at least
_SETTLING = 30  # for so many frames after a note-on, a change of key is a correction and not a new note
_STIRRING = 0.45  # from this chance of a new note on, the voice no longer belongs to the old one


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
    odds: Odds | None = None
    """From a network, in place of `onset`, while a note may be new."""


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

    If `bends`, a note is sent as soon as it has begun, and `is_correction` marks a note-on that only betters
    the last one's key. `is_changing` says that the next note seems to be beginning.
    """

    def __init__(self, config: TriggerConfig, part: str, bends: bool = False) -> None:
        if bends:
            repeat_s, release_s = min(config.repeat_s, _BENT_REPEAT_S), max(config.release_s, _BENT_RELEASE_S)
            config = msgspec.structs.replace(config, repeat_s=repeat_s, release_s=release_s)
        self._config, self._part, self._bends = config, part, bends
        self.set_response(config.response)
        self._patience, self._release = max(1, to_frames(config.patience_s)), to_frames(config.release_s)
        self._repeat, self._wrong_limit = to_frames(config.repeat_s), to_frames(config.wrong_key_s)
        self._key: int | None = None
        self._midi = 0.0
        self._begun: float | None = None  # the frame at which a note began that has no key yet
        self._frame, self._sent, self._unvoiced, self._wrong = 0, -FRAMES_PER_S, 0, 0
        self._away = self._latest_s = 0.0
        self._armed, self._is_announced = True, False
        self.is_correction = self.is_changing = False

    def set_response(self, response: Response) -> None:
        self._head_start, delay = _RESPONSES[response]
        self._leave = max(1, to_frames(self._config.leave_s) + delay)
        self._new_notes = NewNotes(self._config, response, self._bends)

    def push(self, cue: Cue, level_db: float, decided_s: float, events: list[Event]) -> None:
        """Take the next frame, and append what it decides to `events`."""
        self._watch_onset(cue)
        if cue.voiced:
            self._unvoiced = 0
            if (begun := self._follow(cue)) is not None:
                self._start(begun, cue.midi, level_db, decided_s, events)
        else:
            self._unvoiced += 1
            self._away, self._wrong = 0.0, 0
            if self._unvoiced >= self._release:
                self._end(self._frame + 1 - self._unvoiced, decided_s, events)
                self._begun, self._is_announced = None, False
        self._frame += 1

    def flush(self, decided_s: float, events: list[Event]) -> None:
        self._end(self._frame - self._unvoiced, decided_s, events)

    def _watch_onset(self, cue: Cue) -> None:
        threshold = self._config.onset_threshold
        if self._armed and cue.onset >= threshold:
            self._armed, self._is_announced = False, True
            self._begun = self._frame - max(0.0, cue.age_s) * FRAMES_PER_S
        elif cue.onset < _REARM * threshold:
            self._armed = True

    def _follow(self, cue: Cue) -> float | None:
        """The frame at which a note began, if it is to be sent now."""
        config, since = self._config, self._frame - self._sent
        if self._key is None and self._begun is None:
            self._begun = self._frame
        away = self._how_far_away(cue.midi)
        self._away = self._away + away if away else 0.0
        is_sure = cue.confidence >= config.leave_confidence
        is_wrong = self._key is not None and abs(cue.midi - self._key) > _WRONG_ST
        self._wrong = self._wrong + 1 if is_wrong and is_sure else 0
        new = self._new_notes.unsent(odds, since) if (odds := cue.odds) else 0.0
        self.is_changing, self.is_correction = self._begun is not None or new >= _STIRRING, False
        if odds:
            is_young = sum(odds.ages) >= config.onset_threshold
            if (is_young or self._bends) and self._is_due(cue, odds, new):
                return self._frame - odds.age_s * FRAMES_PER_S
            if is_young and (self.is_changing or not self._bends):
                return None
        if self._begun is not None:
            return self._wait(self._begun, cue.confidence, has_moved=away > 0)
        self.is_correction = self._bends and since < _SETTLING
        if self._away >= self._leave and is_sure:
            return self._frame + 1 - self._leave
        return self._frame + 1 - self._wrong if 0 < self._wrong_limit <= self._wrong else None

    def _is_due(self, cue: Cue, odds: Odds, new: float) -> bool:
        if self._bends:
            return self._new_notes.is_worth_sending(odds, new, odds.near)
        if self._key is not None and abs(cue.midi - self._key) > max(self._config.correct_cents / 100, 0.5):
            new += (sum(odds.ages) - new) * (1 - odds.of(self._key))
        return self._new_notes.is_worth_sending(odds, new, cue.confidence)

    def _wait(self, begun: float, confidence: float, has_moved: bool) -> float | None:
        """A voice with no onset may be a consonant, so it waits as long with a bend as without."""
        first, last, patience = self._config.confidence, self._config.least_confidence, self._patience
        if self._bends and self._is_announced:
            first, last, patience = _BENT_CONFIDENCE, 0.0, _BENT_PATIENCE
        if confidence < first + min((self._frame - begun + self._head_start) / patience, 1.0) * (
            last - first
        ):
            return None
        self._begun, self._is_announced = None, False
        is_echo = self._key is not None and not has_moved and begun - self._sent < self._repeat
        return None if is_echo else begun

    def _how_far_away(self, midi: float) -> float:
        """What this frame adds to the time away from the sounding key, from 0 to 1.

        A wrong key is worth putting right at once; later, a slight drift is left to pitch bend.
        """
        if self._key is None or abs(midi - self._key) <= 0.5:
            return 0.0
        # From the pitch as sung too, or a singer who is sharp throughout could never step down a semitone.
        cents, config = 100 * max(abs(midi - self._key), abs(midi - self._midi)), self._config
        if self._frame - self._sent < (_SETTLING if self._bends else self._repeat):
            return float(cents > config.correct_cents)
        return min(max((cents - config.leave_cents) / config.leave_ramp_cents, 0.0), 1.0)

    def _start(
        self, frame: float, midi: float, level_db: float, decided_s: float, events: list[Event]
    ) -> None:
        self._end(frame, decided_s, events)
        self._key, self._midi, self._away, self._wrong = nearest_key(midi), midi, 0.0, 0
        self._sent, self._begun = self._sent if self.is_correction else self._frame, None
        self.is_changing, time_s = False, self._time_s(frame, decided_s)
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
