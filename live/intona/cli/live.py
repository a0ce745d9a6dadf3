"""What the live commands share: their source, their outputs for other programs, and their last words."""

from contextlib import ExitStack

from intona.apps.tuner.sitting import Setup
from intona.cli.live_options import Listening
from intona.cli.messages import say
from intona.config import Config
from intona.config.choir import ensemble
from intona.devices.audio.pipe import Layout
from intona.devices.audio.source import Source
from intona.runtime.outputs import JsonLines, OscSender
from intona.runtime.recorders import Recording
from intona.runtime.session import Session
from intona.runtime.sink import Sink
from intona.runtime.sources import open_source


def open_input(options: Listening, config: Config, plays: bool, low_latency: bool = False) -> Source:
    """With `plays`, speakers are opened too if there are any."""
    channels = options.input_channel
    is_one_device = options.file is None and len(options.inputs or []) < 2
    if config.pipeline == "stems" and channels is None and is_one_device:
        channels = ",".join(str(number + 1) for number in range(len(ensemble(config.choir.voices))))
    return open_source(
        options.inputs,
        channels,
        options.file,
        output=options.output,
        duplex=plays,
        audible=plays,
        output_optional=True,
        low_latency=low_latency,
        reconnect=options.reconnect,
        raw=Layout(options.raw_format, options.raw_rate, options.raw_channels),
    )


def open_streams(stack: ExitStack, options: Listening) -> list[Sink]:
    """Those of --osc and --json."""
    sinks: list[Sink] = []
    if options.osc is not None:
        sinks.append(stack.enter_context(OscSender(options.osc)))
    if options.json:
        sinks.append(stack.enter_context(JsonLines()))
    return sinks


def setup_of(options: Listening, sinks: list[Sink], recording: Recording) -> Setup:
    return Setup(options.names, sinks, recording, options.latency_ms, options.cancel_echo)


def report_session(session: Session) -> None:
    if session.overruns:
        say(f"the analysis fell behind and skipped {session.lost_s:.1f} s of audio. Close other programs.")
    if session.source.overflows:
        say(f"the sound driver flagged {session.source.overflows} overflows; the audio may have gaps.")
    for recorder in session.recorders:
        if not recorder.error:
            say(f'saved "{recorder.path}".')
