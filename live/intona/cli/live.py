"""What the live commands share: their source, their outputs for other programs, and their last words."""

from contextlib import ExitStack

from intona.cli.live_options import Listening, open_source
from intona.cli.messages import say
from intona.config import Config
from intona.config.choir import ensemble
from intona.devices.audio.pipe import Layout
from intona.devices.audio.source import Source
from intona.runtime.calibration import round_trip_s
from intona.runtime.echo import EchoOnDemand
from intona.runtime.outputs import JsonLines, OscSender
from intona.runtime.session import Session
from intona.runtime.sink import Sink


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


def measured_round_trip_s(source: Source, options: Listening) -> float | None:
    if options.file is not None or source.output_name is None:
        return None
    # Of several devices, the first is the one that shares the loudspeakers' clock.
    name = source.name.split(" + ")[0] if (options.inputs or [])[1:] else source.name
    return round_trip_s(name, source.output_name, options.latency_ms)


def echo_canceller(source: Source, options: Listening, config: Config) -> EchoOnDemand | None:
    """None where the input cannot hear the speakers."""
    if options.file is not None or source.output_name is None or not options.cancel_echo:
        return None
    singers = source.channels if config.pipeline == "stems" else 1
    return EchoOnDemand(source.sample_rate, singers, measured_round_trip_s(source, options) or 0.0)


def no_speakers(source: Source, what: str) -> str:
    reason = (source.output_error or "standard input has no speakers beside it").rstrip(".")
    return f"{what} cannot be heard: {reason}."


def report_session(session: Session) -> None:
    if session.overruns:
        say(f"the analysis fell behind and skipped {session.lost_s:.1f} s of audio. Close other programs.")
    if session.source.overflows:
        say(f"the sound driver flagged {session.source.overflows} overflows; the audio may have gaps.")
    for recorder in session.recorders:
        if not recorder.error:
            say(f'saved "{recorder.path}".')
