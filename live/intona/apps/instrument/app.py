"""The tuner, with the controls of a performance."""

from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple, get_args

from msgspec.structs import replace

from intona.apps.tuner.app import Tuner, TunerState
from intona.config.melody import Response
from intona.model.errors import IntonaError
from intona.model.events import Event
from intona.model.scales import Key, requested_key
from intona.runtime.performer.controls import Controls
from intona.runtime.recorders import Recording
from intona.runtime.session import Session

_MOST_OCTAVES = 4
_RESPONSES: tuple[Response, ...] = get_args(Response)
_UNNAMED = (Path("take.wav"), Path("take.mid"))


class Command(Enum):
    MUTE = auto()
    OCTAVE_UP = auto()
    OCTAVE_DOWN = auto()
    LOCK = auto()
    KEY_UP = auto()
    KEY_DOWN = auto()
    MAJOR_OR_MINOR = auto()
    RESPONSE = auto()
    RECORD = auto()
    PANIC = auto()


class InstrumentState(NamedTuple):
    tuner: TunerState
    controls: Controls
    sent_keys: list[int]
    scale: str
    """The one that notes are locked to, or would be."""
    is_recording: bool
    place: tuple[int, int] | None
    """The click's bar and beat. Bar 1 is the count-in."""
    notice: str | None


class Instrument:
    """`session` must have a performance."""

    def __init__(self, session: Session, tuner: Tuner, recording: Recording) -> None:
        assert session.performance
        self._session, self._performance, self.tuner = session, session.performance, tuner
        self._recording = (
            recording if recording.paths or recording.notes else recording._replace(paths=_UNNAMED)
        )
        controls = self._performance.controls
        self._lock = controls.tuning if controls.is_locked else None
        self._notice: str | None = None

    def push(self, events: Sequence[Event]) -> None:
        self.tuner.given_key = self._performance.key
        self.tuner.push(events)
        for key in self._performance.keys:
            self.tuner.names.keep(key)

    def handle(self, command: Command) -> None:
        controls, change = self._performance.controls, self._performance.change
        self._notice = None
        match command:
            case Command.MUTE:
                change(controls._replace(is_muted=not controls.is_muted))
            case Command.OCTAVE_UP | Command.OCTAVE_DOWN:
                octave = controls.octave + (1 if command is Command.OCTAVE_UP else -1)
                change(controls._replace(octave=min(max(octave, -_MOST_OCTAVES), _MOST_OCTAVES)))
            case Command.LOCK if controls.is_locked:
                change(controls._replace(tuning=replace(controls.tuning, key=None, scale=None)))
            case Command.LOCK:
                self._lock_to(None if self._lock else self._key)
            case Command.KEY_UP | Command.KEY_DOWN:
                self._lock_to(self._key.transposed(1 if command is Command.KEY_UP else -1))
            case Command.MAJOR_OR_MINOR:
                self._lock_to(Key.on(self._key.tonic, "minor" if self._key.mode == "major" else "major"))
            case Command.RESPONSE:
                following = (_RESPONSES.index(controls.response) + 1) % len(_RESPONSES)
                change(controls._replace(response=_RESPONSES[following]))
            case Command.RECORD:
                self._toggle_recording()
            case Command.PANIC:
                self._performance.panic()

    def state(self) -> InstrumentState:
        session, keys = self._session, self._performance.keys
        is_listed = self._lock is not None and requested_key(self._lock) is None
        return InstrumentState(
            self.tuner.state()._replace(lit_keys=keys),
            self._performance.controls,
            keys,
            (self._lock.scale or "") if self._lock and is_listed else self._key.name,
            session.is_recording,
            session.monitor.place_at(session.time_s) if session.monitor else None,
            self._notice,
        )

    @property
    def _key(self) -> Key:
        return (self._lock and requested_key(self._lock)) or self._performance.key or Key()

    def _lock_to(self, key: Key | None) -> None:
        """None takes up the last lock again."""
        controls = self._performance.controls
        if key or not self._lock:
            self._lock = replace(controls.tuning, key=(key or self._key).name, scale=None)
        self._performance.change(controls._replace(tuning=self._lock))

    def _toggle_recording(self) -> None:
        if self._session.is_recording:
            self._session.stop_recording()
            return
        try:
            self._session.start_recording(self._recording)
        except IntonaError as error:  # The music goes on.
            self._notice = str(error)
