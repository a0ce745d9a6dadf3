"""Settings: typed, validated, and read from TOML."""

from intona.config.loading import load_config, preset_names
from intona.config.schema import Config

__all__ = ["Config", "load_config", "preset_names"]
