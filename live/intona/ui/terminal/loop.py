"""The loop of every live app: events and keys in, a picture or lines of text out."""

import sys
from collections.abc import Callable
from contextlib import closing
from enum import Enum
from typing import Literal, NamedTuple, Protocol, TypeVar

from intona.runtime.app import App
from intona.runtime.outlet import Outlet
from intona.runtime.session import Session
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.screen import Screen
from intona.ui.terminal.text import plain

State = TypeVar("State")
Command = TypeVar("Command")
State_contra = TypeVar("State_contra", contravariant=True)
Command_co = TypeVar("Command_co", covariant=True)


class Quit(Enum):
    QUIT = "quit"


QUIT: Literal[Quit.QUIT] = Quit.QUIT


class Status(NamedTuple):
    """What the session has to say, beside the app's own state."""

    warning: str | None = None
    overruns: int = 0
    recording: bool = False


class View(Protocol[State_contra, Command_co]):
    def command(self, key: str, state: State_contra, /) -> Command_co | Quit | None:
        """What a key means. `q` quits unless it is given a meaning here."""

    def draw(self, state: State_contra, width: int, height: int, status: Status, /) -> Canvas: ...


class Printer:
    """Lines for a run without a screen. Neither stream is ever waited for."""

    def __init__(self) -> None:
        self._data, self._messages = Outlet(sys.stdout), Outlet(sys.stderr)

    @property
    def reader_has_gone(self) -> bool:
        return self._data.error is not None

    def data(self, line: str) -> None:
        self._data.write(f"{line}\n".encode(errors="replace"))

    def say(self, message: str) -> None:
        self._messages.write(f"intona: {plain(message)}\n".encode(sys.stderr.encoding, "replace"))

    def close(self) -> None:
        self._messages.close()
        self._data.close()


def run_live(
    session: Session,
    app: App[State, Command],
    view: View[State, Command],
    screen: Screen,
    is_over: Callable[[State], bool] | None = None,
    tell: Callable[[State, Printer], None] | None = None,
) -> bool:
    """Call it inside `with session, screen`. Returns whether the user left by a key.

    Without a screen, `tell` is called in place of drawing, and each kind of warning is said once.
    """
    has_quit, said = False, set()
    with closing(Printer()) as printer:
        for events in session.ticks():
            app.push(events)
            pressed = screen.keys()
            for key in pressed:
                command = view.command(key, app.state())
                if isinstance(command, Quit) or (command is None and key.lower() == "q"):
                    has_quit = True
                elif command is not None:
                    app.handle(command)
            state, warning = app.state(), session.warning
            if screen.active:
                status = Status(warning, session.overruns, session.is_recording)
                screen.show(view.draw(state, *screen.size, status))
            else:
                if warning and warning not in said:
                    said.add(warning)
                    printer.say(warning)
                if tell:
                    tell(state, printer)
            if has_quit or printer.reader_has_gone or (is_over and is_over(state)):
                session.stop()
    return has_quit
