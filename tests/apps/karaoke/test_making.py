import json
import os
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile

from intona.apps.karaoke import making
from intona.apps.karaoke.library import scan
from intona.cli.main import main
from intona.formats.reading import read_piece
from intona.lyrics import speech_model
from intona.model.errors import IntonaError
from tools.benchmark.simulated.takes import RATE, amazing_grace, sung

MADE = Path("song.ultrastar.txt")


@pytest.fixture(scope="module")
def voice():
    """Three syllables: "A-ma-zing"."""
    song = amazing_grace()
    return sung(song)[: round(song.parts[0].notes[2].offset_s * RATE)]


@pytest.fixture
def karaoke(tmp_path, monkeypatch, capsys, voice):
    """Gives the result of the recording as its own take, and what was said."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(speech_model, "is_installed", lambda: False)
    soundfile.write("song.wav", voice, RATE)

    def run(*args, song="song.wav"):
        assert main(["karaoke", song, "--file", song, "--json", *args]) == 0
        out, err = capsys.readouterr()
        return json.loads(out), err

    return run


def words(result):
    return " / ".join(line["text"] for line in result["singers"][0]["lines"])


def test_a_recording_is_made_into_a_song_once_and_again_when_its_words_arrive(karaoke):
    assert [entry.details for entry in scan(Path()).entries] == ["to be made"]
    result, said = karaoke()
    assert (words(result), result["score"] > 9500, said) == ("la la la", True, f'intona: made "{MADE}".\n')
    assert karaoke()[1] == ""
    Path("song.lrc").write_text("[ar:Ann]\n[00:01.00]one two three")
    os.utime(MADE, (0, 0))
    result, said = karaoke()
    assert (words(result), result["artist"]) == ("one two three", "Ann")
    assert "intona[lyrics]" in said
    assert [entry.path for entry in scan(Path()).entries] == [MADE]


def test_a_users_own_chart_is_played_and_never_replaced(karaoke):
    karaoke()
    MADE.write_text(edited := MADE.read_text().replace("la ", "hey ", 1))
    assert words(karaoke()[0]) == "hey la la"
    Path("words.txt").write_text("do re mi")
    assert words(karaoke("--lyrics", "words.txt")[0]) == "do re mi"
    assert karaoke("--lyrics", "words.txt")[1] == ""
    assert MADE.read_text() == edited


def test_title_artist_and_words_come_from_the_tags(karaoke, voice):
    with av.open("tagged.flac", "w") as container:
        container.metadata.update(title="Grace", artist="Bo", lyrics="one two three")
        stream = container.add_stream("flac", RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray((voice[None] * 32767).astype(np.int16), "s16", "mono")
        frame.sample_rate = RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    result, _ = karaoke(song="tagged.flac")
    assert (result["title"], result["artist"], words(result)) == ("Grace", "Bo", "one two three")


def test_stems_are_put_beside_the_song_and_named_in_it(karaoke, voice):
    Path("stems").mkdir()
    soundfile.write("stems/voice.flac", voice, RATE)
    soundfile.write("band.flac", 0 * voice, RATE)
    karaoke("--vocals", "stems/voice.flac", "--instrumental", "band.flac")
    chart = read_piece(MADE).chart
    assert (chart.audio, chart.vocals, chart.instrumental) == ("song.wav", "song.vocals.flac", "band.flac")
    assert Path(chart.vocals).read_bytes() == Path("stems/voice.flac").read_bytes()


def test_the_song_of_a_read_only_folder_is_kept_with_the_history(karaoke, monkeypatch):
    monkeypatch.setattr(making.os, "access", lambda path, mode, **_: Path(path) != Path())
    assert words(karaoke()[0]) == "la la la"
    assert [path.name for path in Path().iterdir()] == ["song.wav"]
    assert karaoke()[1] == ""
    assert [(entry.is_recording, entry.has_audio) for entry in scan(Path()).entries] == [(False, True)]


def test_with_no_network_the_download_is_announced_and_the_song_is_made_without_it(karaoke, monkeypatch):
    def offline(name, is_local):
        raise OSError("We couldn't connect to the hub. Check your connection.")

    monkeypatch.setattr(speech_model, "is_installed", lambda: True)
    monkeypatch.setattr(speech_model, "_load", offline)
    Path("song.txt").write_text("one two three")
    result, said = karaoke()
    assert words(result) == "one two three"
    assert "(380 MB) from huggingface.co" in said
    assert "cannot be loaded (We couldn't connect to the hub), so the words follow the notes alone" in said


def test_a_recording_in_which_nobody_sings_makes_no_song(tmp_path):
    soundfile.write(path := tmp_path / "quiet.wav", np.zeros(RATE), RATE)
    with pytest.raises(IntonaError, match="nobody sings"):
        making.Making(path, making.ChartSources()).make(440, lambda share: None)
    assert list(tmp_path.iterdir()) == [path]
