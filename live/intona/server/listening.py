"""What the tuner's and the instrument's screens share: starting and stopping, the picture, and takes."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import msgspec

from intona.apps.demo_singer import sing_demo
from intona.apps.tuner.app import Tuner
from intona.apps.tuner.sitting import Setup
from intona.devices.audio.replay import Replay
from intona.devices.audio.source import Source
from intona.model.errors import IntonaError
from intona.model.scales import MODES, Key
from intona.runtime.app import App
from intona.runtime.recorders import Recording
from intona.runtime.session import Session
from intona.server.hub import Hub
from intona.server.messages import explain, sentence
from intona.server.screen import Command, Live, Screen
from intona.ui.web.tuner import TunerPicture

KEY_CHOICES = {
    "tonics": [(tonic, Key.on(tonic).name.split()[0]) for tonic in range(12)],
    "modes": [(mode, mode.capitalize()) for mode in MODES],
}

_SINGER_RATE = 32_000
_SHOWN_TAKES = 5


class Listen(Command, frozen=True):
    """To the microphone, or to the built-in `singer`. With `if_free`, only if nobody else is singing."""

    singer: bool = False
    if_free: bool = False


class Stop(Command, frozen=True):
    pass


class Record(Command, frozen=True):
    """Start a take, or end it."""


class Take(msgspec.Struct, frozen=True):
    """`id` names its audio for the editor. `files` has each one's name and address."""

    name: str
    id: str
    files: list[tuple[str, str]]


class ListeningScreen(Screen):
    tick_s = 1 / 60

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self.session: Session | None = None
        self.tuner: Tuner | None = None
        self.hears_singer = False
        self._picture = TunerPicture()
        self._problem: str | None = None
        self._takes: tuple[Take, ...] = ()
        self._take_start_s = 0.0
        self._listed = 0

    def begin(self, stack: ExitStack) -> tuple[Session, Tuner, App[Any, Any]]:
        """Open the source, and make the session and the app. `stack` closes what it is given."""
        raise NotImplementedError

    def recording(self, audio: Path) -> Recording:
        raise NotImplementedError

    def ended(self, tuner: Tuner) -> None:
        """The live run is over."""

    @property
    def setup(self) -> Setup:
        return Setup(self.hub.settings.names, tick_s=self.tick_s)

    def open_source(self, plays: bool, low_latency: bool = False) -> Source:
        if not self.hears_singer:
            return self.hub.open_source(plays, low_latency)
        source = Replay.of_array(sing_demo(_SINGER_RATE), _SINGER_RATE, name="The built-in singer")
        if plays:
            source.add_speakers(self.hub.settings.output, low_latency)
        return source

    def restart(self, between: Callable[[], None] = lambda: None) -> None:
        """So that new options take effect. What was stopped stays so."""
        goes_on = self.is_live or self._problem
        self.end_live()
        between()
        if goes_on:
            self.go_live(self._listen())

    def handle(self, command: Any) -> None:
        match command:
            case Listen(singer, if_free) if not if_free or self.hub.devices_are_free:
                self.end_live()
                self.hears_singer = singer
                self.go_live(self._listen())
            case Stop():
                self.end_live()
            case Record() if session := self.session:
                was_recording = session.is_recording
                session.stop_recording()
                self._list_take(session)
                if not was_recording:
                    name = time.strftime("Take %Y-%m-%d %H.%M.%S.wav")
                    session.start_recording(self.recording(self.hub.files.takes / name))
                    self._take_start_s = session.time_s

    def state(self) -> dict[str, Any]:
        session, is_recording = self.session, bool(self.session and self.session.is_recording)
        recorded_s = int(session.time_s - self._take_start_s) if session else 0
        picture = self._picture.fields(self.tuner.state() if self.tuner else None, session is not None)
        warning = picture.pop("notice") or (session and session.warning)
        if session and session.overruns:
            picture["facts"].append(f"{session.lost_s:.1f} s skipped")
        return picture | {
            "status": "listening" if session else "starting" if self.is_live else "stopped",
            "source": session.source.name if session else "",
            "problem": self._problem,
            "warning": sentence(warning or ""),
            "recorded": f"{recorded_s // 60}:{recorded_s % 60:02}" if is_recording else None,
            "takes": self._takes,
            "folder": str(self.hub.files.takes) if self._takes else "",
        }

    def closed(self) -> None:
        self.tuner = self._problem = None

    def _listen(self) -> Live:
        self.tuner = self._problem = session = None
        self._picture, self._listed = TunerPicture(), 0
        yield  # the page says that it is starting
        try:
            with ExitStack() as stack:
                with self.announcing_compilation():
                    session, tuner, app = self.begin(stack)
                self.session, self.tuner = stack.enter_context(session), tuner
                for events in self.ticks(session):
                    app.push(events)
                    yield
        except (IntonaError, OSError) as error:
            self._problem = explain(error)
        finally:
            self.session = None
        if session and self.tuner:
            self._list_take(session)
            self.ended(self.tuner)

    def _list_take(self, session: Session) -> None:
        paths = [each.path for each in session.recorders[self._listed :] if each.path.exists()]
        self._listed, files = len(session.recorders), self.hub.files
        if paths:
            take = Take(
                paths[0].stem, files.choose(paths[0]).id, [(p.suffix[1:], files.offer(p)) for p in paths]
            )
            self.say(f'Saved "{paths[0]}".')
            self._takes = (take, *self._takes)[:_SHOWN_TAKES]
