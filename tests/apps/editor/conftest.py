import pytest
import soundfile

from intona.apps.editor.app import Editor
from intona.apps.editor.opening import open_recording
from intona.config import as_config
from intona.dsp.singer import sing
from intona.model.note import PartNote

KEYS = [60, 62, 64, 65, 67, 65, 69, 67, 65, 64, 62, 60]
"""Quarter notes at 100 a minute, from 1 s on."""


@pytest.fixture(scope="session")
def tune(tmp_path_factory):
    path = tmp_path_factory.mktemp("editor") / "Ann - Tune.wav"
    notes = [PartNote(1 + 0.6 * n, 1.5 + 0.6 * n, key) for n, key in enumerate(KEYS)]
    soundfile.write(path, sing(notes, duration_s=10), 16_000)
    return path


@pytest.fixture
def editor(tune):
    editor = Editor(open_recording(tune, as_config(None), "solo"))
    assert [note.key for note in editor.work.notes] == KEYS
    return editor
