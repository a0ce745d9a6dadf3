"""`intona tune`"""

from intona.cli.groups import with_options
from intona.cli.live_options import Listening
from intona.cli.options import analysis_config
from intona.config import Config


@with_options(options=Listening, config=analysis_config)
def command(options: Listening, config: Config) -> None:
    """Show the note that you sing, how many cents off it is, and the last few seconds on a piano roll.

    Space holds the trace; q or Ctrl-C ends.

    \b
    Examples:
      intona tune
      intona tune --input scarlett --input-channel 2 --a4 442 --names solfege
      intona tune --record take.wav --record take.mid
    """
    from intona.cli.live import listen, midi_settings

    listen(options, config, midi_settings(config))
