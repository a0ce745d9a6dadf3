"""The chains of stages that a preset can choose from."""

from importlib import import_module
from types import ModuleType

_FORMER_NAMES = {"beside": "dual"}  # stored configs may hold these


def pipeline_module(name: str) -> ModuleType:
    return import_module(f"{__name__}.{_FORMER_NAMES.get(name, name)}")
