"""The sound devices that PortAudio offers."""

import subprocess
import sys
from types import ModuleType
from typing import Literal, NamedTuple

import msgspec

from intona.devices.matching import choose, matches
from intona.model.errors import IntonaError

Direction = Literal["input", "output"]

# Windows lists each device under four APIs, of which this one has the least delay.
WASAPI = "Windows WASAPI"
WINDOWS_APIS = (WASAPI, "MME", "Windows DirectSound", "Windows WDM-KS")
CORE_AUDIO = "Core Audio"
NARROWBAND_HZ = 32_000
"""A microphone with a lower rate is a Bluetooth headset, as a rule."""

_LISTING_S = 20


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


def list_devices_afresh() -> dict[Direction, list[Device]]:
    """From a process of its own, because PortAudio looks for devices only once. Each is named once."""
    command = [sys.executable, "-P", "-m", __name__]
    try:
        answer = subprocess.run(command, capture_output=True, timeout=_LISTING_S, check=True).stdout
        found = msgspec.json.decode(answer.splitlines()[-1], type=dict[Direction, list[Device]] | str)
    except (subprocess.SubprocessError, msgspec.DecodeError, IndexError):
        found = "the sound driver crashed or did not answer. Reconnect the device."
    if isinstance(found, str):
        raise IntonaError(found)
    return {way: [each for each in found[way] if each.api not in WINDOWS_APIS[1:]] for way in found}


def find_device(wanted: str | None, direction: Direction, api: str | None = None) -> Device:
    """The device with this number or part of a name, or the default; with `api`, only under that API."""
    devices = [device for device in list_devices(direction) if api in (None, device.api)]
    if wanted is None:
        if not devices:
            remedy = "Connect a microphone, or use --file" if direction == "input" else "Connect speakers"
            raise IntonaError(f"there is no {direction} device. {remedy}.")
        return max(devices, key=lambda device: device.is_default)
    # A larger number is part of a name, as in "MOTU 828".
    if wanted in map(str, range(len(load_portaudio().query_devices()))):
        return _by_number(int(wanted), direction, devices)
    fastest = [device for device in devices if device.api == WASAPI]
    if matches(wanted, [device.name for device in fastest]):
        devices = fastest
    return devices[choose(wanted, [device.name for device in devices], f"{direction} device")]


def _by_number(number: int, direction: Direction, allowed: list[Device]) -> Device:
    """Numbers run across APIs, so the device meant may have another number under the API allowed."""
    meant = next((device for device in list_devices(direction) if device.number == number), None)
    if meant is None:
        raise IntonaError(f"device {number} is not an {direction}. `intona devices` lists them all.")
    if meant in allowed:
        return meant
    # MME cuts names short.
    twins = [each for each in allowed if each.name.startswith(meant.name) or meant.name.startswith(each.name)]
    if not twins:
        raise IntonaError(
            f'device {number}, "{meant.name}", belongs to {meant.api} and the microphone does not. '
            "Choose both under one system; `intona devices` lists them all."
        )
    return min(twins, key=lambda device: abs(len(device.name) - len(meant.name)))


if __name__ == "__main__":
    try:
        _answer: object = {"input": list_devices("input"), "output": list_devices("output")}
    except IntonaError as _error:
        _answer = str(_error)
    sys.stdout.buffer.write(b"\n" + msgspec.json.encode(_answer))
