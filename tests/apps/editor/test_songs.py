"""Mending a karaoke song changes the lines that were edited, and no others."""

import random
import shutil
from contextlib import suppress

import pytest

from intona.apps.arranging import Style
from intona.apps.editor.app import Editor
from intona.apps.editor.edits import Add, Delete, Join, Mark, Nudge, Set, Split, Transpose, Write
from intona.apps.editor.opening import open_song
from intona.apps.editor.saving import save_song, saved
from intona.formats.ultrastar.parsing import parse_ultrastar
from intona.model.errors import IntonaError, IntonaWarning
from intona.model.note import Kind

DUET = """#TITLE:Café
#ARTIST:Us
#ENCODING:CP1252
#MP3:gone.mp3
#AUDIO:gone.ogg
#VIDEO:clip.mp4
#GENRE:Pop
#GENRE:Rock
#COVER:
#BPM:300,0
#GAP:1000
P1
: 0 8 0 Hel
* 10 12 2 lo
#a remark
X 20 8 4  there
- 33
R 40 8 5 Olé
F 50 0 7  go
P2
G 4 8 -5 Two\x20
: 20 8 -3 more
E
Thanks to all
"""


def song(tmp_path, text=DUET):
    (tmp_path / "hit.txt").write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    return Editor(open_song(tmp_path / "hit.txt"))


def text_of(editor, encoding="cp1252"):
    return saved(editor, "ultrastar", Style(), "a.txt").data.decode(encoding).replace("\r\n", "\n")


@pytest.mark.parametrize(
    ("edit", "old", "new"),
    [
        (Transpose(5, 2), "G 4 8 -5 Two ", "G 4 8 -3 Two "),
        (Nudge(3, "start", -2), "R 40 8 5", "R 38 10 5"),
        (Nudge(3, "start", -10), "- 33\nR 40 8 5", "- 28\nR 30 18 5"),
        (Split(0), ": 0 8 0 Hel", ": 0 4 0 Hel\n: 4 4 0 ~"),
        (Join(5), "G 4 8 -5 Two \n: 20 8 -3 more", "G 4 24 -5 Two more"),
        (Delete(3), "- 33\nR 40 8 5 Olé\n", "- 28\n"),
        (Write(1, "p"), "* 10 12 2 lo", "* 10 10 2 p"),
        (Write(5, "To-"), "Two \n", "To\n"),
        (Mark(6, Kind.GOLDEN, starts_line=True), ": 20 8 -3", "- 12\n* 20 8 -3"),
        (Mark(3, starts_line=False), "- 33\n", ""),
        (Add(1, 1.0, 60), "P2\n", "P2\n: 0 4 0 ~\n"),
        (Set(gap_s=1.25), "#GAP:1000", "#GAP:1250"),
        (Set(title="Tea", time="3/4"), "Café", "Tea"),
    ],
)
def test_an_edit_changes_only_its_own_lines(tmp_path, edit, old, new):
    editor = song(tmp_path)
    editor.handle(edit)
    assert old in DUET
    assert text_of(editor) == DUET.replace(old, new)


def test_a_syllable_that_the_old_encoding_lacks_turns_the_song_into_utf8(tmp_path):
    editor = song(tmp_path)
    editor.handle(Write(6, "歌"))
    assert text_of(editor, "utf-8") == DUET.replace("CP1252", "UTF8").replace("more", "歌 ")


@pytest.mark.parametrize(
    ("body", "mended"),
    [
        (
            "#RELATIVE:yes\n: 0 4 0 a\n- 6 8\n: 2 4 0 b\n- 7 9\n: 0 4 0 c\n",
            ": 0 4 1 a\n- 6\n: 10 4 0 b\n- 15\n: 17 4 0 c\n",
        ),
        (": 0 4 0\n: 8 4 0\n", ": 0 4 1 \n: 8 4 0\n"),
        ("P1\n: 0 4 0 a\nP3\n: 8 4 0 b\n", "P1\n: 0 4 1 a\n- 4\n: 8 4 0 b\nP2\n: 8 4 0 b\n"),
    ],
)
def test_old_kinds_of_song_keep_their_meaning(tmp_path, body, mended):
    editor = song(tmp_path, f"#BPM:300\n#YEAR:1999\n{body}E\n")
    editor.handle(Transpose(0, 1))
    assert text_of(editor) == f"#BPM:300\n#YEAR:1999\n{mended}E\n"


def test_saving_in_place_keeps_the_users_file_and_the_draft_goes_on(tmp_path):
    editor, path = song(tmp_path), tmp_path / "hit.txt"
    original = path.read_bytes()
    editor.handle(Transpose(0, 1))
    assert path.read_bytes() == original
    with pytest.warns(IntonaWarning, match="kept as"):
        save_song(editor)
    assert ((tmp_path / "hit.old.txt").read_bytes(), b": 0 8 1 Hel" in path.read_bytes()) == (original, True)
    assert open_song(path).id == editor.draft.id
    path.write_bytes(original.replace(b"Hel", b"Mel"))
    assert open_song(path).work.notes[0].syllable == "Mel"


def test_real_songs_come_back_byte_for_byte_and_hold_any_edits(recordings, tmp_path):
    chance = random.Random(2)
    for number, path in enumerate(sorted(recordings.glob("check/ultrastar/*/song.txt"))[::7]):
        editor = Editor(open_song(shutil.copy(path, tmp_path / f"{number}.txt")))
        assert saved(editor, "ultrastar", Style(), "a.txt").data == path.read_bytes()
        for _ in range(60):
            note = chance.choice(editor.work.notes[:30])
            edits = [
                *(kind(note.id) for kind in (Split, Join, Delete)),
                Nudge(note.id, chance.choice(["start", "end", "both"]), chance.randint(-6, 6)),
                Mark(note.id, starts_line=not note.starts_line),
                Add(0, note.offset_s + 0.1),
            ]
            with suppress(IntonaError):
                editor.handle(chance.choice(edits))
        part = parse_ultrastar(saved(editor, "ultrastar", Style(), "a.txt").data, path).parts[0]
        read = [(n, place == 0) for phrase in part.phrases for place, n in enumerate(phrase.notes)]
        assert [(round(n.onset_s, 4), round(n.offset_s, 4), n.key, starts) for n, starts in read] == [
            (round(n.onset_s, 4), round(n.offset_s, 4), n.key, n.starts_line) for n in editor.work.of_part(0)
        ]
