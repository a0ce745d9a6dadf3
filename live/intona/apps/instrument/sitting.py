"""The instrument on a source. A terminal and a browser start it alike."""

from collections.abc import Callable

from intona.apps.instrument.app import Instrument
from intona.apps.tuner.app import Tuner
from intona.apps.tuner.sitting import Setup
from intona.config import Config
from intona.devices.audio.source import Source
from intona.dsp.compiling import announcing_compilation
from intona.model.errors import IntonaError
from intona.runtime.calibration import round_trip_of
from intona.runtime.metronome import Metronome
from intona.runtime.midi_output import MidiOutput
from intona.runtime.monitor import Monitor
from intona.runtime.session import Session
from intona.runtime.sink import Sink
from intona.runtime.synth import Synth


def open_port(
    name: str | None, has_synth: bool, say: Callable[[str], None], reconnect: bool = False
) -> MidiOutput | None:
    """With the built-in synth, a port that nobody asked for may be missing."""
    try:
        return MidiOutput(name, reconnect)
    except IntonaError as error:
        if name is not None or not has_synth:
            raise
        say(f"only the built-in synth plays: {error}")
        return None


def start_instrument(
    source: Source,
    config: Config,
    setup: Setup,
    port: MidiOutput | None,
    has_synth: bool,
    click: Metronome | None = None,
) -> tuple[Session, Instrument]:
    """The session has yet to be entered. The port may have served another before."""
    synths: list[Sink] = []
    if port:
        port.needs_greeting = True
        synths.append(port)
    if has_synth or click:
        synth = Synth(source.sample_rate, config.a4_hz, config.midi.bend_semitones) if has_synth else None
        synths.append(Monitor(source, synth, click, round_trip_of(source, setup.latency_ms)))
    if echo := setup.echo(source, config) if has_synth else None:
        with announcing_compilation():
            echo.start()
    session = setup.session(source, config, echo, synths)
    return session, Instrument(session, Tuner(session.parts, config, setup.names), setup.recording)
