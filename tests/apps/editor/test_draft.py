"""Edits outlive the program."""

import shutil

import pytest

from intona.apps.editor.app import Editor, Redo, Undo
from intona.apps.editor.draft import Draft, discard, drafts
from intona.apps.editor.edits import Delete, Set, Split, Transpose
from intona.apps.editor.opening import attach_recording, open_recording
from intona.config import as_config
from intona.model.errors import IntonaError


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
