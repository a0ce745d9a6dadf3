import numpy as np
import pytest
import soundfile

from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.server.serving import Server
from tools.pictures.app import Visitor


@pytest.fixture
def server(capsys):
    """The real server, with guests let in on loopback. A fault in a screen fails the test."""
    with Server(guest_host="127.0.0.1") as server:
        yield server
    assert "Traceback" not in (errors := capsys.readouterr().err), errors


@pytest.fixture
def app(browser, server):
    """`app.open("tuner")` is a page of `server`. An error in its console fails the test."""
    visitor = Visitor(browser, server.url)
    yield visitor
    visitor.close()
    assert not visitor.errors


@pytest.fixture
def tune(tmp_path):
    """A recording that holds A3 for a second, and then sings C4, 20 cents sharp, again and again."""
    notes = [PartNote.at_pitch(0.2, 1.2, 57), PartNote.at_pitch(1.4, 3.4, 60.2)]
    samples = sing(notes, voice=Voice(vibrato_cents=0, jitter_cents=0), duration_s=3.5)
    soundfile.write(tmp_path / "tune.wav", np.r_[samples, np.tile(samples[20_000:], 13)], 16_000)
    return tmp_path / "tune.wav"
