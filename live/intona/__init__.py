"""Intona: a real-time singing tuner and transcriber."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from intona.config import Config, load_config
    from intona.engine import Engine
    from intona.errors import IntonaError
    from intona.events import Event, Note, NoteOff, NoteOn, Pitch, SettledPitch
    from intona.transcription import Transcription, transcribe

__all__ = [
    "Config",
    "Engine",
    "Event",
    "IntonaError",
    "Note",
    "NoteOff",
    "NoteOn",
    "Pitch",
    "SettledPitch",
    "Transcription",
    "load_config",
    "transcribe",
]

_HOMES = {
    "config": ("Config", "load_config"),
    "engine": ("Engine",),
    "errors": ("IntonaError",),
    "events": ("Event", "Note", "NoteOff", "NoteOn", "Pitch", "SettledPitch"),
    "transcription": ("Transcription", "transcribe"),
}


def __getattr__(name: str) -> object:
    # Lazy, so that `intona --help` does not wait for numba.
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"intona.{module}"), name)
    raise AttributeError(f"module 'intona' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
