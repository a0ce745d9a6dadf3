"""Noticing that a start is the first, and telling the user why it is slow."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager

from numba.core import event

MESSAGE = "intona: compiling for this computer. Only the first start waits for this."


class _Once(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._actions = [action]

    def on_start(self, _: object) -> None:
        if self._actions:
            self._actions.pop()()

    def on_end(self, _: object) -> None:
        pass


def on_first_compilation(action: Callable[[], None]) -> AbstractContextManager[None]:
    """Calls `action`, once, if a kernel inside is compiled and not loaded from disk."""
    return event.install_listener("numba:compile", _Once(action))


def announcing_compilation() -> AbstractContextManager[None]:
    return on_first_compilation(lambda: print(MESSAGE, file=sys.stderr, flush=True))
