"""A preset, then the user's file, then single values: each laid over the one before."""

import os
import tomllib
from pathlib import Path
from typing import Any

from intona.config.checking import Table, checked, suggestion
from intona.config.schema import FORMAT_VERSION, Config
from intona.formats.storage import read_text
from intona.model.errors import IntonaError

MAX_FILE_BYTES = 1 << 16
MAX_LINE_LENGTH = 1000


def load_config(preset: str = "solo", path: str | os.PathLike[str] | None = None, **overrides: Any) -> Config:
    """The named preset, changed by the TOML file at `path` and then by `overrides`.

    Tables merge key by key: `load_config("solo", a4_hz=442, trigger={"response": "fast"})`.
    """
    table = _preset_table(preset)
    if path is not None:
        table = _merged(table, _read_table(Path(path)))
        checked(table, f'"{path}": ')
    return checked(_merged(table, overrides))


def preset_names() -> list[str]:
    return sorted(path.stem for path in _preset_folder().glob("*.toml"))


def _preset_folder() -> Path:
    package = Path(__file__).parents[1]
    shipped = package / "presets"
    return shipped if shipped.is_dir() else package.parents[1] / "configs"


def _preset_table(name: str) -> Table:
    names = preset_names()
    if name not in names:
        raise IntonaError(f"no preset is called {name!r}. {suggestion(name, names)}")
    table = _read_table(_preset_folder() / f"{name}.toml")
    base = table.pop("base", None)
    return _merged(_preset_table(base), table) if base else table


def _read_table(path: Path) -> Table:
    text = read_text(path, MAX_FILE_BYTES, "config file")
    # tomllib's time and memory grow with the square of a dotted key's length.
    if any(len(line) > MAX_LINE_LENGTH for line in text.split("\n")):
        raise IntonaError(f'"{path}" has a line of more than {MAX_LINE_LENGTH} characters. Break it up.')
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise IntonaError(
            f'"{path}" is not valid TOML: {error}. Write lines such as a4_hz = 442.5, with words in "quotes".'
        ) from None
    version = table.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise IntonaError(
            f'"{path}" is in config format {version}; this Intona reads up to {FORMAT_VERSION}. Upgrade it.'
        )
    return table


def _merged(under: Table, over: Table) -> Table:
    merged = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(under.get(key), dict)
        merged[key] = _merged(under[key], value) if both_tables else value
    return merged
