"""Reading keys without waiting for them."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from prompt_toolkit.input import Input

# prompt_toolkit names these after their control codes.
_NAMES = {" ": "space", "c-m": "enter", "c-j": "enter", "c-i": "tab", "c-h": "backspace"}
_INTERRUPTS = ("c-c", "c-\\")


@contextmanager
def keyboard() -> Iterator[Callable[[], list[str]]]:
    """A function that returns the keys pressed since it was last called; none if stdin is no terminal."""
    if sys.stdin is None or not sys.stdin.isatty():
        yield list
        return
    from prompt_toolkit.input import create_input

    terminal = create_input()
    with terminal.raw_mode():
        yield lambda: read_keys(terminal)


def read_keys(terminal: "Input") -> list[str]:
    """Each key as its character or its name: "q", "space", "up". In raw mode Ctrl-C is a key as well."""
    presses = [*terminal.read_keys(), *terminal.flush_keys()]
    keys = [getattr(press.key, "value", press.key) for press in presses]
    if any(key in _INTERRUPTS for key in keys):
        signal.raise_signal(signal.SIGINT)
    return [_NAMES.get(key, key) for key in keys if key.isprintable()]
