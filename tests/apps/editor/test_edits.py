"""Edits to a transcription, and what the files then hold."""

import io
import random
import re
import zipfile
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
import soundfile

from intona.apps.arranging import Style
from intona.apps.editor.app import Editor, Redo, Undo
from intona.apps.editor.edits import Add, Delete, Join, Lay, Move, Nudge, Set, Split, Transpose, Write
from intona.apps.editor.opening import open_recording
from intona.apps.editor.saving import saved
from intona.apps.editor.sound import RATE_HZ, Mix, Recording
from intona.apps.transcribe.outputs import SUFFIXES
from intona.config import as_config
from intona.formats.reading import read_piece
from intona.model.errors import IntonaError


def do(editor, *commands):
    for command in commands:
        editor.handle(command)
    return editor.work.notes


def read_back(editor, format, tmp_path):
    name, data = saved(editor, format, Style(), f"a{SUFFIXES[format]}")
    (tmp_path / name).write_bytes(data)
    return read_piece(tmp_path / name)


def lengths(editor):
    return [note.end - note.start for note in editor.work.notes]


@pytest.fixture
def counted(editor):
    do(editor, Set(bpm=100, time="4/4", downbeat_s=1.0))
    assert lengths(editor)[:-1] == [1] * 11
    return editor


@pytest.mark.parametrize("format", ["musicxml", "kar", "notes"])
def test_a_corrected_pitch_and_typed_words_reach_the_file(editor, tmp_path, format):
    before = editor.work
    do(editor, Transpose(2, -1), Write(0, "Hap-py day"))
    notes = read_back(editor, format, tmp_path).parts[0].notes
    assert [note.key for note in notes[:4]] == [60, 62, 63, 65]
    assert "".join(note.syllable for note in notes[:3]).split() == ["Happy", "day"]
    assert editor.work.reading == before.reading
    assert editor.work.notes[3:] == before.notes[3:]


def test_splitting_joining_moving_and_deleting_change_only_their_own_beats(counted):
    half = Fraction(1, 2)
    do(counted, Split(1, 1.9))
    assert lengths(counted)[:4] == [1, half, half, 1]
    do(counted, Join(4))
    assert lengths(counted)[4:7] == [1, 2, 1]
    do(counted, Move(7, onset_s=4.9))
    assert lengths(counted)[6:8] == [half, 3 * half]
    assert counted.work.notes[6].offset_s == 4.9
    notes = do(counted, Delete(8))
    assert [note.start for note in notes[7:9]] == [6 + half, 9]


def test_a_note_added_before_the_first_bar_gets_a_bar_of_its_own(counted):
    notes = do(counted, Add(0, 0.4, 55))
    assert [(note.key, note.start) for note in notes[:2]] == [(55, 3), (60, 4)]
    assert counted.work.timeline().seconds(4) == pytest.approx(1, abs=0.05)


def test_an_added_note_takes_the_pitch_that_was_sung(editor):
    assert do(editor, Delete(6), Add(0, 4.62))[6].key == 69
    do(editor, Move(0, offset_s=1.7))
    with pytest.raises(IntonaError, match="no room"):
        editor.handle(Add(0, 1.2))


def test_key_tempo_metre_and_downbeat_reach_the_score_and_move_no_pitch(editor, tmp_path):
    keys = [note.key for note in editor.work.notes]
    do(editor, Set(key="f", time="3/4", bpm=100, downbeat_s=editor.work.notes[1].onset_s))
    piece = read_back(editor, "musicxml", tmp_path)
    timeline, notes = piece.timeline, piece.parts[0].notes
    assert (timeline.key_at(0).name, timeline.metre_at(4).name, timeline.tempo_at(0)) == (
        "F major",
        "3/4",
        100,
    )
    assert timeline.bar_at(notes[1].start).start == notes[1].start
    assert [note.key for note in notes] == keys
    assert (piece.artist, piece.title) == ("Ann", "Tune")


def test_a_refused_edit_changes_nothing(editor):
    before = editor.work
    for command, message in [
        (Set(bpm=5), "not a usable tempo"),
        (Set(time="4/5"), "not a time signature"),
        (Set(key="H dur"), "not a key"),
        (Join(11), "no note follows"),
        (Delete(99), "no longer there"),
        (Write(10, "one two three"), "only 2 notes"),
    ]:
        with pytest.raises(IntonaError, match=message):
            editor.handle(command)
    assert (editor.work, editor.draft.undoes) == (before, None)


def test_lyrics_are_laid_on_the_notes(editor):
    lines = ["one two three four five six", "sun moon star sea sky tree"]
    do(editor, Lay(0, "\n".join(lines)))
    assert re.findall(r"\d](.+)", saved(editor, "lrc", Style(), "a.lrc").data.decode()) == lines


def test_after_any_edits_every_note_is_in_the_score_and_all_can_be_undone(editor, tmp_path):
    chance, works = random.Random(1), [editor.work]
    for _ in range(150):
        note = chance.choice(editor.work.notes)
        edits = [
            Split(note.id),
            Split(note.id, chance.uniform(note.onset_s, note.offset_s)),
            Join(note.id),
            Nudge(note.id, chance.choice(["start", "end", "both"]), chance.randint(-40, 40)),
            Add(0, chance.uniform(0, 10)),
            Transpose(note.id, chance.randint(-2, 2)),
        ]
        with suppress(IntonaError):
            editor.handle(chance.choice(edits))
        notes = editor.work.notes
        assert all(
            a.onset_s < a.offset_s <= b.onset_s and a.start <= a.end <= b.start for a, b in pairwise(notes)
        )
        works += [editor.work] * (editor.work != works[-1])
    assert [note.key for note in read_back(editor, "musicxml", tmp_path).parts[0].notes] == [
        n.key for n in notes
    ]
    for work in reversed(works[:-1]):
        assert do(editor, Undo()) == work.notes
    assert do(editor, Undo(), Redo()) == works[1].notes


def test_an_edit_engraves_only_the_systems_near_it_and_each_note_is_in_one(counted):
    before = counted.staves.systems(700)
    do(counted, Transpose(0, 1), Write(0, "<b>&"))
    after = counted.staves.systems(700)
    assert [old.name == new.name for old, new in zip(before, after, strict=True)] == [False, True, True]
    pictures = [system.svg() for system in after]
    ids = [list(map(int, re.findall(r'id="note-(\d+)', svg))) for svg in pictures]
    assert ids == np.arange(12).reshape(3, 4).tolist()
    assert "&lt;b&gt;&amp;" in pictures[0]
    assert not re.search("<style|style=", "".join(pictures))


def test_every_format_can_be_saved_and_a_song_comes_with_its_recording(editor, tmp_path):
    do(editor, Write(0, "la"))
    files = {
        format: saved(editor, format, Style(), f"a{SUFFIXES[format]}")
        for format in SUFFIXES.keys() - {"html"}
    }
    assert all(name.startswith("a.") and len(data) > 20 for name, data in files.values())
    zipfile.ZipFile(io.BytesIO(files["ultrastar"].data)).extractall(tmp_path)
    song = read_piece(tmp_path / "a.txt")
    assert (tmp_path / song.chart.audio).is_file()
    assert [note.onset_s for note in song.parts[0].notes] == pytest.approx(1 + 0.6 * np.arange(12), abs=0.08)


def test_the_sound_has_the_edited_note_and_is_the_same_however_it_is_fetched(editor, tune):
    notes = [note.in_model() for note in do(editor, Transpose(0, 9))]
    mix = Mix(notes, None, 10, 440)
    whole = b"".join(mix.between(0, mix.size))
    samples, rate = soundfile.read(io.BytesIO(whole))
    assert (rate, len(samples)) == (RATE_HZ, 10 * RATE_HZ)
    assert np.abs(np.fft.rfft(samples[rate : rate * 3 // 2], rate)).argmax() == pytest.approx(440, abs=1)
    assert (
        b"".join(chunk for cut in pairwise([0, 7, 50_001, mix.size]) for chunk in mix.between(*cut)) == whole
    )
    both = Mix([], Recording(tune), 10, 440)
    heard = soundfile.read(io.BytesIO(b"".join(both.between(0, both.size))))[0]
    assert np.argmax(np.abs(heard) > 0.05) / RATE_HZ == pytest.approx(1, abs=0.02)


def test_lyrics_with_fewer_syllables_than_notes_are_held_over_them(recordings):
    editor = Editor(open_recording(recordings / "check/memos/memo05.flac", as_config(None), "solo"))
    texts = [note.syllable.strip() for note in do(editor, Lay(0, "la li lo lu\nma mi mo mu"))]
    assert " ".join(text for text in texts if text not in ("", "~")).startswith("la li lo lu ma mi mo mu")
    assert "~" in texts
