import json
import os
import socket
import struct
import sys
import threading
import time

import pytest

from intona import IntonaError, NoteOn, Pitch
from intona.runtime import outputs
from intona.runtime.outputs import JsonLines, OscSender

NOTE = NoteOn(time_s=1.0, decided_s=1.25, key=69, midi=69.5, level_db=-20.0)
PITCH = Pitch(time_s=1.0, decided_s=1.25, f0_hz=440.0, confidence=1.0, level_db=-20.0)


@pytest.fixture
def piped(monkeypatch):
    """`JsonLines` writing to a pipe, and the pipe's other end."""
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as stdout, os.fdopen(reading) as reader:
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stdout)
            sink = JsonLines()
        yield sink, reader


def test_a_reader_that_stalls_misses_contour_but_no_note(piped):
    sink, reader = piped
    for _ in range(200):
        sink.send([*[PITCH] * 100, NOTE])
    assert "behind" in sink.warning
    kinds = []
    while kinds.count("note_on") < 200:
        kinds.append(json.loads(reader.readline())["event"])
    sink.close()
    assert 5000 < kinds.count("pitch") < 20_000


def test_a_reader_that_never_reads_costs_bounded_memory_and_does_not_hold_up_the_exit(piped, monkeypatch):
    monkeypatch.setattr(outputs, "MAX_JSON_BACKLOG_BYTES", 200_000)
    sink, _ = piped
    with pytest.raises(IntonaError, match="stopped reading"):
        for _ in range(100):
            sink.send([NOTE] * 100)
    closing = threading.Thread(target=sink.close, daemon=True)
    closing.start()
    closing.join(30)
    assert not closing.is_alive()


def test_a_reader_that_goes_ends_the_session(piped):
    sink, reader = piped
    reader.close()
    with pytest.raises(IntonaError, match="has gone"):
        for _ in range(3000):
            sink.send([NOTE])
            time.sleep(0.01)


def test_osc_arrives_as_the_specification_lays_it_out():
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(30)
        with OscSender(f"127.0.0.1:{receiver.getsockname()[1]}") as sender:
            sender.send([NOTE, PITCH])
        note = b"/intona/voice/note_on\0\0\0,iffff\0\0" + struct.pack(">i4f", 69, 69.5, -20, 1, 1.25)
        assert receiver.recv(999) == note
        assert receiver.recv(999) == b"/intona/voice/pitch\0,fffff\0\0" + struct.pack(
            ">5f", 440, 1, -20, 1, 1.25
        )


@pytest.mark.parametrize("address", ["", "localhost", "localhost:0", "70000", "localhost:²"])
def test_an_osc_address_needs_a_port(address):
    with pytest.raises(IntonaError, match="HOST:PORT"):
        OscSender(address)
