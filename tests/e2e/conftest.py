import os
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

# Its rig cannot even be imported elsewhere.
collect_ignore = [] if sys.platform == "linux" else ["test_live_midi.py"]


@pytest.fixture
def launch():
    """Runs `intona` as a process: see tools/rig/program.py."""
    if sys.platform != "linux":
        pytest.skip("the pseudo-terminal needs Linux")
    from tools.rig.program import Program

    with ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(Program(args, **options))


@pytest.fixture
def open_studio():
    """Starts a private JACK server at a given rate: see tools/rig/studio.py."""
    if sys.platform != "linux" or not (jackd := shutil.which("jackd")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Debian's jackd2 and libportaudio2")
    import fcntl

    from tools.rig.studio import Studio

    with Path(jackd).open("rb") as lock, ExitStack() as stack:
        # One server at a time. JACK names a client's socket without its server's name, so clients of one
        # name that join two servers in the same instant take each other's socket, and both fail.
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield lambda *args, **options: stack.enter_context(Studio(*args, **options))


@pytest.fixture
def studio(open_studio):
    return open_studio()
