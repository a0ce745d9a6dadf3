import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona.formats.reading import read_piece
from intona.formats.table.writing import notes_csv
from intona.model.errors import IntonaError, IntonaWarning


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(text, name="take.notes.csv"):
        (folder / name).write_text(text, "utf-8")
        return read_piece(folder / name)

    folder = tmp_path_factory.mktemp("tables")
    return read


def test_keys_levels_words_and_parts_are_kept(read):
    piece = read(
        "onset,offset,midi,key,level_db,lyric,part\n1,2,61.6,61,-20,lo,S\n0,1,60.1,60,,Hel-,S\n0,2,48,48,-9,,B"
    )
    soprano, bass = piece.parts
    assert (piece.title, soprano.name, bass.name, soprano.phrases[0].text) == ("take", "S", "B", "Hello")
    assert [(n.key, round(n.midi, 3), n.level_db) for n in soprano.notes] == [
        (60, 60.1, None),
        (61, 61.6, -20),
    ]


@pytest.mark.parametrize(
    ("rows", "keys", "said"),
    [
        (
            "60.123,D4 67,64 65.021,65",
            [62, 67, 65],
            "`key` 62 was taken, .* `midi` 67 was taken, not `key` 64",
        ),
        ("60,62 64.1,64 65.2,65", [62, 64, 65], "at 0 s `key` 62 was guessed, not `midi` 60"),
        ("62,60 64,64 65,65", [62, 64, 65], "at 0 s `midi` 62 was guessed, not `key` 60"),
        ("60,60 74,62 64,64", [60, 62, 64], "at 1 s `key` 62 was guessed"),
    ],
)
def test_an_edit_to_either_column_of_pitch_is_followed_and_named(read, rows, keys, said):
    text = "".join(f"{n},{n + 1},{row}\n" for n, row in enumerate(rows.split()))
    with pytest.warns(IntonaWarning, match=said):
        piece = read("onset,offset,midi,key\n" + text)
    assert [note.key for note in piece.parts[0].notes] == keys


def test_written_cells_steer_no_terminal_and_no_spreadsheet_and_read_back(read):
    cells = ["a;=2+2", "\x1b]0;TITLE\x07b\x9b", "@c", 'd;"+1']
    rows = "".join(f"{n}\t{n + 1}\t60\t{cell}\n" for n, cell in enumerate(cells))
    text = notes_csv(read("onset\toffset\tmidi\tsyllable\n" + rows)).decode()
    assert [row.split(",")[-1] for row in text.splitlines()[1:]] == ["a;'=2+2", "b", "'@c", '"d;\'""+1"']
    assert read(text).parts[0].phrases[0].text == 'a;=2+2 b @c d;"+1'


def test_notes_that_cannot_be_kept_are_counted(read):
    with pytest.warns(IntonaWarning, match="left out: 2"):
        assert [note.key for note in read("0,1,60\n0,1,64\n2,2,60\n").parts[0].notes] == [64]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("time,hz\n0,220\n", "a.csv", "a contour, not notes"),
        ("onset,offset,midi\n", "a.csv", "has no notes"),
        ("onset,offset,midi,key\n0,1,60,x\n", "a.csv", 'line 2: the pitch "x"'),
        ("Dear all", "a.txt", "no #BPM"),
        ("ID3", "a.mp3", "not a score or a song"),
    ],
)
def test_other_files_are_told_what_they_are(read, text, name, message):
    with pytest.raises(IntonaError, match=message):
        read(text, name)


@given(st.lists(st.integers(36, 84), min_size=1, max_size=5), st.sampled_from(["a.csv", "a.txt", "A.TSV"]))
def test_any_valid_table_gives_its_own_notes(read, keys, name):
    rows = [(n + 0.25, n + 1.0, key) for n, key in enumerate(keys)]
    piece = read("".join("{}\t{}\t{}\n".format(*row) for row in reversed(rows)), name)
    assert [(note.onset_s, note.offset_s, note.key) for note in piece.parts[0].notes] == rows
