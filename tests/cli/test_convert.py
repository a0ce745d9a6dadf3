import csv
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pypdfium2
import pytest

from intona.cli.main import main
from intona.formats.audio.excerpt import read_stereo
from intona.formats.musicxml.writing import musicxml_bytes
from intona.formats.reading import read_piece
from intona.model.piece import Part, Piece
from intona.model.units import midi_to_hz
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


ANTHEM = Piece(
    "Anthem",
    tuple(
        Part.sung(name, notes([(0, 1, key), (1, 4, key + 2)], SONG.timeline))
        for name, key in [("Soprano", 76), ("Alto/2", 65), ("Bass", 50)]
    ),
    SONG.timeline,
)


def level_db(samples, rate, key, start_s):
    stretch = samples[round(start_s * rate) :][: rate // 2, 0]
    wave = np.exp(2j * np.pi * midi_to_hz(key) * np.arange(len(stretch)) / rate)
    return 20 * np.log10(abs(stretch * np.hanning(len(stretch)) @ wave))


@pytest.mark.parametrize("extension", ["mp3", "m4a", "ogg", "flac", "wav"])
def test_a_rehearsal_track_has_its_part_forward_and_the_others_behind(extension):
    Path("anthem.xml").write_bytes(musicxml_bytes(ANTHEM))
    assert convert(f"anthem.xml --part alto --tempo 50% --transpose -1 -o alto.{extension}") == 0
    samples = read_stereo(Path(f"alto.{extension}"), 16_000)
    # A bar and the two beats before the upbeat are counted, of 1.2 s each.
    soprano, alto, bass, nobody = (level_db(samples, 16_000, key, 7.7) for key in (77, 66, 51, 60))
    assert alto - 15 < soprano < alto - 8
    assert alto - 15 < bass < alto - 8
    assert nobody < alto - 40


@pytest.mark.parametrize(("bars", "clicks"), [(0, 0), (1, 5), (2, 8)])
def test_the_count_in_runs_up_to_the_upbeat(bars, clicks):
    convert(f"song.musicxml --count-in {bars} -o a.wav")
    loud = np.flatnonzero(np.abs(read_stereo(Path("a.wav"), 16_000)[:, 0]) > 0.05) / 16_000
    entries_s = loud[np.diff(loud, prepend=-1) > 0.2]
    assert np.diff(entries_s) == pytest.approx([0.6] * clicks, abs=0.01)


def test_one_command_makes_a_file_for_each_part(capsys):
    Path("anthem.xml").write_bytes(musicxml_bytes(ANTHEM))
    assert convert("anthem.xml --each-part -o set/a.wav -o set/a.mid") == 0
    assert sorted(path.name for path in Path("set").glob("*.wav")) == [
        "a.Alto-2.wav",
        "a.Bass.wav",
        "a.Soprano.wav",
    ]
    convert("anthem.xml --part bass -o bass.wav")
    assert Path("bass.wav").read_bytes() == Path("set/a.Bass.wav").read_bytes()
    assert [note.key for part in read_piece(Path("set/a.Bass.mid")).all_parts for note in part.notes] == [
        50,
        52,
    ]
    assert convert("anthem.xml --each-part --part alto -o a.wav") == 1


@pytest.mark.parametrize("options", ["", "--quantize"])
def test_chords_and_a_band_are_tracks_of_a_midi_file_that_go_with_the_tune(options):
    convert(f"take.csv --chord-symbols --accompany --transpose 2 {options} -o a.mid")
    piece = read_piece(Path("a.mid"))
    assert [part.name for part in piece.accompaniment] == ["Piano", "Bass guitar", "Chords"]
    chord = piece.accompaniment[2].notes
    assert {note.key % 12 for note in chord} == {2, 6, 9}
    assert (chord[0].onset_s, piece.parts[0].notes[0].onset_s) == pytest.approx((1, 1), abs=0.02)


def test_a_daw_gets_the_given_tempo_alone_with_the_notes_on_its_grid():
    keys = [60, 60, 67, 67, 69, 69, 67, 67, 65, 65, 64, 64, 62, 62, 60, 60] * 2
    onsets_s = 1.7 + np.arange(32) / 2 + 0.15 * np.sin(np.arange(32) / 4)
    rows = (f"{onset_s},{onset_s + 0.4},{key}\n" for onset_s, key in zip(onsets_s, keys, strict=True))
    Path("take.csv").write_text("onset,offset,midi\n" + "".join(rows))
    convert("take.csv --quantize --pickup 0 -o swaying.mid")
    assert len(read_piece(Path("swaying.mid")).timeline.tempos) > 5
    for source in ("take.csv --time 4/4 --pickup 0", "swaying.mid"):
        convert(f"{source} --quantize --bpm 120 -o a.mid")
        piece = read_piece(Path("a.mid"))
        assert (piece.timeline.tempos, len(piece.timeline.metres)) == (((0, 120),), 1)
        assert [note.onset_s for note in piece.parts[0].notes] == pytest.approx(2 + np.arange(32) / 2)


def test_notes_sung_to_the_daws_click_stay_on_their_beats():
    rows = (f"{1.22 + n * 0.6},{1.7 + n * 0.6},{key}\n" for n, key in enumerate([60, 64, 67, 64] * 2))
    Path("take.csv").write_text("onset,offset,midi\n" + "".join(rows))
    convert("take.csv --quantize --bpm 100 --time 4/4 -o a.mid")
    piece = read_piece(Path("a.mid"))
    assert (piece.timeline.tempos, len(piece.timeline.metres)) == (((0, 100),), 1)
    assert [note.start for note in piece.parts[0].notes] == list(range(2, 10))


@pytest.mark.parametrize(("time", "eighth"), [("2/4", Fraction(1, 3)), ("3/4", Fraction(1))])
def test_six_eight_finds_its_tempo_again_and_moves_no_note(time, eighth):
    tune = [
        (0, 64),
        (1, 69),
        (3, 72),
        (4, 74),
        (6, 76),
        (7, 77),
        (8, 76),
        (9, 74),
        (10, 71),
        (12, 67),
        (13, 69),
    ]
    clock = timeline(time, "Am", 180 * float(eighth), pickup=eighth)
    rows = [(a * eighth, b * eighth, key) for (a, key), (b, _) in pairwise([*tune, (19, 0)])]
    Path("jig.xml").write_bytes(musicxml_bytes(piece(rows, clock)))
    convert("jig.xml --time 6/8 -o a.xml")
    jig = read_piece(Path("a.xml"))
    assert (jig.timeline.tempos, jig.timeline.pickup) == (((0, pytest.approx(90)),), Fraction(1, 2))
    assert [(note.start, note.onset_s) for note in jig.parts[0].notes] == [
        (Fraction(place, 2), pytest.approx(place / 3)) for place, _ in tune
    ]


def test_a_scale_names_the_key_and_moves_the_notes_outside_it_and_a_key_moves_none(capsys):
    convert("take.csv --key C --scale minor -o a.xml")
    scaled = read_piece(Path("a.xml"))
    assert scaled.timeline.key_at(0).sharps == -3
    assert [note.key for note in scaled.parts[0].notes[:3]] == [60, 63, 67]
    convert("song.musicxml --key Ab -o a.xml")
    assert places(read_piece(Path("a.xml")).parts[0]) == places(SONG.parts[0])
    assert "these notes lie in G major" in capsys.readouterr().err
