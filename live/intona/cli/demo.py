"""`intona demo`"""

from contextlib import nullcontext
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
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Where the notes go; demo.mid by default.")
    ] = None,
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
    from intona.apps.arranging import Style
    from intona.apps.demo import Demo
    from intona.apps.demo_singer import TUNE, demo_notes, sing_demo
    from intona.apps.transcribe.export import Export
    from intona.apps.transcribe.outputs import format_of, unknown_extension
    from intona.apps.transcribe.transcription import transcription_of
    from intona.apps.tuner.app import Tuner
    from intona.apps.tuner.audio import History
    from intona.devices.audio.replay import Replay
    from intona.formats.saving import claim_name
    from intona.runtime.session import Session
    from intona.ui.terminal.comparison import compare
    from intona.ui.terminal.loop import run_live
    from intona.ui.terminal.screen import Screen
    from intona.ui.terminal.tuner.screen import TunerView

    name = output or Path("demo.mid")
    if not (format := format_of(name)):
        raise unknown_extension(name)
    screen = Screen(not fast)
    with Replay.of_array(sing_demo(_SAMPLE_RATE), _SAMPLE_RATE, paced=screen.active) as source:
        session = Session(source, config)
        tuner = Tuner(session.parts, config, names, history=History(source))
        demo = Demo(session.parts, tuner)
        with session, screen:
            run_live(session, demo, TunerView(f"demo: {TUNE.title}"), screen)
    heard = transcription_of(demo.collector, session.time_s, config)
    sung = [note for note in demo_notes() if note.onset_s < session.time_s]
    print(compare(sung, [note for part in heard.parts.values() for note in part.notes], tuner.names.name))
    with nullcontext(name) if output else claim_name(name) as file:
        for path in Export(heard.take, config, Style(TUNE.title)).save(file, format):
            say(f'saved "{path}".')
    say("now try `intona tune`, and sing.")
