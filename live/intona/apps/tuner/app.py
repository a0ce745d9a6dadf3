"""The tuner's state, and what changes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from intona.analysis.notes.key import KeyEstimator
from intona.analysis.vibrato import Vibrato
from intona.apps.tuner.audio import History, Speakers, Spectrum
from intona.apps.tuner.ensemble import Ensemble
from intona.apps.tuner.naming import Names, Style
from intona.apps.tuner.summary import Summary
from intona.apps.tuner.temperament import Temperament
from intona.apps.tuner.trail import KEPT_S, Reading, Trail
from intona.config import Config
from intona.model.events import OTHER, VOICE, Event, Note, Pitch
from intona.model.scales import Key, requested_key
from intona.model.units import HOP_S, SILENCE_DB, hz_to_midi
from intona.runtime.input_check import METER_FALL_DB_PER_S

LOWEST_DRONE, HIGHEST_DRONE = 24, 96

_LINGER_S = 1.5
_VIBRATO_EVERY_S = 0.25
_STEP_S, _PAGE_S, _REPLAY_S = 0.25, 5.0, 5.0
_NOTICE_S = 4.0
_A4 = 69
_NO_SPEAKERS = "There are no speakers to play it on. Name some with --output."


class Command(Enum):
    HOLD = auto()
    BACK = auto()
    FORWARD = auto()
    PAGE_BACK = auto()
    PAGE_FORWARD = auto()
    PLAY = auto()
    DRONE = auto()
    DRONE_UP = auto()
    DRONE_DOWN = auto()
    TONE = auto()
    SPECTRUM = auto()


_SCROLLS_S = {
    Command.BACK: -_STEP_S,
    Command.FORWARD: _STEP_S,
    Command.PAGE_BACK: -_PAGE_S,
    Command.PAGE_FORWARD: _PAGE_S,
}


class Harmony(NamedTuple):
    chord: tuple[int, ...]
    drift_cents: float | None


class TunerState(NamedTuple):
    """It describes the moment `time_s`: the present or, when held, the place of the cursor."""

    time_s: float
    held_s: float | None
    """When the picture was held."""
    is_playing: bool
    trails: dict[str, Trail]
    readings: dict[str, Reading | None]
    last_reading: Reading | None
    """The first part's, which outlasts its note for a moment."""
    lit_keys: Sequence[int]
    vibrato: Vibrato | None
    spectrum: Spectrum | None
    harmony: Harmony | None
    """Of an ensemble."""
    names: Names
    key: Key | None
    a4_hz: float
    temperament: Temperament
    drone_key: int | None
    level_db: float
    notice: str | None


@dataclass
class _Held:
    trails: dict[str, Trail]
    history: History | None
    end_s: float
    cursor_s: float
    replay_lag_s: float | None = None
    """While it plays: how far the cursor lies behind the speakers' clock."""


class Tuner:
    """The first part is the voice. Without `history` there is no spectrum and no replay."""

    def __init__(
        self,
        parts: Sequence[str],
        config: Config,
        names: Style = "letters",
        just_tonic: int | None = None,
        history: History | None = None,
        speakers: Speakers | None = None,
    ) -> None:
        self._a4_hz, self._history, self._speakers = config.a4_hz, history, speakers
        self._temperament = Temperament(just_tonic)
        self._trails = {part: Trail(config.a4_hz, self._temperament) for part in parts}
        self._first, self._last = parts[0], parts[-1]
        self.summaries = {part: Summary(self._temperament) for part in parts if part != OTHER}
        is_solo = set(parts) <= {VOICE, OTHER}
        self._ensemble = None if is_solo else Ensemble(trail.needle for trail in self._trails.values())
        self.given_key, self._estimator = requested_key(config.tuning), KeyEstimator()
        if self.given_key is None and just_tonic is not None and names == "movable-do":
            self.given_key = Key.on(just_tonic)
        self.names = Names(names)
        self.names.key = self.given_key
        self._level_db = SILENCE_DB
        self._last_reading: Reading | None = None
        self._vibrato: Vibrato | None = None
        self._read_s = self._vibrato_s = self._notice_ends_s = self._replayed_s = 0.0
        self._held: _Held | None = None
        self._drone_key: int | None = None
        self._shows_spectrum = False

    def push(self, events: Sequence[Event]) -> None:
        if self._history:
            self._history.update()
        for event in events:
            self._trails[event.part].push(event)
            if event.part in self.summaries:
                self._hear(event)
        self.names.key = self.given_key or self._estimator.key
        self._follow_replay()
        self._read()

    def handle(self, command: Command) -> None:
        if command is Command.HOLD:
            self._stop_replay()
            self._held = None if self._held else self._hold()
        elif command in _SCROLLS_S:
            self._scroll(_SCROLLS_S[command])
        elif command is Command.SPECTRUM:
            self._shows_spectrum = not self._shows_spectrum
        elif command is Command.PLAY:
            self._toggle_replay()
        elif command is Command.TONE:
            if speakers := self._connected_speakers():
                self._stop_replay()
                speakers.tone(self._at_a440(self._sung_key))
        elif command is Command.DRONE:
            self.set_drone(self._tonic_key if self._drone_key is None else None)
        elif self._drone_key is not None:
            self.set_drone(self._drone_key + (1 if command is Command.DRONE_UP else -1))
        self._read()

    def seek(self, time_s: float) -> None:
        """Hold the picture, with the cursor there."""
        self._scroll(time_s - self._in_view()[1])
        self._read()

    def set_drone(self, key: int | None) -> None:
        if speakers := self._connected_speakers():
            self._drone_key = key and min(max(key, LOWEST_DRONE), HIGHEST_DRONE)
            speakers.drone(self._drone_key and self._at_a440(self._drone_key))

    def state(self) -> TunerState:
        held, (trails, time_s) = self._held, self._in_view()
        readings = {part: trail.reading_at(time_s) for part, trail in trails.items()}
        history, voice = held.history if held else self._history, readings[self._first]
        return TunerState(
            time_s=time_s,
            held_s=held.end_s if held else None,
            is_playing=self._is_playing,
            trails=trails,
            readings=readings,
            last_reading=voice or (self._last_reading if abs(time_s - self._read_s) < _LINGER_S else None),
            lit_keys=[voice.key] if voice else [],
            vibrato=self._vibrato if voice else None,
            spectrum=history.spectrum(time_s) if history and self._shows_spectrum else None,
            harmony=self._harmony(readings),
            names=self.names,
            key=self.names.key,
            a4_hz=self._a4_hz,
            temperament=self._temperament,
            drone_key=self._drone_key,
            level_db=self._level_db,
            notice=_NO_SPEAKERS if self._now_s < self._notice_ends_s else None,
        )

    @property
    def _now_s(self) -> float:
        return self._trails[self._last].time_s

    @property
    def _is_playing(self) -> bool:
        return self._held is not None and self._held.replay_lag_s is not None

    @property
    def _sung_key(self) -> int:
        return self._last_reading.key if self._last_reading else _A4

    @property
    def _tonic_key(self) -> int:
        """The tonic at or below the last note, if the user has named one; or else that note."""
        tonic = self._temperament.just_tonic
        if tonic is None and self.given_key:
            tonic = self.given_key.tonic
        return self._sung_key if tonic is None else self._sung_key - (self._sung_key - tonic) % 12

    def _in_view(self) -> tuple[dict[str, Trail], float]:
        return (self._held.trails, self._held.cursor_s) if self._held else (self._trails, self._now_s)

    def _hear(self, event: Event) -> None:
        if type(event) is Pitch:
            fall_db = METER_FALL_DB_PER_S * HOP_S / len(self.summaries)
            self._level_db = max(event.level_db, self._level_db - fall_db)
            if self._ensemble and event.part == self._last:
                self._ensemble.follow()
        elif type(event) is Note and not (self._is_playing and event.time_s > self._replayed_s):
            self._estimator.push([event])
            self.summaries[event.part].push(event, self._trails[event.part])

    def _read(self) -> None:
        trails, time_s = self._in_view()
        for part in self.summaries:
            if reading := trails[part].reading_at(time_s):
                self.names.keep(reading.key)
                if part == self._first:
                    self._last_reading, self._read_s = reading, time_s
        if not self._ensemble and abs(time_s - self._vibrato_s) >= _VIBRATO_EVERY_S:
            self._vibrato, self._vibrato_s = trails[self._first].vibrato(time_s), time_s
            if not self._held:
                width_cents = self._vibrato.width_cents if self._vibrato else 0.0
                trails[self._first].needle.swing_semitones = width_cents / 100

    def _harmony(self, readings: dict[str, Reading | None]) -> Harmony | None:
        if not self._ensemble:
            return None
        sounding = (each.key + each.cents / 100 for each in readings.values() if each)
        chord = self._ensemble.keys_of(sounding) if self._held else self._ensemble.chord
        return Harmony(chord, self._ensemble.drift.cents)

    def _hold(self) -> _Held:
        """The listening goes on, so what is to be looked at is copied."""
        trails = {part: trail.frozen() for part, trail in self._trails.items()}
        return _Held(trails, self._history and self._history.frozen(), self._now_s, self._now_s)

    def _scroll(self, by_s: float) -> None:
        self._stop_replay()
        held = self._held = self._held or self._hold()
        start_s = max(held.end_s - KEPT_S, held.history.start_s if held.history else 0.0)
        held.cursor_s = min(max(held.cursor_s + by_s, start_s), held.end_s)

    def _toggle_replay(self) -> None:
        """From the cursor or, if that is at the end, the last few seconds."""
        if self._is_playing:
            self._stop_replay()
        elif speakers := self._connected_speakers():
            self._scroll(0.0 if self._held and self._held.cursor_s < self._held.end_s else -_REPLAY_S)
            if (held := self._held) and held.history:
                samples = held.history.between(held.cursor_s, held.end_s)
                self._replayed_s = self._now_s
                held.replay_lag_s = speakers.play(samples) - held.cursor_s

    def _follow_replay(self) -> None:
        if (held := self._held) and held.replay_lag_s is not None and self._speakers:
            held.cursor_s = min(max(held.cursor_s, self._speakers.time_s - held.replay_lag_s), held.end_s)
            if held.cursor_s == held.end_s:
                held.replay_lag_s = None

    def _stop_replay(self) -> None:
        if self._held and self._is_playing and self._speakers:
            self._held.replay_lag_s = None
            self._speakers.stop()

    def _connected_speakers(self) -> Speakers | None:
        if self._speakers and self._speakers.is_connected:
            return self._speakers
        self._notice_ends_s = self._now_s + _NOTICE_S
        return None

    def _at_a440(self, key: int) -> float:
        return self._temperament.target(key) + hz_to_midi(self._a4_hz) - _A4
