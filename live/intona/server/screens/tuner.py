"""The tuner's screen."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Raw, json

from intona.apps.demo_singer import sing_demo
from intona.apps.tuner import app
from intona.apps.tuner.app import HIGHEST_DRONE, LOWEST_DRONE, Tuner
from intona.apps.tuner.sitting import start_tuner
from intona.config import Config
from intona.model.names import note_name
from intona.model.scales import Key
from intona.runtime.recorders import Recording
from intona.runtime.session import Session
from intona.server.hub import Hub
from intona.server.listening import KEY_CHOICES, Listen, ListeningScreen, Record, Stop
from intona.server.messages import sentence
from intona.server.screen import Command
from intona.server.settings import TunerOptions
from intona.ui.tuner import summary_lines

_CHOICES = Raw(
    json.encode(
        KEY_CHOICES
        | {
            "voices": [
                ("solo", "One voice"),
                ("whistle", "Whistling"),
                ("duet", "A duet"),
                *((voices, f"A choir: {voices}") for voices in ("SATB", "SAB", "SSA", "SSAA", "TTB", "TTBB")),
            ],
            "drones": [(key, note_name(key)) for key in range(LOWEST_DRONE, HIGHEST_DRONE + 1)],
        }
    )
)


class Press(Command, frozen=True):
    """One of the tuner's own commands, in lower case."""

    name: Literal[
        "hold", "back", "forward", "page_back", "page_forward", "play",
        "drone", "drone_up", "drone_down", "tone", "spectrum",
    ]  # fmt: skip


class Seek(Command, frozen=True):
    time_s: float


class Drone(Command, frozen=True):
    key: Annotated[int, Meta(ge=LOWEST_DRONE, le=HIGHEST_DRONE)] | None


class Choose(Command, frozen=True):
    options: TunerOptions


class TunerScreen(ListeningScreen):
    commands = Listen | Stop | Record | Press | Seek | Drone | Choose

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._summary: tuple[str, ...] = ()

    def handle(self, command: Any) -> None:
        match command:
            case Choose(options):
                self._config(options)
                if options.is_just and options.tonic is None:
                    self.say("Just intonation starts once you choose a key.")
                self.hub.change_settings(tuner=options)
                self.restart()
            case Press(name) if self.tuner and self.session:
                self.tuner.handle(app.Command[name.upper()])
            case Drone(key) if self.tuner and self.session:
                self.tuner.set_drone(key)
            case Seek(time_s) if self.tuner:
                self.tuner.seek(time_s)
            case _:
                super().handle(command)

    def state(self) -> dict[str, Any]:
        return super().state() | {
            "choices": _CHOICES,
            "options": self.hub.settings.tuner,
            "summary": self._summary if self.tuner and not self.is_live else (),
        }

    def begin(self, stack: ExitStack) -> tuple[Session, Tuner, Tuner]:
        options = self.hub.settings.tuner
        config = self._config(options)
        source = stack.enter_context(self.open_source(plays=True))
        session, tuner = start_tuner(source, config, self.setup, options.tonic if options.is_just else None)
        if self.hears_singer and source.output_name:
            session.playback.queue(sing_demo(source.sample_rate))
        elif self.hears_singer:
            self.say("There are no speakers, so you can only see the singer.")
        return session, tuner, tuner

    def recording(self, audio: Path) -> Recording:
        return Recording([audio], [audio.with_suffix(".mid")])

    def ended(self, tuner: Tuner) -> None:
        lines = map(sentence, summary_lines(tuner.summaries, tuner.names))
        singer = "The singer" if self.hears_singer else "You"
        self._summary = tuple(line.replace("You", singer, 1) for line in lines)
        tuner.seek(tuner.state().time_s)

    def _config(self, options: TunerOptions) -> Config:
        key = {} if options.tonic is None else {"tuning": {"key": Key.on(options.tonic, options.mode).name}}
        if self.hears_singer or options.voices in ("solo", "whistle"):
            return self.hub.config("solo" if self.hears_singer else options.voices, **key)
        return self.hub.config("choir", choir={"voices": options.voices}, **key)
