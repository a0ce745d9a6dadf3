"""`intona calibrate`"""

from typing import Annotated

import msgspec
from typer import Option

from intona.cli.live_options import InputChannel, Output
from intona.cli.messages import say
from intona.model.errors import IntonaError
from intona.runtime.calibration import Calibration, load_calibration
from intona.runtime.sources import open_source
from intona.ui.terminal.text import plain

OneInput = Annotated[str | None, Option("--input", metavar="DEVICE", help="Microphone, by part of its name.")]


def command(
    device: OneInput = None,
    input_channel: InputChannel = None,
    output: Output = None,
    json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Measure the room's noise, and the delay from the speakers to the microphone.

    Stay quiet for six seconds: it listens, then plays four sweeps. With headphones, take them off and hold
    one side against the microphone. Karaoke and practice then use the delay with these two devices.

    \b
    Examples:
      intona calibrate
      intona calibrate --input scarlett --output scarlett
    """
    from intona.runtime.round_trip import NOISY_DB, keep, measure, play_and_record

    with open_source([device] if device else None, input_channel, output=output, duplex=True) as source:
        load_calibration(source.name, "")  # a damaged file is reported before the sweeps
        say(f'stay quiet: four sweeps will go from "{source.output_name}" to "{source.name}".')
        found = measure(play_and_record(source), source.sample_rate)
    if found.is_silent:
        raise IntonaError(f'"{source.name}" delivers only silence. {source.silence_advice}')
    calibration = keep(found, source)
    if found.delay_s is None:
        raise IntonaError(f"{found.why_no_delay()} Only the noise, {found.noise_db:.0f} dBFS, was saved.")
    print(msgspec.json.encode(calibration).decode() if json else _describe(calibration))
    if found.noise_db > NOISY_DB:
        say("the room is noisy, so soft notes may be missed. Lower the input gain, and sing closer.")


def _describe(calibration: Calibration) -> str:
    return "\n".join(
        [
            f"Microphone  {plain(calibration.input)}",
            f"Speakers    {plain(calibration.output)}",
            f"Room noise  {calibration.noise_db:.0f} dBFS",
            f"Round trip  {calibration.round_trip_ms:.1f} ms",
        ]
    )
