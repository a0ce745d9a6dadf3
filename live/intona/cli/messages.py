"""How a command speaks to its user. Data goes to stdout, and these to stderr."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from intona.model.errors import IntonaWarning
from intona.ui.terminal.text import plain


def say(message: str) -> None:
    """One line, whatever file names or lyrics it quotes."""
    print(f"intona: {plain(message)}", file=sys.stderr, flush=True)


@contextmanager
def saying_warnings() -> Iterator[None]:
    """Say each of Intona's warnings once."""
    said: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, IntonaWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", IntonaWarning)
        warnings.showwarning = show
        yield
