"""What `intona calibrate` found, kept for each pair of microphone and loudspeaker."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec

from intona.files.reading import MEGABYTE, user_folder
from intona.files.text import read_text
from intona.formats.saving import write_bytes
from intona.model.errors import IntonaError

if TYPE_CHECKING:
    from intona.devices.audio.source import Source

FORMAT_VERSION = 1
MAX_BYTES = MEGABYTE
MAX_ROUND_TRIP_MS = 1000


class Calibration(msgspec.Struct, frozen=True, kw_only=True):
    """`noise_db` is RMS re full scale. `round_trip_ms` is None if the loudspeaker has never been heard."""

    input: str
    output: str
    noise_db: float
    round_trip_ms: Annotated[float, msgspec.Meta(ge=0, le=MAX_ROUND_TRIP_MS)] | None = None


class _Versioned(msgspec.Struct):
    version: int


class _File(_Versioned):
    devices: list[Calibration]


def calibration_path() -> Path:
    return user_folder() / "calibration.json"


def round_trip_s(input_name: str, output_name: str, override_ms: float | None = None) -> float | None:
    """How much later than it is played a sound shows in the input: as given, else as measured, else None."""
    if override_ms is not None:
        if not 0 <= override_ms <= MAX_ROUND_TRIP_MS:
            raise IntonaError(f"a delay of {override_ms:g} ms cannot be. Give 0 to {MAX_ROUND_TRIP_MS}.")
        return override_ms / 1000
    stored = load_calibration(input_name, output_name)
    return None if stored is None or stored.round_trip_ms is None else stored.round_trip_ms / 1000


def round_trip_of(source: "Source", override_ms: float | None = None) -> float | None:
    """As `round_trip_s`, and None where the input cannot hear the speakers."""
    if source.microphone_name is None or source.output_name is None:
        return None
    return round_trip_s(source.microphone_name, source.output_name, override_ms)


def load_calibration(input_name: str, output_name: str) -> Calibration | None:
    return _load().get(_pair(input_name, output_name))


def save_calibration(calibration: Calibration) -> None:
    devices = _load() | {_pair(calibration.input, calibration.output): calibration}
    text = msgspec.json.encode(_File(FORMAT_VERSION, list(devices.values())))
    write_bytes(calibration_path(), msgspec.json.format(text) + b"\n", is_update=True)


def _pair(*names: str) -> tuple[str, ...]:
    """Without the number of the card or the socket, which changes when a device is plugged in again."""
    return tuple(re.sub(r" \(hw:\d+(?=,\d+\))|(?<=\()\d+- ", "", name) for name in names)


def _load() -> dict[tuple[str, ...], Calibration]:
    path = calibration_path()
    if not path.exists():
        return {}
    text = read_text(path, MAX_BYTES, "calibration file")
    try:
        version = msgspec.json.decode(text, type=_Versioned).version
        if version > FORMAT_VERSION:
            raise IntonaError(
                f'"{path}" is from a newer Intona (format {version}), and was left as it is. Upgrade Intona.'
            )
        devices = msgspec.json.decode(text, type=_File).devices
    except (msgspec.DecodeError, RecursionError) as error:
        raise IntonaError(
            f'"{path}" is damaged ({error}), and was left as it is. Delete it, and run `intona calibrate`.'
        ) from None
    return {_pair(device.input, device.output): device for device in devices}
