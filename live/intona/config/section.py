"""The base of every table in a config file."""

import msgspec


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Typed and validated on load; an unknown key is an error."""
