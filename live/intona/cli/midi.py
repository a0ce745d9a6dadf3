"""`intona midi`"""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

from typer import Option

from intona.cli.groups import with_options
from intona.cli.idle import warn_idle
from intona.cli.instrument_options import InstrumentOptions, synth_facts
from intona.cli.live_options import Listening
from intona.cli.messages import say
from intona.cli.options import analysis_config
from intona.config import Config
from intona.model.errors import IntonaError
from intona.model.scales import requested_key

if TYPE_CHECKING:
    from intona.runtime.midi_output import MidiOutput


@with_options(instrument=InstrumentOptions, options=Listening, config=analysis_config)
def command(
    instrument: InstrumentOptions,
    options: Listening,
    config: Config,
    port: Annotated[
        str | None, Option(metavar="NAME", help='By part of its name. By default, a virtual port "Intona".')
    ] = None,
    monitor: Annotated[
        bool | None, Option("--monitor/--no-monitor", help="Play the built-in synth too.", show_default=False)
    ] = None,
    bpm: Annotated[
        float | None, Option("--bpm", metavar="BPM", help="Play a click, and record at this tempo.")
    ] = None,
    time: Annotated[str | None, Option(metavar="METRE", help="Its time signature; 4/4 by default.")] = None,
) -> None:
    """Play a synth or a DAW with your voice, with the tuner on screen.

    Space mutes, up and down change the octave, and r records. The screen lists the other keys.

    \b
    Examples:
      intona midi --monitor
      intona midi --port fluid --program 74 --legato --expression
      intona midi --key "D minor" --chords
      intona midi --bpm 96 --record take.wav --record take.mid --record-notes notes.mid
      ffmpeg -i take.m4a -f wav - | intona midi --file -
    """
    from intona.apps.instrument.app import Instrument
    from intona.apps.tuner.app import Tuner
    from intona.cli import live
    from intona.devices.muting import libraries_muted
    from intona.dsp.compiling import announcing_compilation
    from intona.runtime.metronome import Metronome
    from intona.runtime.monitor import Monitor
    from intona.runtime.recorders import Recording
    from intona.runtime.session import Session
    from intona.runtime.sink import Sink
    from intona.runtime.synth import Synth
    from intona.ui.terminal.instrument import InstrumentView
    from intona.ui.terminal.loop import run_live
    from intona.ui.terminal.screen import Screen

    config = instrument.applied_to(config)
    monitor = config.midi.monitor if monitor is None else monitor
    recording = Recording(options.record or (), options.record_notes or (), Metronome.of(bpm, time))
    recording.check()
    # A recording was not sung to our click.
    click = recording.metronome if bpm is not None and options.file is None else None
    plays = monitor or click is not None
    warn_idle(silent=not plays, **synth_facts(config))
    if config.midi.chords and requested_key(config.tuning) is None:
        say("chords are major until a few notes have shown the key. --key sets it from the start.")
    with libraries_muted(), ExitStack() as stack:
        output = _open_port(config.midi.port if port is None else port, options.reconnect, monitor)
        sinks: list[Sink] = [stack.enter_context(output)] if output else []
        streams = live.open_streams(stack, options)
        source = stack.enter_context(live.open_input(options, config, plays, low_latency=monitor))
        if plays:
            synth = Synth(source.sample_rate, config.a4_hz, config.midi.bend_semitones) if monitor else None
            sinks.append(Monitor(source, synth, click, live.measured_round_trip_s(source, options)))
        if echo := live.echo_canceller(source, options, config) if monitor else None:
            with announcing_compilation():
                echo.start()
        session = Session(source, config, process=echo, sinks=sinks + streams, record=recording)
        app = Instrument(session, Tuner(session.parts, config, options.names), recording)
        view = InstrumentView(f"{source.name} → {output.name if output else 'the built-in synth'}")
        try:
            with session:
                if plays and source.output_name is None:
                    say(live.no_speakers(source, "--monitor" if monitor else "the click"))
                with Screen(not options.json) as screen:
                    run_live(session, app, view, screen)
        finally:
            live.report_session(session)


def _open_port(name: str | None, reconnect: bool, has_synth: bool) -> "MidiOutput | None":
    """With the built-in synth, a port that nobody asked for may be missing."""
    from intona.runtime.midi_output import MidiOutput

    try:
        return MidiOutput(name, reconnect)
    except IntonaError as error:
        if name is not None or not has_synth:
            raise
        say(f"only the built-in synth plays: {error}")
        return None
