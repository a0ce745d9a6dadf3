import json

import numpy as np
import pytest
import soundfile

from intona.cli.main import main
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
        main(["transcribe", "take.wav", "--out-dir", "out", "--format", "ultrastar", "--lyrics", "words.txt"])
        == 0
    )
    result = scored("out", "--file", "take.wav", "--difficulty", "hard")
    assert result["score"] > 9500
    assert result["singers"][0]["lines"][0]["text"] == "Hello there"


def test_a_folder_is_listed_and_searched_despite_a_broken_song(folder, capsys):
    (folder / "bad.txt").write_text(SOLO + ": oops\n")
    assert main(["karaoke", "."]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines() == ["Ann\tBoth\tduet\tduet.txt", "Ann\tCount\t\tsong.txt"]
    assert '"bad.txt", line 10' in err
    assert main(["karaoke", ".", "--search", "COUNT", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["path"] == "song.txt"


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("gone.txt", "no such song"),
        ("take.wav", "not a score or a song"),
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
