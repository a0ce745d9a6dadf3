"""Closing a MIDI port in the very instant that its server dies."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.jack

# Several clients and a busy interpreter widen that instant.
CLOSE_AS_IT_DIES = """
import threading
from intona.devices.midi.jack_server import JackServer

def keep_busy():
    while True:
        pass

watches = [JackServer() for _ in range(6)]
print(all(watch.running for watch in watches), flush=True)
threading.Thread(target=keep_busy, daemon=True).start()
while all(watch.running for watch in watches):
    pass
for watch in watches:
    watch.close()
"""


@pytest.mark.parametrize("attempt", range(3))
def test_closing_as_the_server_dies_does_not_freeze(studio, attempt):
    command = [sys.executable, "-c", CLOSE_AS_IT_DIES]
    with subprocess.Popen(command, env=os.environ | studio.env, stdout=subprocess.PIPE) as child:
        try:
            assert child.stdout.readline() == b"True\n"
            studio.stop_server()
            assert child.wait(30) == 0
        finally:
            child.kill()
