import numpy as np
import pytest

from intona.devices.audio.playback import Playback
from intona.devices.audio.replay import Replay

pytestmark = pytest.mark.jack


def test_a_replay_is_heard_at_its_pitch_on_speakers_of_another_rate(studio, monkeypatch):
    for name, value in studio.env.items():
        monkeypatch.setenv(name, value)
    with Replay.of_array(np.zeros(12_000, np.float32), 16_000) as replay:
        replay.add_speakers("speakers", low_latency=True)
        Playback(replay).queue(0.5 * np.sin(2 * np.pi * 440 * np.arange(8000) / 16_000), at_s=0.2)
        replay.start()
        while replay.wait():
            pass
        assert replay.output_error is None
    played = np.trim_zeros(studio.played()[:, 0])
    assert len(played) / studio.sample_rate == pytest.approx(0.5, abs=0.001)
    assert np.abs(np.fft.rfft(played, studio.sample_rate)).argmax() == 440
