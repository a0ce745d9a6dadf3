import errno
import io
from pathlib import Path

import mido

from intona import Note, load_config
from intona.runtime.metronome import Metronome
from intona.runtime.recorders import NotesRecorder


def test_notes_are_recorded_on_while_a_player_holds_the_file_open_as_on_windows(tmp_path, monkeypatch):
    def replace(draft, target):
        if target.name == "take.mid":
            raise PermissionError(errno.EACCES, "Access is denied", str(draft), None, str(target))
        return usual(draft, target)

    recorder = NotesRecorder(tmp_path / "take.mid", ["voice"], load_config().midi, Metronome(), 0.0)
    usual = Path.replace
    monkeypatch.setattr(Path, "replace", replace)
    with recorder:
        for at_s, key in enumerate([60, 62]):
            times = {"time_s": at_s, "offset_s": at_s + 0.5, "decided_s": at_s + 0.6}
            recorder.send([Note(part="voice", key=key, midi=key, level_db=-20.0, **times)])
            recorder._save()
    played = mido.MidiFile(file=io.BytesIO(recorder.path.read_bytes()))
    assert (recorder.error, recorder.path.name) == (None, "take-2.mid")
    assert [each.note for each in played if each.type == "note_on"] == [60, 62]
