"""`intona demo`"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from intona.cli.groups import with_options
from intona.cli.live_options import Names
from intona.cli.messages import say
from intona.cli.options import analysis_config
from intona.config import Config

_SAMPLE_RATE = 16_000


@with_options(config=analysis_config)
def command(
    config: Config,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="Where the notes go.")] = Path(
        "demo.mid"
    ),
    fast: Annotated[bool, Option("--fast", help="Do not wait for the singer, nor show the tuner.")] = False,
    names: Names = "letters",
) -> None:
    """A synthetic singer sings Amazing Grace through the same path as a microphone.

    Shows the tuner, writes a MIDI file, and lists the notes heard beside the notes sung.
    It makes no sound, and needs no sound card and no terminal.

    \b
    Examples:
      intona demo
      intona demo --fast -o grace.musicxml
    """
    from intona.apps.demo_singer import TUNE, demo_notes, sing_demo
    from intona.apps.transcribe.outputs import format_of, unknown_extension
    from intona.apps.transcribe.transcription import transcription_of
    from intona.cli.live import show
    from intona.devices.audio.replay import Replay
    from intona.model.take import Collector
    from intona.runtime.session import Session
    from intona.ui.terminal.comparison import compare
    from intona.ui.terminal.tuner import Tuner

    if not format_of(output):
        raise unknown_extension(output)
    watched, solfege = sys.stdout.isatty() and not fast, names == "solfege"
    with Replay.of_array(sing_demo(_SAMPLE_RATE), _SAMPLE_RATE, paced=watched) as source:
        session = Session(source, config)
        collector = Collector(session.parts)
        show(session, Tuner(session.parts, config, f"demo: {TUNE.title}", solfege), watched, collector.push)
    heard = transcription_of(collector, session.time_s, config)
    sung = [note for note in demo_notes() if note.onset_s < session.time_s]
    print(compare(sung, [note for part in heard.parts.values() for note in part.notes], solfege))
    for path in heard.save(output, title=TUNE.title):
        say(f'saved "{path}".')
    say("now try `intona tune`, and sing.")
