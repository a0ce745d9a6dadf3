"""The sound devices that PortAudio offers."""

import sys
from types import ModuleType
from typing import Literal, NamedTuple

from intona.devices.matching import choose, matches
from intona.model.errors import IntonaError

Direction = Literal["input", "output"]

# Windows lists each device under four APIs, of which this one has the least delay.
WASAPI = "Windows WASAPI"


class Device(NamedTuple):
    number: int
    name: str
    api: str
    channels: int
    sample_rate: int
    is_default: bool


def load_portaudio() -> ModuleType:
    try:
        import sounddevice
    except (OSError, ImportError):
        remedy = (
            "Install it (`sudo apt install libportaudio2`, or `portaudio` elsewhere)"
            if sys.platform == "linux"
            else "Run `pip install --force-reinstall sounddevice`"
        )
        raise IntonaError(
            f"PortAudio is missing, so there is no live sound. {remedy}, or use --file."
        ) from None
    except Exception as error:  # Its PortAudioError, which cannot be named while the import fails.
        raise IntonaError(f"PortAudio cannot start: {error}. Restart the sound server.") from None
    return sounddevice


def list_devices(direction: Direction) -> list[Device]:
    portaudio = load_portaudio()
    apis = portaudio.query_hostapis()
    preferred = [api[f"default_{direction}_device"] for api in apis if api["name"] == WASAPI]
    default = preferred[0] if preferred else portaudio.default.device[direction]
    return [
        Device(
            number,
            found["name"],
            apis[found["hostapi"]]["name"],
            found[f"max_{direction}_channels"],
            round(found["default_samplerate"]),
            number == default,
        )
        for number, found in enumerate(portaudio.query_devices())
        if found[f"max_{direction}_channels"] > 0
    ]


def find_device(wanted: str | None, direction: Direction, api: str | None = None) -> Device:
    """The device with this number or part of a name, or the default; with `api`, only under that API."""
    devices = [device for device in list_devices(direction) if api in (None, device.api)]
    if wanted is None:
        if not devices:
            remedy = "Connect a microphone, or use --file" if direction == "input" else "Connect speakers"
            raise IntonaError(f"there is no {direction} device. {remedy}.")
        return max(devices, key=lambda device: device.is_default)
    for device in devices:
        if wanted == str(device.number):
            return device
    fastest = [device for device in devices if device.api == WASAPI]
    if matches(wanted, [device.name for device in fastest]):
        devices = fastest
    return devices[choose(wanted, [device.name for device in devices], f"{direction} device")]
