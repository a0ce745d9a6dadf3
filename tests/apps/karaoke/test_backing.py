from dataclasses import replace

import numpy as np
import pytest
import soundfile

from intona.apps.karaoke.backing import count_in, load_backing
from intona.apps.transcribe.transcription import transcribe
from tools.benchmark.simulated.takes import RATE, amazing_grace


@pytest.fixture
def song(tmp_path):
    tone = np.sin(2 * np.pi * 440 * np.arange(44_100) / 44_100)
    soundfile.write(tmp_path / "Full.WAV", np.column_stack([0.5 * tone, 0.1 * tone]), 44_100)
    soundfile.write(tmp_path / "band.wav", 0.2 * tone, 44_100)
    (tmp_path / "broken.mp3").write_bytes(b"")
    return replace(
        amazing_grace(), path=tmp_path / "song.txt", audio="full.wav", instrumental="band.wav", end_s=6.0
    )


def test_the_instrumental_comes_first_and_the_original_keeps_its_stereo(song):
    band, original = (load_backing(song, RATE, choice) for choice in ("instrumental", "original"))
    assert band.samples.max(axis=0) == pytest.approx([0.2], abs=0.01)
    assert original.samples.max(axis=0) == pytest.approx([0.5, 0.1], abs=0.01)
    assert len(original.samples) == pytest.approx(RATE, abs=20)
    assert band.notice is original.notice is None


def test_a_missing_instrumental_falls_back_to_the_original(song):
    assert load_backing(replace(song, instrumental="gone.wav"), RATE).notice.startswith(
        "playing the original"
    )


@pytest.mark.parametrize(
    ("audio", "why"),
    [("gone.mp3", "missing"), ("broken.mp3", "empty"), ("../a.mp3", "outside"), ("", "no audio")],
)
def test_without_its_audio_a_song_gets_a_guide_and_says_why(song, audio, why):
    backing = load_backing(replace(song, audio=audio, instrumental=""), RATE)
    assert backing.is_guide
    assert "guide" in backing.notice
    assert why in backing.notice


def test_the_guide_plays_the_melody_after_a_count_in(song):
    backing = load_backing(song, RATE, "guide")
    heard = transcribe(backing.samples, RATE).notes
    assert [note.key for note in heard] == [note.key for note in song.parts[0].notes if note.onset_s < 6]
    assert [time_s for time_s, _ in count_in(song, backing, RATE)] == pytest.approx([-1.1, -0.4, 0.3])
