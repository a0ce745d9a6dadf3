"""Settings: typed, validated, and read from TOML."""

from intona.config.loading import as_config, load_config
from intona.config.presets import preset_names
from intona.config.schema import Config

__all__ = ["Config", "as_config", "load_config", "preset_names"]
