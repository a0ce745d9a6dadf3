"""All the events of one part, from its live and its settled contour."""

from collections import deque

from msgspec.structs import replace

from intona.analysis.notes.cues import CueRules
from intona.analysis.notes.hysteresis import NoteCutter
from intona.analysis.notes.live_hysteresis import HysteresisCues
from intona.analysis.notes.trigger import Cue, CueFrame, Trigger
from intona.config import Config
from intona.model.events import VOICE, Event, Pitch, SettledPitch
from intona.model.units import FRAMES_PER_S, hz_to_midi, midi_to_hz


class Emitter:
    """Give it every frame in order, first to `live` and then or later to `settled`; `take` the events.

    Pitches come in as MIDI numbers at A440, 0 where unvoiced, and leave relative to `config.a4_hz`.
    """

    def __init__(self, config: Config, name: str = VOICE) -> None:
        self._name = name
        self._shift = 69 - hz_to_midi(config.a4_hz)
        self._cues = HysteresisCues(config.notes) if config.trigger.cues == "hysteresis" else CueRules()
        self._trigger, self._cutter = Trigger(config.trigger, name), NoteCutter(config.notes, name)
        self._unsettled: deque[tuple[float, float]] = deque()
        self._live_frames = self._settled_frames = 0
        self._events: list[Event] = []

    def live(
        self,
        decided_s: float,
        midi: float,
        confidence: float,
        level_db: float,
        onset: float = 0.0,
        cue: Cue | None = None,
        brightness_hz: float = 0.0,
    ) -> None:
        """`onset` is a strength from 0 to 1. Without a `cue`, one is derived from the other values."""
        time_s = self._live_frames / FRAMES_PER_S
        self._events.append(
            Pitch(
                time_s=time_s,
                decided_s=decided_s,
                part=self._name,
                f0_hz=midi_to_hz(midi),
                confidence=confidence,
                level_db=level_db,
            )
        )
        self._live_frames += 1
        self._unsettled.append((level_db, onset))
        if cue is None:
            cue = self._cues.push(midi + self._shift if midi else 0.0, confidence, level_db, onset)
        elif self._shift:
            cue = replace(cue, midi=cue.midi + self._shift)
        self._events.append(
            CueFrame(
                time_s=time_s,
                decided_s=decided_s,
                part=self._name,
                cue=cue,
                level_db=level_db,
                brightness_hz=brightness_hz,
            )
        )
        self._trigger.push(cue, level_db, decided_s, self._events)

    def settled(
        self, decided_s: float, midi: float, onset: float | None = None, is_between_notes: bool = False
    ) -> None:
        """The frame's level is the one given to `live`, and so is its onset strength by default."""
        time_s = self._settled_frames / FRAMES_PER_S
        self._settled_frames += 1
        self._events.append(
            SettledPitch(time_s=time_s, decided_s=decided_s, part=self._name, f0_hz=midi_to_hz(midi))
        )
        level_db, live_onset = self._unsettled.popleft()
        onset = live_onset if onset is None else onset
        sung = midi + self._shift if midi and not is_between_notes else 0.0
        self._cutter.push(sung, level_db, onset, decided_s, self._events)

    def take(self) -> list[Event]:
        """The events since the last call."""
        events, self._events = self._events, []
        return events

    def flush(self, decided_s: float) -> list[Event]:
        """End the sounding key and the open note, and take what is left."""
        self._trigger.flush(decided_s, self._events)
        self._cutter.flush(decided_s, self._events)
        return self.take()
