"""`intona calibrate`"""

from typing import TYPE_CHECKING, Annotated

import msgspec
from typer import Option

from intona.cli.live_options import InputChannel, Output, open_source
from intona.cli.messages import say
from intona.model.errors import IntonaError
from intona.runtime.calibration import Calibration, load_calibration, save_calibration
from intona.ui.terminal.text import plain

if TYPE_CHECKING:
    from intona.devices.audio.source import Source
    from intona.model.units import Samples
    from intona.runtime.round_trip import Measurement

OneInput = Annotated[str | None, Option("--input", metavar="DEVICE", help="Microphone, by part of its name.")]

_NOISY_DB = -45.0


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
    with open_source([device] if device else None, input_channel, output=output, duplex=True) as source:
        names = source.name, source.output_name or ""
        earlier = load_calibration(*names)
        say(f'stay quiet: four sweeps will go from "{names[1]}" to "{names[0]}".')
        found = _measure(source)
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
        raise IntonaError(f"{_why_no_delay(found)} Only the noise, {found.noise_db:.0f} dBFS, was saved.")
    print(msgspec.json.encode(calibration).decode() if json else _describe(calibration))
    if found.noise_db > _NOISY_DB:
        say("the room is noisy, so soft notes may be missed. Lower the input gain, and sing closer.")


def _measure(source: "Source") -> "Measurement":
    import numpy as np

    from intona.runtime.round_trip import DURATION_S, measure, probe
    from intona.runtime.session import Session

    blocks: list[Samples] = []

    def keep(heard: "Samples", _: "Samples") -> "Samples":
        blocks.append(heard.copy())
        return heard

    session = Session(source, None, process=keep)
    session.playback.queue(probe(source.sample_rate), at_s=0.0)
    with session:
        for _ in session.ticks():
            if session.time_s >= DURATION_S:
                break
    if session.time_s < DURATION_S:
        raise KeyboardInterrupt
    heard = np.nan_to_num(np.concatenate(blocks), posinf=0, neginf=0)
    return measure(heard[:, heard.var(axis=0).argmax()], source.sample_rate)


def _why_no_delay(found: "Measurement") -> str:
    if len(found.delays_s) < 2 or max(found.delays_s) - min(found.delays_s) < 0.002:
        return (
            "the microphone did not hear the sweeps. Turn the speakers up or hold the headphones against it, "
            "and switch off any echo cancellation."
        )
    delays = ", ".join(f"{1000 * delay_s:.0f}" for delay_s in found.delays_s)
    return f"the delay would not hold still ({delays} ms). Close other programs, and try again."


def _describe(calibration: Calibration) -> str:
    return "\n".join(
        [
            f"Microphone  {plain(calibration.input)}",
            f"Speakers    {plain(calibration.output)}",
            f"Room noise  {calibration.noise_db:.0f} dBFS",
            f"Round trip  {calibration.round_trip_ms:.1f} ms",
        ]
    )
