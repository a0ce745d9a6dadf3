"""A preset, then the user's file, then single values: each laid over the one before."""

import os
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from intona.config.checking import checked, settings, suggestion
from intona.config.migration import migrated
from intona.config.presets import DEFAULT_PRESET, Table, merged, preset_names, preset_table, read_table
from intona.config.schema import FORMAT_VERSION, Config
from intona.config.usage import is_used
from intona.model.errors import IntonaError, warn


def load_config(
    preset: str = DEFAULT_PRESET, path: str | os.PathLike[str] | None = None, **overrides: Any
) -> Config:
    """The named preset, changed by the TOML file at `path` and then by `overrides`.

    Tables merge key by key: `load_config("solo", a4_hz=442, trigger={"response": "fast"})`.
    A key that the preset has no use for gets a warning.
    """
    _check_arguments(preset, path)
    # A table that is left out would be the default preset's.
    empty_tables: Table = {name.partition(".")[0]: {} for name in settings() if "." in name}
    table, own = merged(empty_tables, preset_table(preset)), {}
    if path is not None:
        own = migrated(_read_config(Path(path)))
        checked(merged(table, own), f'"{path}": ')
    own = merged(own, migrated(overrides))
    config = checked(merged(table, own))
    for key in _keys(own):
        if not is_used(key, config):
            warn(f"the setting {key} has no effect with the preset {preset}.")
    return config


def as_config(config: Config | str | None) -> Config:
    """For the API's argument `config`, which may also be a preset's name."""
    if isinstance(config, Config):
        return config
    if config is None or isinstance(config, str):
        return load_config(DEFAULT_PRESET if config is None else config)
    raise IntonaError(
        f"`config` cannot be {reprlib.repr(config)}. Give a preset's name, or what `load_config` returns."
    )


def _check_arguments(preset: object, path: object) -> None:
    if isinstance(preset, str | os.PathLike) and str(preset).lower().endswith(".toml"):
        raise IntonaError(f'"{preset}" is a file, not a preset. Give it as --config, or as `path` in Python.')
    if not isinstance(preset, str):
        raise IntonaError(f"`preset` cannot be {reprlib.repr(preset)}. {suggestion('', preset_names())}")
    if preset not in preset_names():
        raise IntonaError(f"no preset is called {preset!r}. {suggestion(preset, preset_names())}")
    if not isinstance(path, str | os.PathLike | None):
        raise IntonaError(
            f"`path` cannot be {reprlib.repr(path)}. Name a TOML file, or give values as keywords."
        )


def _read_config(path: Path) -> Table:
    table = read_table(path)
    version = table.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise IntonaError(
            f'"{path}" is in config format {version}; this Intona reads up to {FORMAT_VERSION}. Upgrade it.'
        )
    return table


def _keys(table: Table) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from (f"{key}.{inner}" for inner in _keys(value))
        else:
            yield key
