"""Edits outlive the program."""

import shutil
from fractions import Fraction

import numpy as np
import pytest
import soundfile

from intona.apps.editor.app import Editor, Redo, Undo
from intona.apps.editor.draft import Draft, discard, drafts
from intona.apps.editor.edits import Add, Delete, Set, Split, Transpose
from intona.apps.editor.opening import attach_recording, open_recording
from intona.config import as_config
from intona.files.reading import user_folder
from intona.model.errors import IntonaError, IntonaWarning
from intona.model.note import Kind, PartNote


def test_the_edits_and_their_undoing_are_there_when_the_recording_is_opened_again(editor, tune):
    for command in (Transpose(0, 1), Set(time="3/4"), Split(3), Delete(5), Undo()):
        editor.handle(command)
    again = Editor(open_recording(tune, as_config(None), "solo"))
    assert (again.work, again.draft.undoes, again.draft.redoes) == (
        editor.work,
        "Split the note",
        "Delete the note",
    )
    again.handle(Redo())
    assert len(again.work.notes) == 12


def test_a_step_that_was_cut_short_costs_only_itself(editor):
    editor.handle(Transpose(0, 1))
    editor.handle(Transpose(1, 1))
    steps = editor.draft.folder / "steps.jsonl"
    steps.write_bytes(steps.read_bytes()[:-9])
    Editor(Draft(editor.draft.id)).handle(Transpose(2, 1))
    assert [note.key for note in Draft(editor.draft.id).work.notes[:3]] == [61, 62, 65]


def test_two_runs_on_one_draft_keep_each_others_edits(editor):
    other = Editor(Draft(editor.draft.id))
    editor.handle(Transpose(0, 1))
    other.handle(Transpose(1, 1))
    assert [note.key for note in Draft(editor.draft.id).work.notes[:2]] == [61, 63]


def test_a_draft_that_cannot_be_read_is_left_as_it_is(editor):
    for name, text, message in [
        ("steps.jsonl", "nonsense\n", "damaged"),
        ("source.json", '{"version": 2}', "later Intona"),
    ]:
        (editor.draft.folder / name).write_text(text)
        with pytest.raises(IntonaError, match=message):
            Draft(editor.draft.id)
        assert (editor.draft.folder / name).read_text() == text


def test_a_draft_outlives_its_recording_and_discarding_it_leaves_the_recording(tune, tmp_path):
    path = shutil.copy(tune, tmp_path / "a.wav")
    draft = open_recording(path, as_config(None), "solo")
    moved = path.rename(tmp_path / "b.wav")
    path.write_bytes(b"another")
    assert (draft.audio, len(Draft(draft.id).work.notes)) == (None, 12)
    with pytest.raises(IntonaError, match="not the recording"):
        attach_recording(draft, path)
    attach_recording(draft, moved)
    assert Draft(draft.id).audio == moved
    discard(draft.id)
    assert (drafts(), moved.is_file()) == ([], True)
    with pytest.raises(IntonaError):
        discard("..")


def test_a_draft_of_version_1_opens_whole():
    folder = user_folder() / "drafts" / "0123456789ab"
    folder.mkdir(parents=True)
    (folder / "source.json").write_text('{"version":1,"name":"a.wav","parts":["voice"],"duration_s":3.0}')
    np.savez(
        folder / "take.npz", parts=["voice"], times_s_0=[1.0], f0_hz_0=[440.0], level_db_0=[-9.0], live_0=[]
    )
    note = '{"id":0,"part":0,"onset_s":1.0,"offset_s":2.0,"key":%d,'
    note += '"syllable":"la ","kind":"*","start":"1/2","end":"2"}'
    reading = '"bpm":90.0,"time":"3/4","tempos":[["0",90.0]],"metres":[["0",[3,4]]],"keys":[["0","D minor"]]'
    steps = [
        f'{{"after":-1,"name":"Open","notes":[{note % 69}],'
        f'"heading":{{"title":"A"}},"reading":{{{reading}}}}}',
        f'{{"after":0,"name":"Change the pitch","notes":[{note % 70}]}}',
        '{"after":1,"name":"Delete the note","removed":[0]}',
        '{"after":1}',
    ]
    (folder / "steps.jsonl").write_text("\n".join([*steps, ""]))
    draft = Draft(folder.name)
    piece = draft.work.written(["voice"])
    assert piece.parts[0].notes == (PartNote(1, 2, 70, "la ", Kind.GOLDEN, start=Fraction(1, 2), end=2),)
    assert (piece.title, piece.timeline.key_at(0).name, piece.timeline.metre_at(0).name) == (
        "A",
        "D minor",
        "3/4",
    )
    assert (draft.redoes, draft.take.first.contour.f0_hz.tolist()) == ("Delete the note", [440])


def test_silence_opens_with_a_warning_and_takes_notes_by_hand(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(48_000), 16_000)
    with pytest.warns(IntonaWarning, match="no singing"):
        editor = Editor(open_recording(tmp_path / "a.wav", as_config(None), "solo"))
    assert editor.staves.systems(1200) == []
    for command in (Set(time="3/4"), Add(0, 1.2), Add(0, 0.3, 62), Set(bpm=90)):
        editor.handle(command)
    assert editor.staves.systems(1200)[0].svg().count('id="note-') == 2
