"""What every live app has in common."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

from intona.model.events import Event

State_co = TypeVar("State_co", covariant=True)
Command_contra = TypeVar("Command_contra", contravariant=True)


class App(Protocol[State_co, Command_contra]):
    """State that events and commands change. It knows no terminal."""

    def push(self, events: Sequence[Event], /) -> object:
        """The events since the last tick, which may be none."""

    def handle(self, command: Command_contra, /) -> object: ...

    def state(self) -> State_co:
        """Asked for at every tick, so it refers to what the app holds and copies nothing large."""
