"""What the user chose on the Start screen, kept from one run to the next."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec

from intona.files.reading import MEGABYTE, read_bytes, user_folder
from intona.formats.saving import write_bytes
from intona.model.errors import IntonaError

FORMAT_VERSION = 1


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    """A device that is None is the system's own choice."""

    version: int = FORMAT_VERSION
    input: str | None = None
    input_channel: str | None = None
    output: str | None = None
    a4_hz: Annotated[float, msgspec.Meta(ge=380, le=500)] = 440.0
    names: Literal["letters", "solfege", "movable-do"] = "letters"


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
