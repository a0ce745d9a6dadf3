"""Which column of a table holds what: by its header, or without one, by its place."""

import re
from typing import NamedTuple

_NAMES = {
    "time": "time times timestamp t seconds",
    "onset": "onset onsets start begin on",
    "offset": "offset offsets end stop off",
    "duration": "duration dur length",
    "decided": "decided",
    "midi": "midi",
    "hz": "hz hertz f0 freq frequency",
    "pitch": "pitch note key",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
# "onset time" is an onset, and "pitch (Hz)" is in hertz.
_MOST_TELLING_FIRST = ("decided", "onset", "offset", "duration", "time", "midi", "hz", "pitch")
# "pitch confidence" is no pitch: beside its name a header may only have words like these.
_NEUTRAL = {"s", "sec", "secs", "ms", "msec", "milliseconds", "in", "number", "no", "num", "name", "value"}
_MILLISECONDS = {"ms", "msec", "milliseconds"}
_DETAILS = {
    "key": "key",
    "level": "level level_db db",
    "part": "part voice",
    "syllable": "syllable lyric lyrics word words text",
}

PITCH_ROLES = ("midi", "hz", "pitch")


class Column(NamedTuple):
    """`scale` turns its numbers into seconds, where they are times."""

    place: int
    scale: float = 1.0


def is_header(cells: list[str]) -> bool:
    roles = named_columns(cells).keys()
    return bool(roles & {"time", "onset"}) and len(roles) > 1


def named_columns(header: list[str]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    # A bare "note" may be a running number or a remark, so any other name for the pitch comes first.
    for place, cell in sorted(enumerate(header), key=lambda item: item[1].lower() == "note"):
        words = _words(cell)
        roles = {_ROLES[word] for word in words & _ROLES.keys()}
        if roles and not words - _ROLES.keys() - _NEUTRAL:
            role = min(roles, key=_MOST_TELLING_FIRST.index)
            columns.setdefault(role, Column(place, 0.001 if words & _MILLISECONDS else 1.0))
    return columns


def states_time_unit(header: list[str]) -> bool:
    return any(_words(cell) & {"s", "sec", "secs", "seconds", *_MILLISECONDS} for cell in header)


def _words(cell: str) -> set[str]:
    return set(re.findall(r"\w+", re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", cell).lower()))


def detail_columns(header: list[str], taken: set[int]) -> dict[str, int]:
    """The places of the columns that a piece has a use for, beside those `taken` for times and pitch."""
    return {
        role: place
        for place, cell in reversed(list(enumerate(header)))
        for role, names in _DETAILS.items()
        if place not in taken and cell.lower() in names.split()
    }


def placed_columns(cells: list[str]) -> dict[str, Column]:
    """Two columns are a contour, and three or more are notes."""
    places = [place for place, cell in enumerate(cells) if cell]
    roles = ("time", "pitch") if len(places) == 2 else ("onset", "offset", "pitch")
    return {role: Column(place) for role, place in zip(roles, places, strict=False)}
