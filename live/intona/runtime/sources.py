"""Opens what a live run listens to: microphones, a recording or standard input."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from intona.model.errors import IntonaError

if TYPE_CHECKING:
    from intona.devices.audio.pipe import Layout
    from intona.devices.audio.replay import Replay
    from intona.devices.audio.ring import Block
    from intona.devices.audio.source import Source


def open_source(
    inputs: Sequence[str] | None,
    input_channel: str | None = None,
    file: Path | None = None,
    *,
    output: str | None = None,
    duplex: bool = False,
    low_latency: bool = False,
    output_optional: bool = False,
    audible: bool = False,
    reconnect: bool = False,
    raw: "Layout | None" = None,
) -> "Source":
    """Ready to start, and to be closed by `with`. Several devices give one channel each.

    `duplex` opens speakers beside a microphone, and `audible` beside a file.
    """
    from intona.devices.audio.combined import Combined
    from intona.devices.audio.microphone import Microphone
    from intona.devices.audio.pipe import Layout, Pipe

    channels = parse_channels(input_channel) if input_channel is not None else None
    if file is not None:
        if inputs:
            raise IntonaError("--input and --file each name what to listen to. Give one of them.")
        if str(file) == "-":
            return Pipe(raw or Layout(), channels)
        replay = _replay(file, channels)
        if audible:
            replay.add_speakers(output, low_latency)
        return replay
    first, others = (inputs[0], inputs[1:]) if inputs else (None, [])
    with ExitStack() as stack:
        sources = [
            stack.enter_context(
                Microphone(
                    first,
                    channels,
                    output=output,
                    duplex=duplex,
                    low_latency=low_latency,
                    output_optional=output_optional,
                    reconnect=reconnect,
                )
            )
        ]
        sources += [stack.enter_context(Microphone(name, channels, reconnect=reconnect)) for name in others]
        stack.pop_all()
    return Combined(sources) if others else sources[0]


def no_speakers(source: "Source", what: str) -> str:
    reason = (source.output_error or "standard input has no speakers beside it").rstrip(".")
    return f"{what} cannot be heard: {reason}."


def _replay(path: Path, channels: list[int] | None) -> "Replay":
    from intona.devices.audio.replay import Replay
    from intona.devices.audio.source import columns_of
    from intona.formats.audio.file import AudioFile

    with AudioFile(path) as file:
        rate, columns = file.sample_rate, columns_of(channels, file.channels, f'"{path}"')

    def blocks() -> Iterator["Block"]:
        # Short, because decoding holds up the analysis.
        with AudioFile(path) as file:
            yield from (block[:, columns] for block in file.blocks(rate // 10))

    return Replay(path.name, rate, len(columns), blocks())


def parse_channels(text: str) -> list[int]:
    words = text.replace(",", " ").split()
    if not words or not all(
        word.isascii() and word.isdigit() and len(word) < 4 and int(word) for word in words
    ):
        raise IntonaError(f'"{text}" is not a list of inputs. Count from 1, as in --input-channel 3 or 1,2.')
    return [int(word) for word in words]
