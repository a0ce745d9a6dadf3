"""Finding a device or a port by part of its name."""

from collections.abc import Sequence
from difflib import SequenceMatcher

from intona.model.errors import IntonaError


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """The places of the names that equal `wanted`, or else of those that hold it, ignoring case."""
    part, folded = wanted.casefold(), [name.casefold() for name in names]
    equal = [place for place, name in enumerate(folded) if name == part]
    return equal or [place for place, name in enumerate(folded) if part in name]


def choose(wanted: str, names: Sequence[str], what: str) -> int:
    """The place of the one name that matches. `what` names their kind in messages: "MIDI port"."""
    found = matches(wanted, names)
    distinct = list(dict.fromkeys(names[place] for place in found))
    if len(distinct) == 1:
        return found[0]
    if distinct:
        raise IntonaError(
            f'"{wanted}" matches more than one {what}: {quoted(distinct)}. Give more of the name.'
        )
    if not names:
        raise IntonaError(f'no {what} matches "{wanted}": there are none. Connect one, then try again.')
    closest = max(names, key=lambda name: _likeness(wanted.casefold(), name.casefold()))
    raise IntonaError(f'no {what} matches "{wanted}". Closest: "{closest}". `intona devices` lists them all.')


def quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _likeness(wanted: str, name: str) -> float:
    return max(SequenceMatcher(None, wanted, part).ratio() for part in [name, *name.split()])
