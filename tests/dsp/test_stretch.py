import numpy as np
import pytest

from intona.dsp import stretch
from intona.dsp.centre import centre_of

RATE = 16_000
TIME_S = np.arange(3 * RATE) / RATE


def tone(hz):
    return (0.3 * np.sin(2 * np.pi * hz * TIME_S)).astype(np.float32)


def peak_hz(samples):
    return np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 1 << 18)).argmax() * RATE / (1 << 18)


@pytest.mark.parametrize(("has_wheel", "within_s"), [(True, 0.005), (False, 0.04)])
@pytest.mark.parametrize(("semitones", "speed"), [(-3, 1), (1, 1), (0, 0.7), (12, 0.5)])
def test_a_bass_note_moves_by_the_interval_and_a_beat_keeps_its_time(
    monkeypatch, has_wheel, within_s, semitones, speed
):
    if has_wheel:
        pytest.importorskip("python_stretch")
    else:
        monkeypatch.setattr(stretch, "find_spec", lambda name: None)
    beat = tone(700) * np.exp(-(((TIME_S - 2) / 0.03) ** 2))
    moved = stretch.shift(np.column_stack([tone(110), beat]).astype(np.float32), RATE, semitones, speed)
    assert len(moved) == round(len(TIME_S) / speed)
    assert 1200 * np.log2(peak_hz(moved[RATE // 2 : 2 * RATE, 0]) / 110) == pytest.approx(
        100 * semitones, abs=5
    )
    power = moved[:, 1] ** 2
    assert power @ np.arange(len(power)) / power.sum() / RATE == pytest.approx(2 / speed, abs=within_s)


def test_the_centre_is_the_voice_without_the_bass_or_the_sides():
    voice, bass, guitar = tone(440), tone(55), tone(660)
    centre = centre_of(np.column_stack([voice + bass + guitar, voice + bass]), RATE)
    assert centre[RATE : 2 * RATE, 0] == pytest.approx(voice[RATE : 2 * RATE], abs=0.01)
