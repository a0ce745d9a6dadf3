import numpy as np
import pytest
import soundfile

from intona.formats.audio.file import read_audio
from intona.runtime import audio_recorder as recorder
from intona.runtime.audio_recorder import AUDIO_WRITERS

NOISE = np.random.default_rng(0).uniform(-1, 1, (10_001, 3)).astype(np.float32)


@pytest.mark.parametrize(("suffix", "frames_before_closing"), [(".wav", 10_001), (".flac", 8192)])
def test_a_take_opens_before_it_is_closed_and_is_whole_after(tmp_path, suffix, frames_before_closing):
    path = tmp_path / f"take{suffix}"
    writer = AUDIO_WRITERS[suffix](path, 44_100, 3)
    for block in (NOISE[:333], NOISE[:0], NOISE[333:]):
        writer.write(block)
    assert np.allclose(soundfile.read(path)[0], NOISE[:frames_before_closing], atol=2**-23)
    writer.close()
    samples, rate = read_audio(path)
    assert rate == 44_100
    assert np.allclose(samples, NOISE, atol=2**-23)


def test_a_take_that_outgrows_wav_becomes_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_RIFF_LIMIT", 1000)
    writer = recorder.WavWriter(tmp_path / "take.wav", 48_000, 3)
    writer.write(NOISE)
    writer.close()
    assert soundfile.info(tmp_path / "take.wav").format == "RF64"
    assert np.allclose(soundfile.read(tmp_path / "take.wav")[0], NOISE, atol=2**-23)


def test_overs_are_clipped_and_never_wrap(tmp_path):
    writer = recorder.WavWriter(tmp_path / "take.wav", 48_000, 1)
    writer.write(np.float32([[1], [3], [-3], [np.nan], [np.inf]]))
    writer.close()
    assert soundfile.read(tmp_path / "take.wav")[0] == pytest.approx([1, 1, -1, 0, 1], abs=1e-6)
