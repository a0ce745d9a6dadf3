"""Reading keys without waiting for them."""

import codecs
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_NAMES = {" ": "space", "\r": "enter", "\n": "enter", "\t": "tab", "\x1b": "escape"}
_NAMES |= {"\x7f": "backspace", "\x08": "backspace"}
_SEQUENCES = {"A": "up", "B": "down", "C": "right", "D": "left", "H": "home", "F": "end"}
_SEQUENCES |= {"1~": "home", "7~": "home", "4~": "end", "8~": "end", "5~": "pageup", "6~": "pagedown"}
_KEY = re.compile(r"\x1b[\[O]([0-?]*[@-~])|.", re.DOTALL)


def parse_keys(typed: str) -> list[str]:
    """Each key as its character or its name: "q", "space", "up". Unknown sequences are dropped."""
    keys = (_SEQUENCES.get(m[1], "") if m[1] else _NAMES.get(m[0], m[0]) for m in _KEY.finditer(typed))
    return [key for key in keys if key and key.isprintable()]


if sys.platform == "win32":
    import msvcrt

    _SCAN_CODES = {"H": "A", "P": "B", "M": "C", "K": "D", "G": "H", "O": "F", "I": "5~", "Q": "6~"}

    @contextmanager
    def _typing() -> Iterator[Callable[[], str]]:
        def read() -> str:
            typed = ""
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                special = key == "\x00" or (key == "\xe0" and msvcrt.kbhit())
                typed += "\x1b[" + _SCAN_CODES.get(msvcrt.getwch(), "~") if special else key
            return typed

        yield read

else:
    import select
    import termios
    import tty

    @contextmanager
    def _typing() -> Iterator[Callable[[], str]]:
        terminal = sys.stdin.fileno()
        decoder = codecs.getincrementaldecoder(sys.stdin.encoding)(errors="ignore")

        def read() -> str:
            try:
                return (
                    decoder.decode(os.read(terminal, 1024)) if select.select([terminal], [], [], 0)[0] else ""
                )
            except OSError:  # The terminal has been closed.
                return ""

        # At once: to wait until the output has drained would hang on a stalled terminal.
        settings = termios.tcgetattr(terminal)
        tty.setcbreak(terminal, termios.TCSANOW)
        try:
            yield read
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSANOW, settings)


@contextmanager
def keyboard() -> Iterator[Callable[[], list[str]]]:
    """A function that returns the keys pressed since it was last called; none if stdin is no terminal."""
    if sys.stdin is None or not sys.stdin.isatty():
        yield list
        return
    with _typing() as read:
        yield lambda: parse_keys(read())
