"""Note-ons for a synth that bends: as soon as a note begins, since the bend will carry a miss."""

from typing import NamedTuple

from intona.analysis.notes.trigger import Cue
from intona.config.melody import Response, TriggerConfig
from intona.model.events import Event, NoteOff, NoteOn
from intona.model.units import HOP_S, nearest_key

_REARM = 0.6  # of the threshold: the onset cue must fall this far before it counts again
_PATIENCE_FACTORS = {"fast": 0.5, "balanced": 1.0, "steady": 2.0}
_CORRECTION_FRAMES = 2


class Thresholds(NamedTuple):
    """Chosen by `python -m tools.fit.strikes`."""

    confidence: float = 0.9
    """What a key needs when its note has just begun. This falls to nothing over `patience_s`."""
    near_confidence: float = 0.97
    """The same for a key that the bend can put right. It starts to fall halfway through."""
    patience_s: float = 0.06
    repeat_s: float = 0.08
    """Onsets that lie closer than this are one note's."""
    settle_s: float = 0.3
    """For so long after a note-on, a change of key is a correction and not a new note."""
    release_s: float = 0.05
    """Chosen apart: it lets a note die away, and is too short to bridge a rest."""


class EarlyTrigger:
    """Takes the place of `Trigger`. A note-on that only betters the last one's key sets `is_correction`."""

    def __init__(self, config: TriggerConfig, part: str, thresholds: Thresholds) -> None:
        self._config, self._part, self._thresholds = config, part, thresholds
        self.set_response(config.response)
        self.is_correction = False
        self._midi: float | None = None
        self._onset_s = self._struck_s = -1.0
        self._now_s = self._voiced_s = self._unvoiced_s = self._away = 0.0
        self._is_armed, self._is_due, self._is_stirring = True, False, False

    @property
    def is_changing(self) -> bool:
        """The next note seems to be beginning, and its key is not yet sure."""
        return self._is_due or (self._is_stirring and not self._is_settling)

    @property
    def _is_settling(self) -> bool:
        return self._now_s - self._struck_s < self._thresholds.settle_s

    def set_response(self, response: Response) -> None:
        self._patience_s = self._thresholds.patience_s * _PATIENCE_FACTORS[response]

    def push(self, cue: Cue, level_db: float, decided_s: float, events: list[Event]) -> None:
        self._now_s += HOP_S
        self._watch_onset(cue)
        if not cue.voiced:
            self._away, self._unvoiced_s = 0.0, self._now_s
            if self._now_s - self._voiced_s > self._thresholds.release_s - HOP_S / 2:
                self._end(decided_s, events)
            return
        self._voiced_s = self._now_s
        if self._has_begun(cue) if self._midi is None or self._is_due else self._has_left(cue, self._midi):
            self.is_correction = self._midi is not None and not self._is_due and self._is_settling
            self._end(decided_s, events)
            self._midi = cue.midi
            if not self.is_correction:
                self._struck_s = self._now_s
                self._onset_s = max(self._onset_s, self._now_s - self._thresholds.patience_s)
            times = {"time_s": decided_s, "decided_s": decided_s}
            events.append(
                NoteOn(**times, part=self._part, key=nearest_key(cue.midi), midi=cue.midi, level_db=level_db)
            )

    def _watch_onset(self, cue: Cue) -> None:
        threshold = self._config.onset_threshold
        self._is_stirring = cue.onset >= _REARM * threshold
        self._is_armed |= not self._is_stirring
        if cue.onset < threshold:
            return
        # In a quick passage the cue never falls, and only its age tells one note from the next.
        onset_s = self._now_s - max(0.0, cue.age_s)
        is_later = onset_s - self._onset_s >= self._thresholds.repeat_s
        if (is_later and (self._is_armed or cue.age_s > 0)) or (self._is_armed and self._midi is None):
            self._is_due, self._onset_s = True, onset_s
        self._is_armed = False

    def _has_begun(self, cue: Cue) -> bool:
        if not self._is_due:
            # A voice with no onset may be a consonant, so it waits as long as it would without bend.
            config = self._config
            waited = min((self._now_s - self._unvoiced_s - HOP_S) / max(config.patience_s, HOP_S), 1.0)
            return cue.confidence >= config.confidence + waited * (
                config.least_confidence - config.confidence
            )
        needs, left = self._thresholds, 1 - (self._now_s - self._onset_s) / self._patience_s
        # Rules have no odds for that, and repeat their confidence.
        is_near = cue.near_confidence == cue.confidence
        is_near |= cue.near_confidence >= needs.near_confidence * min(2 * left, 1.0)
        return is_near and cue.confidence >= needs.confidence * left

    def _has_left(self, cue: Cue, midi: float) -> bool:
        """With no onset heard, a leap is followed soon and a semitone slowly, as the preset says."""
        config = self._config
        if self._is_settling:
            is_wrong = nearest_key(cue.midi) != nearest_key(midi)
            self._away = (self._away + 1) * (is_wrong and cue.confidence >= config.leave_confidence)
            return self._away >= _CORRECTION_FRAMES
        beyond = (100 * abs(cue.midi - midi) - config.leave_cents) / config.leave_ramp_cents
        self._away = self._away + min(beyond, 1.0) if beyond > 0 else 0.0
        return self._away * HOP_S >= config.leave_s and cue.confidence >= config.leave_confidence

    def _end(self, decided_s: float, events: list[Event]) -> None:
        if self._midi is not None:
            key = nearest_key(self._midi)
            events.append(NoteOff(time_s=decided_s, decided_s=decided_s, part=self._part, key=key))
        self._midi, self._is_due, self._away = None, False, 0.0
