"""The options of the commands that listen, and the source that they open."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from intona.model.errors import IntonaError

if TYPE_CHECKING:
    from intona.devices.audio.pipe import Layout
    from intona.devices.audio.replay import Replay
    from intona.devices.audio.ring import Block
    from intona.devices.audio.source import Source

Input = Annotated[
    list[str] | None,
    Option("--input", metavar="DEVICE", help="Microphone, by part of its name. Repeat it for more singers."),
]
InputChannel = Annotated[
    str | None, Option("--input-channel", metavar="N[,N]", help="Which of its inputs; 1 and 2 by default.")
]
Output = Annotated[str | None, Option("--output", metavar="DEVICE", help="Speakers, by part of their name.")]
LatencyMs = Annotated[
    float | None,
    Option(
        "--latency-ms", metavar="MS", help="From speakers to microphone, in place of the calibrated delay."
    ),
]
File = Annotated[
    Path | None,
    Option("--file", metavar="AUDIO", help="Listen to a recording at its own pace; - is standard input."),
]
Record = Annotated[
    list[Path] | None,
    Option("--record", metavar="FILE", help="Save the take as .wav, .flac or .mid. May be repeated."),
]
Json = Annotated[bool, Option("--json", help="Print one event a line, and show no screen.")]
Reconnect = Annotated[bool, Option("--reconnect", help="If a device or port goes, wait for it to come back.")]
Names = Annotated[
    Literal["letters", "solfege", "movable-do"],
    Option(help="Name notes as C D E, as Do Re Mi, or with Do on the key's tonic."),
]


@dataclass(frozen=True)
class Listening:
    """The options of `tune` and `midi`."""

    inputs: Input = None
    input_channel: InputChannel = None
    reconnect: Reconnect = False
    file: File = None
    raw_format: Annotated[
        Literal["u8", "s16le", "s24le", "s32le", "f32le"], Option(help="Of bare samples on standard input.")
    ] = "s16le"
    raw_rate: Annotated[int, Option(metavar="HZ", help="Their sample rate.")] = 48_000
    raw_channels: Annotated[int, Option(metavar="N", help="Their number of channels.")] = 1
    output: Output = None
    latency_ms: LatencyMs = None
    cancel_echo: Annotated[
        bool,
        Option(help="Take the speakers out of the microphone. Without it, notes come sooner."),
    ] = True
    record: Record = None
    record_notes: Annotated[
        list[Path] | None,
        Option(
            "--record-notes", metavar="FILE", help="Save the settled notes as .mid, on the audio's clock."
        ),
    ] = None
    json: Json = False
    osc: Annotated[
        str | None, Option(metavar="[HOST:]PORT", help="Also send every event as OSC, over UDP.")
    ] = None
    names: Names = "letters"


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
