import os
import shutil
import sys
from contextlib import ExitStack

import pytest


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
    if sys.platform != "linux" or not shutil.which("jackd"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Debian's jackd2 and libportaudio2")
    from tools.rig.studio import Studio

    with ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(Studio(*args, **options))


@pytest.fixture
def studio(open_studio):
    return open_studio()
