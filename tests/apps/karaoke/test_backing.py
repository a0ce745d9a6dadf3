from dataclasses import replace

import numpy as np
import pytest
import soundfile

from intona.apps.karaoke.attempt import Match
from intona.apps.karaoke.backing import count_in, load_backing
from intona.apps.transcribe.transcription import transcribe
from tools.benchmark.simulated.takes import RATE, amazing_grace


@pytest.fixture
def song(tmp_path):
    tone = np.sin(2 * np.pi * 440 * np.arange(44_100) / 44_100)
    soundfile.write(tmp_path / "Full.WAV", np.column_stack([0.5 * tone, 0.1 * tone]), 44_100)
    soundfile.write(tmp_path / "band.wav", 0.2 * tone, 44_100)
    (tmp_path / "broken.mp3").write_bytes(b"")
    return replace(amazing_grace(), path=tmp_path / "song.txt")


def loaded(song, choice="instrumental", **files):
    chart = replace(song.chart, end_s=6.0, **{"audio": "full.wav", "instrumental": "band.wav"} | files)
    return load_backing(Match(replace(song, chart=chart)), RATE, choice)


def test_the_instrumental_comes_first_and_the_original_keeps_its_stereo(song):
    band, original = (loaded(song, choice) for choice in ("instrumental", "original"))
    assert band.samples.max(axis=0) == pytest.approx([0.2], abs=0.01)
    assert original.samples.max(axis=0) == pytest.approx([0.5, 0.1], abs=0.01)
    assert len(original.samples) == pytest.approx(RATE, abs=20)
    assert band.notice is original.notice is None


def test_a_missing_instrumental_falls_back_to_the_original(song):
    assert loaded(song, instrumental="gone.wav").notice.startswith("playing the original")


@pytest.mark.parametrize(
    ("audio", "why"),
    [("gone.mp3", "missing"), ("broken.mp3", "empty"), ("../a.mp3", "outside"), ("", "no audio")],
)
def test_without_its_audio_a_song_gets_a_guide_and_says_why(song, audio, why):
    backing = loaded(song, audio=audio, instrumental="")
    assert backing.is_guide
    assert "guide" in backing.notice
    assert why in backing.notice


def test_the_guide_plays_the_melody_after_a_count_in(song):
    backing = loaded(song, "guide")
    heard = transcribe(backing.samples, RATE).notes
    assert [note.key for note in heard] == [note.key for note in song.parts[0].notes if note.onset_s < 6]
    assert [time_s for time_s, _ in count_in(song, backing)] == pytest.approx([-1.1, -0.4, 0.3])
