"""Telling the user why the first start is slow."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

MESSAGE = "intona: compiling for this computer. Only the first start waits for this."


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            print(MESSAGE, file=sys.stderr, flush=True)

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so on stderr, once, if a kernel inside is compiled and not loaded from disk."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
