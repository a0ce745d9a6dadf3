import json

import numpy as np
import pytest

from intona.apps import doctor
from intona.cli import doctor as command
from intona.cli.main import main
from intona.devices.audio.replay import Replay
from intona.model.errors import IntonaError
from intona.runtime.calibration import Calibration, calibration_path, save_calibration
from intona.runtime.round_trip import probe

RATE = 32_000
TIME_S = np.arange(10 * RATE) / RATE


def room(voice_db=-20, noise_db=-70, delay_s=0.05, sweeps=0.1, hum_db=-200):
    heard = 10 ** (noise_db / 20) * np.random.default_rng(0).standard_normal(len(TIME_S))
    heard += 10 ** (hum_db / 20) * (np.sin(2 * np.pi * 120 * TIME_S) + np.sin(2 * np.pi * 180 * TIME_S))
    heard += 10 ** (voice_db / 20) * 2**0.5 * np.sin(2 * np.pi * 220 * TIME_S) * (TIME_S > 7)
    heard[round(delay_s * RATE) :][: len(probe(RATE))] += sweeps * probe(RATE)
    return heard.clip(-1, 1).astype(np.float32)


def source_of(heard, rate=RATE):
    source = Replay.of_array(np.column_stack([0 * heard, heard]), rate, paced=False, name="mic")
    source.output_name = "speakers"
    return source


def complaints(source):
    findings = doctor.check_sound(source, lambda: None)
    return {each.check: f"{each.found} {each.remedy}" for each in findings if each.status != "ok"}


@pytest.fixture
def calibrated():
    save_calibration(Calibration(input="mic", output="speakers", noise_db=-70, round_trip_ms=50))


@pytest.mark.parametrize(
    ("fault", "check", "words"),
    [
        ({"voice_db": 3}, "level", "Turn the gain down"),
        ({"voice_db": -45}, "level", "-45 dBFS. That is soft"),
        ({"voice_db": -200}, "level", "Nothing rose above"),
        ({"voice_db": -35, "noise_db": -50}, "level", "only 15 dB above the room"),
        ({"voice_db": -10, "noise_db": -40}, "noise", "-40 dBFS, which is noisy"),
        ({"hum_db": -55}, "noise", "mains hum at 60 Hz"),
        ({"noise_db": -200}, "noise", "noise suppression"),
        ({"sweeps": 0}, "delay", "did not hear the sweeps"),
        ({"delay_s": 0.08}, "delay", "80 ms from"),
        ({"delay_s": 0.25}, "delay", "Bluetooth"),
    ],
)
def test_each_fault_is_named_and_nothing_else(calibrated, fault, check, words):
    found = complaints(source_of(room(**fault)))
    assert list(found) == [check]
    assert words in found[check]


def test_a_headset_and_dropouts_are_named(calibrated):
    headset, busy = source_of(room()), source_of(room())
    headset.device_rate, busy.overflows = 16_000, 3
    assert "Bluetooth" in complaints(headset)["microphone"]
    assert "flagged 3 dropouts" in complaints(busy)["microphone"]


@pytest.fixture
def without_midi(monkeypatch):
    def fail():
        raise IntonaError("no MIDI system is running. Start one.")

    monkeypatch.setattr(doctor, "list_ports", fail)


def test_a_good_setup_passes_without_midi_and_nothing_is_saved(without_midi, monkeypatch, capsys):
    monkeypatch.setattr(command, "open_source", lambda *_, **__: source_of(room()))
    assert main(["doctor", "--json"]) == 0
    out, err = capsys.readouterr()
    assert {each["check"]: each["status"] for each in json.loads(out)["findings"]} == {
        **dict.fromkeys(("microphone", "level", "noise"), "ok"),
        **dict.fromkeys(("delay", "midi"), "advice"),
    }
    assert "Run `intona calibrate`" in out
    assert err.count("now sing") == 1
    assert not calibration_path().exists()


def test_a_silent_microphone_fails_and_midi_is_still_tried(without_midi, monkeypatch, capsys):
    monkeypatch.setattr(command, "open_source", lambda *_, **__: source_of(0 * room()))
    assert main(["doctor"]) == 1
    out = capsys.readouterr().out
    assert 'Microphone  fault   "mic" delivers only zeros' in out
    assert "MIDI        advice  No MIDI system is running" in out
