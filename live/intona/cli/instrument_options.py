"""The options that say how a synth is played: those of `intona midi`, and of `--format performance`."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from msgspec.structs import replace
from typer import Option

from intona.config import Config
from intona.config.midi import Destination
from intona.model.errors import IntonaError

_EXPRESSION, _LAST_CONTROLLER = 11, 119
_HEAR_BRIGHTNESS = ("learned", "dual")  # pipelines


def _switch(name: str, help: str) -> Any:
    """Off by default, and `--no-NAME` undoes a config file's choice."""
    return Option(f"--{name}/--no-{name}", help=help, show_default=False)


@dataclass(frozen=True)
class InstrumentOptions:
    """None leaves a setting as the config file has it."""

    channel: Annotated[
        int | None, Option(min=1, max=16, metavar="N", help="1 by default. Further parts take the next ones.")
    ] = None
    program: Annotated[
        int | None,
        Option(min=1, max=128, metavar="N", help="The synth's sound; in General MIDI, 74 is a flute."),
    ] = None
    transpose: Annotated[
        int | None, Option(min=-48, max=48, metavar="SEMITONES", help="12 is an octave up.")
    ] = None
    bend: Annotated[
        bool | None,
        _switch("bend", "Strike at once and bend to the voice (the default), or wait for the key."),
    ] = None
    bend_range: Annotated[
        int | None, Option(min=1, max=48, metavar="SEMITONES", help="Sent to the synth; 2, or 48 with --mpe.")
    ] = None
    legato: Annotated[
        bool | None, _switch("legato", "Overlap joined notes, so that a mono synth glides.")
    ] = None
    chords: Annotated[bool | None, _switch("chords", "Play each note's triad in the key.")] = None
    mpe: Annotated[bool | None, _switch("mpe", "Give each note a channel, with pressure and CC 74.")] = None
    loudness: Annotated[
        str | None, Option(metavar="CC|pressure", help="Send loudness to this controller, or as pressure.")
    ] = None
    brightness: Annotated[
        str | None, Option(metavar="CC|pressure", help="Send the brightness of the vowel there.")
    ] = None
    expression: Annotated[bool | None, Option("--expression", help="The same as --loudness 11.")] = None

    def applied_to(self, config: Config) -> Config:
        values = {name: value for name, value in asdict(self).items() if value is not None}
        for name in ("loudness", "brightness"):
            if name in values:
                values[name] = _destination(name, values[name])
        if values.pop("expression", False):
            values.setdefault("loudness", _EXPRESSION)
        midi = replace(config.midi, **values)
        midi.check()
        return replace(config, midi=midi)


def synth_facts(config: Config) -> dict[str, bool]:
    """For `warn_idle`."""
    midi = config.midi
    return {
        "unbent": not midi.bend,
        "mpe": midi.mpe,
        "deaf_to_brightness": config.pipeline not in _HEAR_BRIGHTNESS,
    }


def _destination(name: str, text: str) -> Destination:
    word = text.strip().lower()
    if word in ("pressure", "off"):
        return "pressure" if word == "pressure" else "off"
    number = word.removeprefix("cc").strip()
    if not (number.isascii() and number.isdigit() and len(number) < 4 and int(number) <= _LAST_CONTROLLER):
        raise IntonaError(
            f'--{name} cannot go to "{text[:40]}". '
            f"Give a controller from 1 to {_LAST_CONTROLLER}, pressure or off."
        )
    return int(number)
