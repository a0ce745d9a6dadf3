"""Settings that an earlier release stored, as today's."""

from intona.config.presets import Table
from intona.model.errors import warn

RENAMED_VALUES = {("pipeline", "beside"): "dual"}
RETIRED_KEYS = {
    "network.weights": "one network follows any lead voice",
    "notes.coda_s": "the network hears where a note ends",
}
"""Dotted names, each with why it has no effect. They are dropped with a warning."""


def migrated(table: Table, prefix: str = "") -> Table:
    result: Table = {}
    for name, value in table.items():
        key = f"{prefix}{name}"
        if key in RETIRED_KEYS:
            warn(f"the setting {key} has no effect: {RETIRED_KEYS[key]}. Remove it.")
        elif isinstance(value, dict):
            result[name] = migrated(value, f"{key}.")
        else:
            result[name] = RENAMED_VALUES.get((key, value), value) if isinstance(value, str) else value
    return result
