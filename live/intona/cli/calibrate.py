"""`intona calibrate`"""

from typing import Annotated

import msgspec
from typer import Option

from intona.cli.live_options import InputChannel, Output, open_source
from intona.cli.messages import say
from intona.model.errors import IntonaError
from intona.runtime.calibration import Calibration, load_calibration, save_calibration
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
    from intona.runtime.round_trip import NOISY_DB, measure, play_and_record

    with open_source([device] if device else None, input_channel, output=output, duplex=True) as source:
        names = source.name, source.output_name or ""
        earlier = load_calibration(*names)
        say(f'stay quiet: four sweeps will go from "{names[1]}" to "{names[0]}".')
        found = measure(play_and_record(source), source.sample_rate)
    if found.is_silent:
        raise IntonaError(f'"{source.name}" delivers only silence. {source.silence_advice}')
    kept_ms = earlier.round_trip_ms if earlier else None
    calibration = Calibration(
        input=names[0],
        output=names[1],
        noise_db=round(found.noise_db, 1),
        round_trip_ms=kept_ms if found.delay_s is None else round(1000 * found.delay_s, 2),
    )
    save_calibration(calibration)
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
