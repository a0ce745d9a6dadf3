"""Keeping the chatter of sound libraries off the terminal."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr
from pathlib import Path

_STDERR = 2


@contextmanager
def libraries_muted() -> Iterator[None]:
    """ALSA and JACK write to descriptor 2 from C, at any time. Python's `sys.stderr` still gets through."""
    # A Windows console takes Unicode only through Python's own stream, and has neither library.
    if sys.platform == "win32" or sys.stderr is None:
        yield
        return
    with ExitStack() as stack:
        original = os.dup(_STDERR)
        stack.callback(os.close, original)
        encoding = sys.stderr.encoding
        if sys.stderr is sys.__stderr__:
            stream = os.fdopen(original, "w", encoding=encoding, errors="replace", closefd=False)
            stack.enter_context(redirect_stderr(stream))
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), _STDERR)
        stack.callback(os.dup2, original, _STDERR)
        yield
