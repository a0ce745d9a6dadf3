"""`intona midi`"""

from contextlib import ExitStack
from typing import Annotated

from typer import Option

from intona.cli.groups import with_options
from intona.cli.idle import warn_idle
from intona.cli.instrument_options import InstrumentOptions, synth_facts
from intona.cli.live_options import Listening
from intona.cli.messages import say
from intona.cli.options import analysis_config
from intona.config import Config
from intona.model.scales import requested_key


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
    from intona.apps.instrument.sitting import open_port, start_instrument
    from intona.cli import live
    from intona.devices.muting import libraries_muted
    from intona.runtime.metronome import Metronome
    from intona.runtime.recorders import Recording
    from intona.runtime.sources import no_speakers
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
        if output := open_port(config.midi.port if port is None else port, monitor, say, options.reconnect):
            stack.enter_context(output)
        setup = live.setup_of(options, live.open_streams(stack, options), recording)
        source = stack.enter_context(live.open_input(options, config, plays, low_latency=monitor))
        session, app = start_instrument(source, config, setup, output, monitor, click)
        view = InstrumentView(f"{source.name} → {output.name if output else 'the built-in synth'}")
        try:
            with session:
                if plays and source.output_name is None:
                    say(no_speakers(source, "--monitor" if monitor else "the click"))
                with Screen(not options.json) as screen:
                    run_live(session, app, view, screen)
        finally:
            live.report_session(session)
