"""Slow work that a page waits for, with its progress. `ui/web/modules/waiting.js` draws it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from msgspec import Struct

from intona.server.screen import Screen

Result = TypeVar("Result")


class Wait(Struct, frozen=True):
    label: str
    share: float = 0.0


class _GivenUp(Exception):
    pass


class Waiting:
    """`state` is None while nothing is waited for."""

    def __init__(self, screen: Screen) -> None:
        self.state: Wait | None = None
        self._screen, self._gives_up = screen, False

    def on(
        self,
        label: str,
        work: Callable[[Callable[[float], None]], Result],
        done: Callable[[Result | None], object],
    ) -> None:
        """`work` runs in the background. `done` gets None if it failed or was given up."""

        def progress(share: float) -> None:
            if self._gives_up:
                raise _GivenUp
            if self.state != (wait := Wait(label, round(share, 2))):
                self.state = wait
                self._screen.call()

        def run() -> Result | None:
            with suppress(_GivenUp), self._screen.announcing_compilation():
                return work(progress)
            return None

        def end(result: Result | None) -> None:
            self.state = None
            done(None if self._gives_up else result)

        self.state, self._gives_up = Wait(label), False
        self._screen.in_background(run, end)

    @contextmanager
    def briefly(self, label: str) -> Iterator[None]:
        """For work on the screen's own thread."""
        self.state = Wait(label)
        try:
            with self._screen.announcing_compilation():
                yield
        finally:
            self.state = None

    def give_up(self) -> None:
        self._gives_up = True
