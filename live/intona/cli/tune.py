"""`intona tune`"""

from contextlib import ExitStack
from typing import Annotated

from typer import Option

from intona.cli.groups import with_options
from intona.cli.idle import warn_idle
from intona.cli.live_options import Listening
from intona.cli.messages import say
from intona.cli.options import analysis_config
from intona.config import Config
from intona.model.errors import IntonaError
from intona.model.names import parse_note
from intona.model.scales import parse_key

_DRONE_OCTAVE = 48  # where a drone lies that is named without its octave


@with_options(options=Listening, config=analysis_config)
def command(
    options: Listening,
    config: Config,
    just: Annotated[
        str | None, Option(metavar="TONIC", help="Measure against just intonation on this note, such as D.")
    ] = None,
    drone: Annotated[
        str | None, Option(metavar="NOTE", help="Start with a drone on this note, such as D or A3.")
    ] = None,
) -> None:
    """Show the note that you sing, how many cents off it is, and the last few seconds on a piano roll.

    Space holds the picture: the arrows then scroll back, and p plays what you sang.
    d starts a drone, t plays a reference tone, s shows the spectrum, and q ends.

    \b
    Examples:
      intona tune
      intona tune --input scarlett --input-channel 2 --a4 442 --names solfege
      intona tune --key D --names movable-do --just D --drone D
      intona tune --record take.wav --record take.mid
    """
    from intona.apps.tuner.sitting import start_tuner
    from intona.cli.live import open_input, open_streams, report_session, setup_of
    from intona.runtime.recorders import Recording
    from intona.runtime.sources import no_speakers
    from intona.ui.terminal.loop import run_live
    from intona.ui.terminal.screen import Screen
    from intona.ui.terminal.tuner.screen import TunerView
    from intona.ui.tuner import summary_lines

    tonic = None if just is None else parse_key(just).tonic
    drone_key = None if drone is None else _drone_key(drone)
    recording = Recording(options.record or (), options.record_notes or ())
    recording.check()
    screen = Screen(not options.json)
    plays = screen.active or drone is not None
    warn_idle(silent=not plays)
    with ExitStack() as stack:
        sinks = open_streams(stack, options)
        source = stack.enter_context(open_input(options, config, plays))
        session, tuner = start_tuner(
            source, config, setup_of(options, sinks, recording), just_tonic=tonic, keeps_sound=screen.active
        )
        if drone_key is not None:
            tuner.set_drone(drone_key)
        try:
            with session:
                if source.output_name is None and plays and (drone or options.output):
                    say(no_speakers(source, "the drone"))
                with screen:
                    run_live(session, tuner, TunerView(source.name), screen)
        finally:
            for line in () if options.json else summary_lines(tuner.summaries, tuner.names):
                say(line)
            report_session(session)


def _drone_key(name: str) -> int:
    from intona.apps.tuner.app import HIGHEST_DRONE, LOWEST_DRONE

    key = parse_note(name) if name[-1:].isdigit() else _DRONE_OCTAVE + parse_key(name).tonic
    if not LOWEST_DRONE <= key <= HIGHEST_DRONE:
        raise IntonaError(f"a drone cannot lie on {name}. Give a note from C1 to C7.")
    return key
