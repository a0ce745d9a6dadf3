import csv
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import pypdfium2
import pytest

from intona.cli.main import main
from intona.formats.musicxml.writing import musicxml_bytes
from intona.formats.reading import read_piece
from intona.model.piece import Part, Piece
from tests.formats.written import notes, piece, places, timeline

TUNE = [(0, 1, 62, "Лод"), (1, 2.5, 67, "ка "), (2.5, 3, 69, "boat, "), (3, 4, 71, "~"), (4, 7, 67, "船 ")]
PIANO = [(1, 4, 43), (1, 4, 59), (4, 7, 43), (4, 7, 74)]
SONG = piece(TUNE, timeline("3/4", "G", pickup=Fraction(1)), PIANO, title="<Rock> & 歌")
TABLE = "onset,offset,midi\n" + "".join(
    f"{1 + n * 0.6},{1.55 + n * 0.6},{key}\n" for n, key in enumerate([60, 64, 67, 64] * 2)
)


@pytest.fixture(autouse=True)
def song(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("song.musicxml").write_bytes(musicxml_bytes(SONG))
    Path("take.csv").write_text(TABLE)


def convert(line):
    return main(["convert", *line.split()])


def words(part):
    return " ".join(phrase.text for phrase in part.phrases)


def texts(path, where):
    return [element.text for element in ElementTree.parse(path).iterfind(where)]


@pytest.mark.parametrize("name", ["a.mid", "a.kar", "a.mxl"])
def test_notes_words_bars_and_key_survive_the_way_there_and_back(name):
    assert convert(f"song.musicxml -o {name}") == convert(f"{name} -o back.musicxml") == 0
    back = read_piece(Path("back.musicxml"))
    assert [places(part) for part in back.all_parts] == [places(part) for part in SONG.all_parts]
    assert [note.syllable for note in back.parts[0].notes] == [row[3] for row in TUNE]
    assert (back.title, back.timeline.pickup, back.timeline.keys) == (SONG.title, 1, SONG.timeline.keys)


@pytest.mark.parametrize("name", ["a.txt", "a.csv"])
def test_a_chart_and_a_table_keep_the_times_and_words_and_become_a_score_again(name):
    assert convert(f"song.musicxml -o {name}") == convert(f"{name} --bpm 100 --time 3/4 -o back.xml") == 0
    (part,) = read_piece(Path(name)).parts
    assert [note.onset_s for note in part.notes] == pytest.approx([row[0] * 0.6 for row in TUNE], abs=0.001)
    (back,) = read_piece(Path("back.xml")).parts
    assert [(note.start - back.notes[0].start, note.key) for note in back.notes] == [row[::2] for row in TUNE]
    assert words(part) == words(back) == "Лодка boat, 船"


def test_a_table_with_words_becomes_a_lead_sheet(capsys):
    Path("words.txt").write_text("Twin-kle lit-tle star in the sky")
    assert (
        convert("take.csv --lyrics words.txt --chord-symbols --transpose 2 --time 4/4 --title T -o a.xml")
        == 0
    )
    assert texts("a.xml", ".//lyric/text") == ["Twin", "kle", "lit", "tle", "star", "in", "the", "sky"]
    assert (texts("a.xml", ".//root-step"), texts("a.xml", ".//fifths")) == (["D"], ["2"])
    assert "100 beats a minute, 4/4" in capsys.readouterr().err


def test_a_part_is_chosen_by_name_or_number():
    convert("song.musicxml --part voice -o voice.mid")
    convert("song.musicxml --part 2 -o piano.mid")
    counts = [
        sum(len(part.notes) for part in read_piece(Path(f)).all_parts) for f in ("voice.mid", "piano.mid")
    ]
    assert counts == [len(TUNE), len(PIANO)]


def test_a_written_piece_takes_another_metre_tempo_and_bar_line():
    convert("song.musicxml --time 2/4 --bpm 50 --pickup 0 --key Em -o a.xml")
    back = read_piece(Path("a.xml"))
    assert ([bar.start for bar in back.bars], back.last_offset_s) == ([0, 2, 4, 6], pytest.approx(8.4))
    assert back.timeline.keys[0][1].name == "E minor"


def test_a_verse_is_chosen_and_one_left_out_is_named(capsys):
    score = Path("song.musicxml").read_text(encoding="utf-8")
    verse = '<lyric number="2"><text>la</text></lyric>'
    Path("song.musicxml").write_text(score.replace("</lyric>", "</lyric>" + verse), encoding="utf-8")
    convert("song.musicxml -o one.csv")
    assert "--verse" in capsys.readouterr().err
    convert("song.musicxml --verse 2 -o two.csv")
    assert words(read_piece(Path("two.csv")).parts[0]) == "la la la la"


@pytest.mark.parametrize("options", ["", "--part 1"])
def test_a_printed_page_holds_the_title_the_tempo_and_the_words_as_text(options, capsys):
    assert convert(f"song.musicxml {options} -o a.pdf -o a.svg") == 0
    pdf = pypdfium2.PdfDocument("a.pdf")[0].get_textpage().get_text_range()
    svg = "".join(ElementTree.parse("a.svg").getroot().itertext())
    for text in ("<Rock>", "歌", "100", "Лод", "boat,", "船"):
        assert text in pdf and text in svg
    assert "warning" not in capsys.readouterr().err


def test_a_letter_that_no_font_has_is_named(capsys):
    assert convert("take.csv --title \U00010fe0\U0001e4d0\U00031350 -o a.pdf") == 0
    assert "no font here has" in capsys.readouterr().err


def test_words_cannot_become_a_spreadsheets_formula():
    Path("song.musicxml").write_bytes(musicxml_bytes(piece([(0, 1, 60, "=1+1 ")])))
    convert("song.musicxml -o a.csv")
    assert [row["syllable"] for row in csv.DictReader(Path("a.csv").read_text().splitlines())] == ["'=1+1"]


@pytest.mark.parametrize(
    "line", ["song.musicxml -o a.mid --finest 8", "take.csv -o a.txt --bpm 90", "take.csv -o a.csv --title T"]
)
def test_an_option_that_changes_nothing_is_named(line, capsys):
    assert convert(line) == 0
    assert capsys.readouterr().err.count(f"{line.split()[-2]} has no effect") == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("song.musicxml -o a.doc", "names no format"),
        ("song.musicxml -o song.musicxml", "would be overwritten"),
        ("song.musicxml --part tuba -o a.mid", "1 Voice, 2 Piano"),
        ("piano.musicxml -o a.mid", "no sung part. Choose with --part: 1 Piano"),
        ("song.musicxml --verse 2 -o a.mid", "no verse 2"),
        ("song.musicxml --start 60 -o a.mid", "no notes between"),
        ("song.musicxml --transpose 500 -o a.mid", "semitones"),
        ("song.mscz -o a.mid", "File > Export"),
        ("gone.mxl -o a.mid", "no such"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(line, message, capsys):
    clock = timeline()
    Path("piano.musicxml").write_bytes(
        musicxml_bytes(Piece("", (), clock, (Part.played("Piano", notes(PIANO, clock)),)))
    )
    Path("song.mscz").write_text("<museScore/>")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert convert(line) == 1
    (error,) = capsys.readouterr().err.splitlines()
    assert message in error
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
