"""`intona midi`"""

from dataclasses import replace
from typing import Annotated

from typer import Option

from intona.cli.groups import with_options
from intona.cli.live_options import Listening
from intona.cli.options import analysis_config
from intona.config import Config


@with_options(options=Listening, config=analysis_config)
def command(
    options: Listening,
    config: Config,
    port: Annotated[
        str | None, Option(metavar="NAME", help='By part of its name. By default, a virtual port "Intona".')
    ] = None,
    channel: Annotated[int, Option(min=1, max=16, metavar="N", help="Further parts take the next ones.")] = 1,
    transpose: Annotated[int, Option(min=-48, max=48, metavar="SEMITONES", help="12 is an octave up.")] = 0,
    bend: Annotated[bool, Option(help="Follow the voice between the keys with pitch bend.")] = True,
    bend_range: Annotated[
        int, Option(min=1, max=48, metavar="SEMITONES", help="Sent to the synth as RPN 0.")
    ] = 2,
    expression: Annotated[bool, Option("--expression", help="Send loudness as CC 11.")] = False,
) -> None:
    """Play a synth or a DAW with your voice, with the tuner on screen.

    \b
    Examples:
      intona midi
      intona midi --port fluid --transpose -12 --expression
      intona midi --key "D minor" --no-bend --record solo.mid
      ffmpeg -i take.m4a -f wav - | intona midi --file -
    """
    from intona.cli.live import listen, midi_settings
    from intona.devices.muting import libraries_muted
    from intona.runtime.midi_output import MidiOutput

    settings = replace(
        midi_settings(config),
        channel=channel,
        transpose=transpose,
        bend_range=bend_range if bend else 0,
        expression=expression,
    )
    with libraries_muted(), MidiOutput(port, settings, options.reconnect) as synth:
        listen(options, config, settings, synth, to=synth.name)
