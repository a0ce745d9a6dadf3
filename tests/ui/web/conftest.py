import pytest
import soundfile

import intona
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote


@pytest.fixture(scope="session")
def notes():
    return [PartNote.at_pitch(0.5 + n, 1.4 + n, midi) for n, midi in enumerate([57, 59.6, 64, 57] * 2)]


@pytest.fixture(scope="session")
def recording(tmp_path_factory, notes):
    path = tmp_path_factory.mktemp("page") / "take.wav"
    soundfile.write(path, sing(notes, voice=Voice(vibrato_cents=40), duration_s=9), 16_000)
    return path, intona.transcribe(path).take
