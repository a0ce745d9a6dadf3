import numpy as np
import pytest
from scipy.signal import butter, oaconvolve, sosfilt

from intona.cli import calibrate
from intona.cli.main import main
from intona.devices.audio.replay import Replay
from intona.dsp.singer import sing
from intona.model.errors import IntonaError
from intona.model.note import PartNote
from intona.runtime.calibration import Calibration, calibration_path, round_trip_s, save_calibration
from intona.runtime.round_trip import measure, probe

# What the first release wrote. Every later release must read it.
FORMAT_1 = """{"version": 1, "devices": [
  {"input": "USB Mic: Audio (hw:2,0)", "output": "Speakers (2- DAC)",
   "noise_db": -61.5, "round_trip_ms": 48.25}]}"""


def noise(length, level_db):
    return 10 ** (level_db / 20) * np.random.default_rng(0).standard_normal(length)


def delayed(samples, delay_s, rate):
    return np.pad(samples, (round(delay_s * rate), 0))[: len(samples)]


@pytest.mark.parametrize(("rate", "delay_s"), [(8000, 0.0), (16000, 0.93), (44100, 0.0237), (48000, 0.31)])
def test_the_direct_path_is_found_through_a_poor_loudspeaker_in_a_noisy_room(rate, delay_s):
    sound = -np.tanh(8 * sosfilt(butter(2, (500, 3500), "band", fs=rate, output="sos"), probe(rate)))
    room = noise(rate // 2, 0) * 10 ** (-6 * np.arange(rate // 2) / rate)
    room /= np.linalg.norm(room)
    room[0], room[round(0.012 * rate)] = 1, 1.6
    heard = delayed(0.01 * oaconvolve(sound, room)[: len(sound)], delay_s, rate) + noise(len(sound), -40)
    found = measure(heard, rate)
    assert found.delay_s == pytest.approx(delay_s, abs=0.001)
    assert found.noise_db == pytest.approx(-40, abs=0.5)


def test_noise_clicks_and_singing_are_not_taken_for_sweeps():
    hiss = noise(len(probe(16000)), -50)
    clicks = hiss + (np.arange(len(hiss)) % 16000 == 900)
    voice = hiss + sing(
        [PartNote.at_pitch(n / 2, n / 2 + 0.4, 50 + n, "ta") for n in range(12)], duration_s=len(hiss) / 16000
    )
    assert [measure(heard, 16000).delay_s for heard in (hiss, clicks, voice)] == [None] * 3


def test_a_file_of_format_1_serves_a_device_that_was_plugged_in_elsewhere():
    calibration_path().write_text(FORMAT_1, "utf-16")
    save_calibration(Calibration(input="other", output="Speakers (DAC)", noise_db=-50, round_trip_ms=200))
    assert round_trip_s("USB Mic: Audio (hw:1,0)", "Speakers (3- DAC)") == 0.04825
    assert round_trip_s("other", "Speakers (DAC)") == 0.2
    assert round_trip_s("other", "Speakers (DAC)", override_ms=0) == 0
    assert round_trip_s("other", "headphones") is None


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"version": 2}', "newer"), (FORMAT_1[:60], "damaged"), (FORMAT_1.replace("48.25", "-5"), "damaged")],
)
def test_a_newer_or_damaged_file_is_never_overwritten(text, message):
    calibration_path().write_text(text)
    with pytest.raises(IntonaError, match=message):
        save_calibration(Calibration(input="a", output="b", noise_db=-50))
    assert calibration_path().read_text() == text


@pytest.mark.parametrize("delay_ms", [-1, 5000, float("nan")])
def test_an_impossible_delay_is_refused(delay_ms):
    with pytest.raises(IntonaError, match="Give 0 to 1000"):
        round_trip_s("a", "b", delay_ms)


def test_a_failed_calibration_names_its_cause_and_keeps_the_earlier_delay(monkeypatch, capsys):
    def calibrate_on(heard):
        stereo = np.stack([np.zeros(len(heard)), heard], axis=1).astype(np.float32)
        monkeypatch.setattr(
            calibrate, "open_source", lambda *_, **__: Replay.of_array(stereo, 16000, False, "mic")
        )
        return main(["calibrate"]), "".join(capsys.readouterr())

    sweeps = np.pad(probe(16000), (0, 8000))
    hiss = noise(len(sweeps), -60)
    slipping = np.r_[delayed(sweeps, 0.05, 16000)[:54000], delayed(sweeps, 0.09, 16000)[54000:]]
    for heard, status, words in [
        (delayed(sweeps, 0.05, 16000) + hiss, 0, "Room noise  -60 dBFS\nRound trip  50.0 ms"),
        (hiss, 1, "did not hear the sweeps"),
        (slipping + hiss, 1, "would not hold still (50, 50, 90, 90 ms)"),
        (0 * hiss, 1, "only silence"),
    ]:
        found, said = calibrate_on(heard)
        assert (found, words in said) == (status, True), said
        assert round_trip_s("mic", "") == 0.05
