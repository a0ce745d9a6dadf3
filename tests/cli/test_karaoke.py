import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from intona.cli.main import main
from intona.formats.midi.writing import midi_bytes
from intona.formats.reading import read_piece
from intona.formats.ultrastar.parsing import read_ultrastar
from tools.benchmark.simulated.takes import RATE, Room, sung

HEAD = "#TITLE:Count\n#ARTIST:Ann\n#BPM:150\n#GAP:500\n#MP3:audio.wav\n"
SOLO = HEAD + ": 0 4 0 One\n: 5 4 4  two\n- 10\n: 12 4 7 three\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "song.txt").write_text(SOLO)
    (tmp_path / "duet.txt").write_text(SOLO.replace("Count", "Both") + "P2\n: 0 4 -5 low\n: 12 4 -2 er\n")
    soundfile.write("take.wav", sung(read_ultrastar(tmp_path / "song.txt")), RATE)
    return tmp_path


@pytest.fixture
def scored(capsys):
    def run(*args):
        assert main(["karaoke", *args, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_a_take_is_scored_as_json_and_in_words(folder, scored, capsys):
    result = scored("song.txt", "--file", "take.wav", "--difficulty", "hard")
    assert (result["score"], result["version"], result["complete"]) == (10_000, 1, True)
    assert [line["text"] for line in result["singers"][0]["lines"]] == ["One two", "three"]
    assert main(["karaoke", "song.txt", "--file", "take.wav"]) == 0
    assert "Ann - Count (medium)\n10,000 points. Ultrastar." in capsys.readouterr().out


def test_a_late_take_is_put_right_by_its_latency(folder, scored):
    soundfile.write("late.wav", sung(read_ultrastar(folder / "song.txt"), late_s=0.3), RATE)
    assert scored("song.txt", "--file", "late.wav")["score"] < 5000
    assert scored("song.txt", "--file", "late.wav", "--latency-ms", "300")["score"] == 10_000


def test_a_take_in_another_key_wins_when_the_song_is_transposed(folder, scored, capsys):
    soundfile.write("low.wav", sung(read_ultrastar(folder / "song.txt"), semitones=-3), RATE)
    assert scored("song.txt", "--file", "low.wav", "--transpose", "-3")["score"] == 10_000
    assert scored("song.txt", "--file", "low.wav")["score"] == 0


def test_a_part_of_a_score_is_chosen_by_name_and_reported_as_a_page(folder, scored, capsys):
    duet = read_ultrastar(folder / "duet.txt")
    named = tuple(
        replace(part, name=name) for part, name in zip(duet.parts, ["Soprano", "Alto"], strict=True)
    )
    (folder / "choir.mid").write_bytes(midi_bytes(replace(duet, parts=named)))
    soundfile.write("alto.wav", sung(read_piece(folder / "choir.mid"), 1), RATE)
    assert scored("choir.mid", "--file", "alto.wav", "--part", "alt", "--report", "a.html")["score"] == 10_000
    page = (folder / "a.html").read_text()
    assert all(text in page for text in ("10,000 points", '"low"', "100%"))
    assert main(["karaoke", "choir.mid", "--file", "alto.wav"]) == 0
    assert 'taking the part "Soprano". Choose with --part: 1 Soprano, 2 Alto' in capsys.readouterr().err


@pytest.mark.parametrize(
    "option", ["--tuning ars", "--scale C", "--response fast", "--key C", "--lyrics a.txt", "--lead-vocal 0"]
)
def test_an_option_with_no_effect_warns_once(folder, capsys, option):
    assert main(["karaoke", "song.txt", "--file", "take.wav", *option.split()]) == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert f"{option.split()[0]} has no effect" in warning


def test_a_duet_in_stereo_has_a_singer_on_each_channel(folder, scored):
    duet = read_ultrastar(folder / "duet.txt")
    soundfile.write("both.wav", np.column_stack([sung(duet, 0), sung(duet, 1)]), RATE)

    def scores(*args):
        return [singer["score"] for singer in scored(*args, "--file", "both.wav")["singers"]]

    assert scores("duet.txt") == [10_000, 10_000]
    assert scores("duet.txt", "--part", "2", "--input-channel", "2") == [10_000]
    assert scores("duet.txt", "--input-channel", "2,1") == [0, 0]
    assert scores("song.txt", "--singer", "Ann", "--singer", "Bo") == [10_000, 0]


def test_the_backing_is_cancelled_from_a_take_on_request(folder, scored):
    lead, _ = soundfile.read("take.wav")
    soundfile.write("audio.wav", lead, RATE)
    soundfile.write("room.wav", Room(reverberation_s=0.2).hear(np.column_stack([lead, lead])), RATE)
    assert scored("song.txt", "--file", "room.wav")["score"] > 5000
    assert scored("song.txt", "--file", "room.wav", "--cancel-echo")["score"] < 500


def test_a_transcribed_recording_is_a_song_that_its_singer_wins(folder, scored):
    (folder / "words.txt").write_text("Hello there")
    assert (
        main(
            [
                "transcribe",
                "take.wav",
                "--out-dir",
                "out",
                "--format",
                "ultrastar",
                "--lyrics",
                "words.txt",
                "--speech-model",
                "none",
            ]
        )
        == 0
    )
    result = scored("out", "--file", "take.wav", "--difficulty", "hard")
    assert result["score"] > 9500
    assert result["singers"][0]["lines"][0]["text"] == "Hello there"


def test_a_folder_is_listed_and_searched_despite_a_broken_song(folder, capsys):
    (folder / "bad.txt").write_text(SOLO + ": oops\n")
    assert main(["karaoke", "."]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines() == [
        "Ann\tBoth\tduet\tduet.txt",
        "Ann\tCount\t\tsong.txt",
        "\ttake\tto be made\ttake.wav",
    ]
    assert '"bad.txt", line 10' in err
    assert main(["karaoke", ".", "--search", "COUNT", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["path"] == "song.txt"


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("gone.txt", "no such song"),
        ("gone.mp3", "no such audio file"),
        ("take.wav --lyrics song.txt", "are an UltraStar chart"),
        ("song.txt --tempo 20%", "from 50% to 100%"),
        ("song.txt --lead-vocal loud", "from 0% to 100%"),
        ("song.txt --report take.wav", "ends in .html"),
        (". --file take.wav", "needs one song"),
        ("song.txt --search x", "folder"),
        ("song.txt --file gone.wav", "no such audio file"),
        ("song.txt --file take.wav --start soon", "not a time"),
        ("song.txt --file take.wav --start 1:00", "after the song's last note"),
        ("song.txt --file take.wav --part 2", 'no part "2"'),
        ("song.txt --file take.wav --singer A --singer B", "no channel 2"),
        ("song.txt --file take.wav --latency-ms nan", "cannot be"),
        ("song.txt --file take.wav --loop 1", "singing live"),
        ("song.txt --loop 3", "no line 3"),
        ("song.txt --input-channel 1 --singer A --singer B", "more singers than inputs"),
    ],
)
def test_bad_input_gets_one_line(folder, capsys, args, message):
    assert main(["karaoke", *args.split()]) == 1
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err


def test_a_take_that_ends_early_is_not_told_to_practise_what_it_never_reached(folder, scored):
    soundfile.write("short.wav", np.zeros(round(1.5 * RATE)), RATE)
    assert scored("song.txt", "--file", "short.wav")["singers"][0]["practise"] == [1]
