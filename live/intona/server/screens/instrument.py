"""The instrument's screen."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from msgspec import Raw, json
from msgspec.structs import replace

from intona.apps.instrument.app import Instrument
from intona.apps.instrument.sitting import open_port, start_instrument
from intona.apps.tuner.app import Tuner
from intona.config import Config
from intona.devices.midi.ports import list_ports
from intona.model.errors import IntonaError
from intona.model.scales import Key
from intona.model.units import HOP_S
from intona.runtime.metronome import Metronome
from intona.runtime.midi_output import MidiOutput
from intona.runtime.performer.controls import Controls
from intona.runtime.recorders import Recording
from intona.runtime.session import Session
from intona.runtime.sources import no_speakers
from intona.server.hub import Hub
from intona.server.listening import KEY_CHOICES, Listen, ListeningScreen, Record, Stop
from intona.server.messages import sentence
from intona.server.screen import Command
from intona.server.settings import InstrumentOptions
from intona.ui.tuner import beat_words

# Those of General MIDI that suit a voice.
_PROGRAMS = {
    1: "Piano", 5: "Electric piano", 12: "Vibraphone", 20: "Church organ", 22: "Accordion", 23: "Harmonica",
    25: "Guitar", 30: "Overdriven guitar", 34: "Electric bass", 41: "Violin", 43: "Cello", 49: "Strings",
    53: "Choir", 57: "Trumpet", 58: "Trombone", 61: "French horn", 66: "Saxophone", 69: "Oboe",
    72: "Clarinet", 74: "Flute", 76: "Pan flute", 81: "Square lead", 82: "Sawtooth lead", 90: "Warm pad",
}  # fmt: skip
_CHOICES = Raw(json.encode(KEY_CHOICES | {
    "programs": list(_PROGRAMS.items()),
    "octaves": [(octave, f"{octave:+d}" if octave else "As sung") for octave in range(4, -5, -1)],
    "responses": [("fast", "Fast"), ("balanced", "Balanced"), ("steady", "Steady")],
    "destinations": [
        (11, "Expression (11)"), (1, "Modulation (1)"), (2, "Breath (2)"), (7, "Volume (7)"),
        (74, "Filter (74)"), ("pressure", "Pressure"),
    ],
    "metres": ["2/4", "3/4", "4/4", "5/4", "6/8", "9/8", "12/8"],
}))  # fmt: skip
_CHANGE_WHILE_PLAYING = ("tonic", "mode", "octave", "response")


class Choose(Command, frozen=True):
    options: InstrumentOptions


class Mute(Command, frozen=True):
    """Or sound again."""


class Panic(Command, frozen=True):
    pass


class FindPorts(Command, frozen=True):
    pass


class InstrumentScreen(ListeningScreen):
    """The port outlasts a change of options, so that a synth stays connected to it."""

    commands = Listen | Stop | Record | Choose | Mute | Panic | FindPorts
    tick_s = HOP_S  # its events do not wait for a tick, as the tuner's analysis does

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._app: Instrument | None = None
        self._port: MidiOutput | None = None
        self._ports: tuple[str, ...] = ()
        self._remarks: list[str] = []
        self._is_muted = False

    def opened(self) -> None:
        with suppress(IntonaError):  # opening a port says why there are none
            self._ports = tuple(name for name, _ in list_ports())

    def closed(self) -> None:
        super().closed()
        self._is_muted = False
        self._close_port()

    def handle(self, command: Any) -> None:
        match command:
            case Choose(options):
                self._choose(options)
            case Mute():
                self._is_muted = not self._is_muted
                self._set_controls(self.session)
            case Panic() if self.session and self.session.performance:
                self.session.performance.panic()
            case FindPorts():
                self.opened()
            case _:
                super().handle(command)

    def state(self) -> dict[str, Any]:
        played = self._app.state() if self._app and self.session else None
        ports = (*self._ports, self._options.midi.port)
        return super().state() | {
            "choices": _CHOICES,
            "options": self._options,
            "ports": [
                ("", "A new port named Intona"),
                *((name, name) for name in dict.fromkeys(ports) if name),
            ],
            "is_muted": self._is_muted,
            "sent": [played.tuner.names.name(key) for key in played.sent_keys] if played else [],
            "beat": beat_words(*played.place) if played and played.place else "",
            "remarks": [sentence(remark) for remark in self._remarks] if played else [],
        }

    def begin(self, stack: ExitStack) -> tuple[Session, Tuner, Instrument]:
        options, self._remarks = self._options, []
        config, click = self._config(options), self._metronome if options.has_click else None
        stack.push(lambda error, *_: self._close_port() if error else None)
        self._port = self._port or open_port(options.midi.port, options.midi.monitor, self._remarks.append)
        plays = options.midi.monitor or options.has_click
        source = stack.enter_context(self.open_source(plays, low_latency=options.midi.monitor))
        if plays and source.output_name is None:
            self._remarks.append(
                no_speakers(source, "the built-in synth" if options.midi.monitor else "the click")
            )
        session, self._app = start_instrument(
            source, config, self.setup, self._port, options.midi.monitor, click
        )
        self._set_controls(session)
        return session, self._app.tuner, self._app

    def recording(self, audio: Path) -> Recording:
        return Recording([audio, audio.with_suffix(".mid")], metronome=self._metronome)

    @property
    def _options(self) -> InstrumentOptions:
        return self.hub.settings.instrument

    @property
    def _metronome(self) -> Metronome:
        return Metronome.of(self._options.bpm, self._options.metre)

    def _choose(self, options: InstrumentOptions) -> None:
        self._config(options)
        Metronome.of(options.bpm, options.metre)
        before = self._options
        if options.midi.port and not before.midi.port:  # that synth takes the place of ours
            options = replace(options, midi=replace(options.midi, monitor=False))
        self.hub.change_settings(instrument=options)
        if options == replace(before, **{name: getattr(options, name) for name in _CHANGE_WHILE_PLAYING}):
            self._set_controls(self.session)
        elif options.midi.port != before.midi.port:
            self.restart(self._close_port)
        else:
            self.restart()

    def _config(self, options: InstrumentOptions) -> Config:
        key = {} if options.tonic is None else {"key": Key.on(options.tonic, options.mode).name}
        return replace(self.hub.config(tuning=key, trigger={"response": options.response}), midi=options.midi)

    def _set_controls(self, session: Session | None) -> None:
        if session and session.performance:
            options = self._options
            tuning = self._config(options).tuning
            session.performance.change(Controls(tuning, options.response, options.octave, self._is_muted))

    def _close_port(self) -> None:
        if self._port:
            self._port.close()
        self._port = None
