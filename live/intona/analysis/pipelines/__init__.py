"""The chains of stages that a preset can choose from."""

from importlib import import_module
from types import ModuleType


def pipeline_module(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")
