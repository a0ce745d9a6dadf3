import json
import os
from contextlib import closing
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile

from intona.apps import charting, song_lyrics
from intona.apps.karaoke import making
from intona.apps.karaoke.host import Host
from intona.apps.karaoke.library import scan
from intona.apps.karaoke.night import Wishes
from intona.cli.main import main
from intona.formats.reading import read_piece
from intona.lyrics import speech_model
from intona.lyrics.lrc import lrc_text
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
    assert (words(result), result["score"] > 9500) == ("la la la", True)
    no_words, made = said.splitlines()
    assert ("has no words" in no_words, "--lyrics" in no_words, made) == (
        True,
        True,
        f'intona: made "{MADE}".',
    )
    assert karaoke()[1] == ""
    Path("song.lrc").write_text("[ar:Ann]\n[00:01.00]one two three")
    os.utime(MADE, (0, 0))
    result, _ = karaoke()
    assert (words(result), result["artist"]) == ("one two three", "Ann")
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
    assert np.array_equal(soundfile.read(chart.vocals)[0], soundfile.read("stems/voice.flac")[0])


def test_the_song_of_a_read_only_folder_is_kept_with_the_history(karaoke, monkeypatch):
    monkeypatch.setattr(song_lyrics, "is_writable", lambda folder: False)
    assert words(karaoke()[0]) == "la la la"
    assert [path.name for path in Path().iterdir()] == ["song.wav"]
    assert karaoke()[1] == ""
    assert [(entry.is_recording, entry.has_audio) for entry in scan(Path()).entries] == [(False, True)]


def test_with_no_network_the_song_is_made_without_the_model_unless_that_was_asked_for(karaoke, monkeypatch):
    def offline(name, announce):
        raise speech_model.NoDownload("the hub is away")

    monkeypatch.delenv("INTONA_SPEECH_MODEL")
    monkeypatch.setattr(charting, "load_model", offline)
    assert main(["karaoke", "song.wav", "--prepare", "--lyrics", "auto"]) == 1
    assert 'has no words, and is sung on "la": the hub is away' in karaoke()[1]
    Path("song.txt").write_text("C   G\none two three")
    os.utime(MADE, (0, 0))
    result, said = karaoke()
    assert words(result) == "one two three"
    assert "the hub is away, so the words follow the notes alone" in said
    assert "as not sung: chords (line 1)" in said


def test_heard_words_are_marked_until_they_are_mended_and_yield_to_a_persons(karaoke):
    def made():
        MADE.unlink(missing_ok=True)
        return words(karaoke()[0]), scan(Path()).entries[0].details

    heard = lrc_text([(1.0, "won too tree", True)], "", "", "en", "a/whisper")
    Path("song.lrc").write_text(heard, newline="\r\n")
    assert made() == ("won too tree", "doubtful heard words")
    Path("song.txt").write_text("do re mi")
    assert made() == ("do re mi", "")
    Path("song.lrc").write_text(heard.replace("won too tree", "one two three"))
    assert made() == ("one two three", "")


def test_a_folder_is_prepared_once_and_what_needs_a_look_is_listed(karaoke, voice, capsys):
    soundfile.write("worded.wav", voice, RATE)
    Path("worded.txt").write_text("one two three")
    soundfile.write("band.wav", np.concatenate([voice[-RATE:], np.zeros(15 * RATE)]), RATE)
    Path("broken.mp3").write_bytes(b"no sound")
    for counts in "2 made, 0 ready", "0 made, 2 ready":
        assert main(["karaoke", ".", "--prepare"]) == 1
        first, failed, *others = capsys.readouterr().out.splitlines()
        assert (first, others) == (
            f"{counts} already. Needs a look:",
            ["  no singer: band.wav", "  no words: song.wav"],
        )
        assert failed.startswith("  failed: ") and "broken.mp3" in failed


@pytest.mark.parametrize("is_queued", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_recording_is_made_in_the_background_once_it_is_queued_or_all_are_wanted(karaoke, is_queued):
    with closing(Host(Wishes(), song_lyrics.ChartSources(), 440)) as host:
        host.stock(scan(Path()))
        assert not host.wanted()
        night, host.makes_ahead = host.night, not is_queued
        if is_queued:
            night.enqueue(0, Wishes())
        host.update()
        host.make(Path("song.wav"), float)
        host.update()
        assert not host.wanted()
    assert (night.entry(0).path, night.state().notice) == (MADE, "song.wav: no words.")


def test_a_recording_in_which_nobody_sings_makes_no_song(tmp_path):
    soundfile.write(path := tmp_path / "quiet.wav", np.zeros(RATE), RATE)
    with pytest.raises(IntonaError, match="nobody sings"):
        making.SongMaker(path, making.ChartSources()).make(440, lambda share: None)
    assert list(tmp_path.iterdir()) == [path]
