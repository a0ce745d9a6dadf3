"""The whole terminal as a screen: redrawn line by line where it changed, and never waited for."""

import atexit
import codecs
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Self

from colorama import just_fix_windows_console
from colorama.initialise import reset_all
from rich.color import ColorSystem
from rich.console import COLOR_SYSTEMS, Console, RenderableType
from rich.style import Style

from intona.runtime.outlet import Outlet
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.keys import keyboard

_FRAME_S = 1 / 30
_USUAL_SIZE = (80, 24)
# The alternate screen, without a cursor and without wrapping; and back.
_ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l"
_LEAVE = "\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l"
_CLEAR = "\x1b[2J"


class Screen:
    """Does nothing unless `enabled` and stdout is a terminal that can be drawn on: see `active`."""

    def __init__(self, enabled: bool = True) -> None:
        just_fix_windows_console()
        self._console = Console(file=sys.stdout, highlight=False)
        self.active = (
            enabled
            and sys.stdout.isatty()
            and not self._console.is_dumb_terminal
            and not self._console.legacy_windows
        )
        colours = None if self._console.no_color else self._console.color_system
        self._painter = Painter(COLOR_SYSTEMS[colours] if colours else None)
        self._read_keys: Callable[[], list[str]] = list
        self._resources = ExitStack()

    @property
    def size(self) -> tuple[int, int]:
        try:
            width, height = os.get_terminal_size(sys.stdout.fileno())
        except (OSError, ValueError):
            return _USUAL_SIZE
        return (width, height) if width and height else _USUAL_SIZE

    def keys(self) -> list[str]:
        return self._read_keys()

    def frames(self) -> Iterator[list[str]]:
        """The keys pressed, thirty times a second, for a screen with no session to set the pace."""
        while True:
            yield self.keys()
            time.sleep(_FRAME_S)

    def show(self, view: RenderableType) -> None:
        """Skips the frame if the terminal has not yet taken the last one."""
        if self.active and not self._outlet.backlog_bytes:
            self._write(self._painter.update(view if isinstance(view, Canvas) else self._rasterise(view)))

    def __enter__(self) -> Self:
        if self.active:
            # Compiled now, and not when the first note is sung.
            Canvas(1, 1).plot([0], [0], "")
            self._read_keys = self._resources.enter_context(keyboard())
            self._outlet = Outlet(sys.stdout)
            self._resources.callback(self._outlet.close)
            self._resources.callback(self._write, _LEAVE)
            self._write(_ENTER)
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()
        # numba has colorama write once more at exit, which would wait for a stalled terminal for ever.
        atexit.unregister(reset_all)

    def _write(self, text: str) -> None:
        self._outlet.write(text.encode(sys.stdout.encoding, errors="intona.look-alike"))

    def _rasterise(self, view: RenderableType) -> Canvas:
        return rasterise(view, *self.size)


def rasterise(view: RenderableType, width: int, height: int) -> Canvas:
    canvas, console = Canvas(width, height), Console(width=width, height=height, highlight=False)
    for y, line in enumerate(console.render_lines(view, console.options.update_dimensions(width, height))):
        x = 0
        for segment in line:
            x = canvas.text(x, y, segment.text, str(segment.style) if segment.style else "")
    return canvas


class Painter:
    """Turns each canvas into the escape codes that get there from the last."""

    def __init__(self, colours: ColorSystem | None) -> None:
        self._colours = colours
        self._codes: dict[str, str] = {}
        self._rows: list[object] = []
        self._size = (0, 0)

    def update(self, canvas: Canvas) -> str:
        changes = []
        if self._size != (canvas.width, canvas.height):
            self._size, self._rows = (canvas.width, canvas.height), [None] * canvas.height
            changes.append(_CLEAR)
        for y, shown in enumerate(self._rows):
            if (row := canvas.row(y)) != shown:
                self._rows[y] = tuple(map(list.copy, row))
                line = "".join([self._code(style) + text for text, style in canvas.runs(y)])
                changes.append(f"\x1b[{y + 1}H{line}")
        return "".join(changes)

    def _code(self, name: str) -> str:
        if name not in self._codes:
            style = Style.parse(f"{theme.BASE} {name}")
            if self._colours is None:
                style = style.without_color
            start = style.render("\0", color_system=self._colours or ColorSystem.STANDARD).partition("\0")[0]
            self._codes[name] = "\x1b[0m" + start
        return self._codes[name]


def _look_alike(error: UnicodeError) -> tuple[str, int]:
    """For a terminal whose encoding has no lines, blocks or braille."""
    assert isinstance(error, UnicodeEncodeError)
    ranges = (
        ("\u2502", "\u2503", "|"),
        ("\u2500", "\u257f", "-"),
        ("\u2580", "\u25ff", "#"),
        ("\u2800", "\u28ff", "*"),
    )
    character = error.object[error.start]
    stand_in = next(
        (sign for low, high, sign in ranges if low <= character <= high), "." if character == "·" else "?"
    )
    return stand_in, error.start + 1


codecs.register_error("intona.look-alike", _look_alike)
