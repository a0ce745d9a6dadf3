"""The options of the commands that listen."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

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
