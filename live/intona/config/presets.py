"""The presets, which are the files in `configs/`. One may name another as its `base`."""

from functools import cache
from pathlib import Path
from typing import Any

from intona.files.text import read_data_text
from intona.files.toml import MAX_BYTES, parse_toml

Table = dict[str, Any]

DEFAULT_PRESET = "solo"


def preset_names() -> list[str]:
    return sorted(path.stem for path in _folder().glob("*.toml"))


@cache
def preset_table(name: str) -> Table:
    table = read_table(_folder() / f"{name}.toml")
    base = table.pop("base", None)
    return merged(preset_table(base), table) if base else table


def read_table(path: Path) -> Table:
    return parse_toml(read_data_text(path, MAX_BYTES, "config file"), path, "a4_hz = 442.5")


def merged(under: Table, over: Table) -> Table:
    result = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(under.get(key), dict)
        result[key] = merged(under[key], value) if both_tables else value
    return result


def _folder() -> Path:
    package = Path(__file__).parents[1]
    shipped = package / "presets"
    return shipped if shipped.is_dir() else package.parents[1] / "configs"
