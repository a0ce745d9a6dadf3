"""Intona: a real-time singing tuner and transcriber."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from intona.analysis.engine import Engine
    from intona.api.score import Score, read
    from intona.api.transcription import Transcription, transcribe
    from intona.config import Config, load_config
    from intona.model.errors import IntonaError, IntonaWarning
    from intona.model.events import Event, Note, NoteOff, NoteOn, Pitch, SettledPitch

__all__ = [
    "Config",
    "Engine",
    "Event",
    "IntonaError",
    "IntonaWarning",
    "Note",
    "NoteOff",
    "NoteOn",
    "Pitch",
    "Score",
    "SettledPitch",
    "Transcription",
    "load_config",
    "read",
    "transcribe",
]

_HOMES = {
    "config": ("Config", "load_config"),
    "analysis.engine": ("Engine",),
    "model.errors": ("IntonaError", "IntonaWarning"),
    "model.events": ("Event", "Note", "NoteOff", "NoteOn", "Pitch", "SettledPitch"),
    "api.transcription": ("Transcription", "transcribe"),
    "api.score": ("Score", "read"),
}


def __getattr__(name: str) -> object:
    # Lazy, so that `intona --help` does not wait for numba.
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"intona.{module}"), name)
    raise AttributeError(f"module 'intona' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
