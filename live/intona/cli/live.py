"""What `tune`, `midi` and `demo` share: a session with the tuner on screen."""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing

from intona.cli.live_options import Listening, open_source
from intona.cli.messages import say
from intona.config import Config
from intona.config.choir import ensemble
from intona.devices.audio.pipe import Layout
from intona.devices.audio.source import Source
from intona.formats.midi.performer import MidiSettings
from intona.model.events import Event
from intona.runtime.outlet import Outlet
from intona.runtime.outputs import JsonLines, OscSender
from intona.runtime.recorders import check_recording_name
from intona.runtime.session import Session
from intona.runtime.sink import Sink
from intona.ui.terminal.screen import Screen
from intona.ui.terminal.text import plain
from intona.ui.terminal.tuner import Status, Tuner


def midi_settings(config: Config) -> MidiSettings:
    tuning = config.tuning
    chosen = tuning.method not in (None, "fixed") or bool(tuning.key or tuning.scale)
    return MidiSettings(a4_hz=config.a4_hz, keys_are_chosen=chosen)


def listen(
    options: Listening, config: Config, midi: MidiSettings, synth: "Sink | None" = None, to: str = ""
) -> None:
    """Run until the source ends or the user stops it. `to` says where the synth is."""
    for path in options.record or []:
        check_recording_name(path)
    with ExitStack() as stack:
        sinks = [synth] if synth else []
        if options.osc is not None:
            sinks.append(stack.enter_context(OscSender(options.osc)))
        source = stack.enter_context(_open_source(options, config))
        if options.json:
            sinks.append(stack.enter_context(JsonLines()))
        session = Session(source, config, sinks=sinks, record=options.record or [], midi=midi)
        title = f"{source.name} → {to}" if to else source.name
        try:
            show(session, Tuner(session.parts, config, title, options.names == "solfege"), not options.json)
        finally:
            report_session(session)


def show(
    session: Session, tuner: Tuner, on_screen: bool, hear: Callable[[Sequence[Event]], None] | None = None
) -> None:
    """Run the session. Without a screen, each kind of warning goes to stderr, once."""
    with session, Screen(on_screen) as screen, closing(Outlet(sys.stderr)) as messages:
        said: set[str | None] = {None}
        for events in session.ticks():
            if hear:
                hear(events)
            warning = session.warning
            if screen.active:
                keys = screen.keys()
                if "q" in keys:
                    session.stop()
                if "space" in keys:
                    tuner.toggle_hold()
                tuner.push(events)
                status = Status(warning, session.overruns, any(not take.error for take in session.recorders))
                screen.show(tuner.draw(*screen.size, status))
            elif warning not in said:
                said.add(warning)
                messages.write(f"intona: {plain(warning or '')}\n".encode(sys.stderr.encoding, "replace"))


def _open_source(options: Listening, config: Config) -> Source:
    channels = options.input_channel
    if (
        config.pipeline == "stems"
        and channels is None
        and options.file is None
        and len(options.inputs or []) < 2
    ):
        channels = ",".join(str(number + 1) for number in range(len(ensemble(config.choir.voices))))
    raw = Layout(options.raw_format, options.raw_rate, options.raw_channels)
    return open_source(options.inputs, channels, options.file, reconnect=options.reconnect, raw=raw)


def report_session(session: Session) -> None:
    if session.overruns:
        say(f"the analysis fell behind and skipped {session.lost_s:.1f} s of audio. Close other programs.")
    if session.source.overflows:
        say(f"the sound driver flagged {session.source.overflows} overflows; the audio may have gaps.")
    for take in session.recorders:
        if not take.error:
            say(f'saved "{take.path}".')
