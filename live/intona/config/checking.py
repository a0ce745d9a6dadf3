"""From plain tables to a `Config`, or to a message that names the key at fault and what it accepts."""

import difflib
import math
import re
import reprlib
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
from msgspec import inspect

from intona.config.presets import Table
from intona.config.schema import Config
from intona.model.errors import IntonaError


def checked(table: Table, source: str = "") -> Config:
    """`source` opens any message."""
    try:
        for fault in _faults(table, inspect.type_info(Config)):
            raise IntonaError(source + fault)
        return msgspec.convert(_plain(table), Config)
    except msgspec.ValidationError as error:
        raise IntonaError(source + _reworded(str(error))) from None


def settings(kind: inspect.Type | None = None, prefix: str = "") -> dict[str, inspect.Type]:
    """Every key that takes a value, by its dotted name."""
    kind = kind or inspect.type_info(Config)
    if not isinstance(kind, inspect.StructType):
        return {prefix.rstrip("."): kind}
    return {
        name: leaf
        for field in kind.fields
        for name, leaf in settings(field.type, f"{prefix}{field.name}.").items()
    }


def suggestion(word: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    closest = difflib.get_close_matches(str(word).lower(), choices, n=1)
    return (f'Closest: "{closest[0]}". ' if closest else "") + f"Choose from: {', '.join(choices)}."


def _faults(value: Any, kind: inspect.Type, name: str = "") -> Iterator[str]:
    """Unknown keys and words, which deserve a closest match, and numbers that are not finite."""
    if isinstance(kind, inspect.StructType) and isinstance(value, dict):
        fields = {field.name: field.type for field in kind.fields}
        for key, item in value.items():
            dotted = f"{name}.{key}" if name else key
            if key in fields:
                yield from _faults(item, fields[key], dotted)
            else:
                yield f"unknown config key {reprlib.repr(dotted)}. {_key_remedy(key, fields)}"
    elif isinstance(kind, inspect.UnionType):
        for member in kind.types:
            yield from _faults(value, member, name)
    elif isinstance(kind, inspect.VarTupleType) and isinstance(value, list | tuple):
        for item in value:
            yield from _faults(item, kind.item_type, name)
    elif isinstance(kind, inspect.LiteralType) and isinstance(value, str) and value not in kind.values:
        yield f"{name} cannot be {reprlib.repr(value)}. {suggestion(value, map(str, kind.values))}"
    elif isinstance(value, float) and not math.isfinite(value):
        yield f"{name} cannot be {value}. Give a finite number."


def _key_remedy(key: str, siblings: Iterable[str]) -> str:
    homes = [name.rpartition(".")[0] for name in settings() if name.rpartition(".")[2] == key]
    if homes:
        return (
            "It belongs "
            + " or ".join(f"under [{h}]" if h else "above the first [table]" for h in homes)
            + "."
        )
    return suggestion(key, siblings)


def _plain(value: Any) -> Any:
    """numpy's scalars as Python's own, which is all that msgspec takes."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value.item() if getattr(value, "shape", None) == () else value


def _reworded(message: str) -> str:
    """msgspec says: Expected `float` <= 600.0 - at `$.a4_hz`."""
    reason, _, place = message.partition(" - at `$.")
    name = re.sub(r"\[\d+]", "", place.rstrip("`")) or "config"
    kind = settings().get(name)
    remedy = f"Give {_accepted(kind)}." if kind else "See docs/configuration.md."
    reason = reason.replace("`", "").replace("object", "table").rstrip(".")
    return f"bad value for {name}: {reason[:1].lower()}{reason[1:]}. {remedy}"


def _accepted(kind: inspect.Type) -> str:
    match kind:
        case inspect.IntType() | inspect.FloatType():
            bounds = {"at least": kind.ge, "above": kind.gt, "at most": kind.le, "below": kind.lt}
            limits = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
            noun = "a whole number" if isinstance(kind, inspect.IntType) else "a number"
            return f"{noun}, {limits}" if limits else noun
        case inspect.LiteralType():
            return "one of " + ", ".join(f'"{value}"' for value in kind.values)
        case inspect.UnionType():
            return _accepted(kind.types[0])
        case inspect.VarTupleType():
            return f"a [list], each item {_accepted(kind.item_type)}"
        case inspect.BoolType():
            return "true or false"
        case inspect.StrType():
            return 'text in "quotes"'
    return "a value as docs/configuration.md describes"
