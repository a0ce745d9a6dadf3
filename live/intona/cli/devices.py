"""`intona devices`"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from intona.devices.muting import libraries_muted
from intona.model.errors import IntonaError
from intona.ui.terminal.text import plain

if TYPE_CHECKING:
    from intona.devices.audio.devices import Direction


def command() -> None:
    """List what --input, --output and --port can name. A star marks the default.

    \b
    Example:
      intona devices
    """
    sections: dict[str, Callable[[], list[str]]] = {
        "Microphones (--input)": partial(_sound_devices, "input"),
        "Speakers (--output)": partial(_sound_devices, "output"),
        "MIDI ports (--port)": _midi_ports,
    }
    problems: dict[str, None] = {}
    for title, lines in sections.items():
        try:
            with libraries_muted():
                found = lines()
        except IntonaError as error:
            problems[str(error)] = None
        else:
            print(title, *(plain(line) for line in found or ["  none"]), sep="\n")
    if problems:
        raise IntonaError(" Also, ".join(problems))


def _sound_devices(direction: "Direction") -> list[str]:
    from intona.devices.audio.devices import list_devices

    return [
        f"{'*' if device.is_default else ' '} {device.number:>2}  {device.name}  "
        f"({device.api}, {device.channels} channel{'s' * (device.channels > 1)}, {device.sample_rate} Hz)"
        for device in list_devices(direction)
    ]


def _midi_ports() -> list[str]:
    from intona.devices.midi.ports import list_ports

    return [f"      {name}  ({system})" for name, system in list_ports()]
