"""Getting the processor first when other programs want it too."""

import os
import sys
from contextlib import suppress

_NICENESS = -11  # as sound servers have it


def raise_thread_priority() -> None:
    """Where the user may, as members of Linux's `audio` group usually do. Later threads inherit it."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, min(_NICENESS, os.getpriority(os.PRIO_PROCESS, 0)))
