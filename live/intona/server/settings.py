"""What the user chose in the app, kept from one run to the next."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from intona.config.melody import Response
from intona.config.midi import MidiConfig
from intona.files.reading import MEGABYTE, read_bytes, user_folder
from intona.formats.saving import write_bytes
from intona.model.errors import IntonaError

FORMAT_VERSION = 1


Tonic = Annotated[int, Meta(ge=0, le=11)] | None


class Sound(msgspec.Struct, frozen=True, kw_only=True):
    """A device that is None is the system's own choice."""

    input: str | None = None
    input_channel: str | None = None
    output: str | None = None
    a4_hz: Annotated[float, Meta(ge=300, le=600)] = 440.0
    names: Literal["letters", "solfege", "movable-do"] = "letters"


class TunerOptions(msgspec.Struct, frozen=True, kw_only=True):
    """`voices` is "solo", "whistle" or an ensemble."""

    voices: str = "solo"
    tonic: Tonic = None
    mode: str = "major"
    is_just: bool = False


class InstrumentOptions(msgspec.Struct, frozen=True, kw_only=True):
    """With a `tonic`, notes keep to its key."""

    midi: MidiConfig = MidiConfig(monitor=True)
    tonic: Tonic = None
    mode: str = "major"
    octave: Annotated[int, Meta(ge=-4, le=4)] = 0
    response: Response = "balanced"
    has_click: bool = False
    bpm: float = 120.0
    metre: str = "4/4"


class KaraokeOptions(msgspec.Struct, frozen=True, kw_only=True):
    """`second_input` is a duet's other device, or "channels" of the one. None shares a microphone."""

    second_input: str | None = None
    accompanies: bool = True


class Settings(Sound, frozen=True, kw_only=True):
    version: int = FORMAT_VERSION
    tuner: TunerOptions = TunerOptions()
    instrument: InstrumentOptions = InstrumentOptions()
    karaoke: KaraokeOptions = KaraokeOptions()
    songs: str | None = None  # karaoke's folder
    pieces: tuple[str, ...] = ()  # those last practised, the latest first


def load_settings() -> Settings:
    if not (path := _path()).exists():
        return Settings()
    try:
        settings = msgspec.json.decode(read_bytes(path, MEGABYTE, "settings file"), type=Settings)
    except (msgspec.DecodeError, RecursionError) as error:
        raise IntonaError(f'"{path}" is damaged ({error}), and was left as it is. Delete it.') from None
    if settings.version > FORMAT_VERSION:
        raise IntonaError(f'"{path}" is from a newer Intona, and was left as it is. Upgrade Intona.')
    return settings


def save_settings(settings: Settings) -> None:
    write_bytes(_path(), msgspec.json.format(msgspec.json.encode(settings)) + b"\n", is_update=True)


def _path() -> Path:
    return user_folder() / "app.json"
