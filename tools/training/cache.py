"""What training makes is kept on disk, under a name that says what it was made from."""

import ast
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TypeVar

import joblib

Made = TypeVar("Made")


def _content(source: object) -> object:
    if isinstance(source, ModuleType):
        return ast.dump(ast.parse(inspect.getsource(source)))  # without its comments and layout
    if isinstance(source, Path):
        return joblib.hash(source.read_bytes())
    return source


def digest(*sources: object) -> str:
    """Of modules by their code, of files by their bytes, and of all else by its value."""
    return joblib.hash([_content(source) for source in sources])[:12]


@dataclass(frozen=True)
class Cache:
    folder: Path

    def path(self, name: str, *sources: object) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        return self.folder / f"{name}-{digest(*sources)}"

    def get(self, name: str, make: Callable[[], Made], *sources: object) -> Made:
        path = self.path(name, *sources)
        if not path.exists():
            print(f"making {path.name}", flush=True)
            joblib.dump(make(), path.with_suffix(".new"))
            path.with_suffix(".new").replace(path)
        return joblib.load(path)
