"""`tune`, `midi`, `demo` and `devices` in-process, on files and on a stand-in for faulty devices."""

import json
import os
import sys
from pathlib import Path

import pytest
import soundfile

from intona.apps.demo_singer import demo_notes
from intona.cli.main import main
from intona.devices.audio import microphone
from intona.dsp.singer import sing
from intona.formats.midi.sequence import parse_sequence
from intona.model.note import PartNote

RATE = 16_000


@pytest.fixture
def take(tmp_path):
    """Its first note starts at sample 0, and its last is cut off."""
    path = tmp_path / "sung.wav"
    soundfile.write(
        path,
        sing([PartNote.at_pitch(0, 0.3, 57), PartNote.at_pitch(0.4, 0.8, 62)], RATE)[: round(0.7 * RATE)],
        RATE,
    )
    return str(path)


@pytest.fixture
def device_with(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "fake_portaudio"), prepend=os.pathsep)
    return lambda fault: monkeypatch.setenv("FAKE_FAULT", fault)


def notes_in(output):
    events = map(json.loads, output.splitlines())
    return [(event["event"], event["key"]) for event in events if event["event"] in ("note_on", "note_off")]


def keys_in(path):
    return [note.key for note in parse_sequence(Path(path).read_bytes(), str(path)).notes]


def test_the_demo_hears_every_note_without_a_device_or_a_terminal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for module in ("sounddevice", "rtmidi", "supriya_midi"):
        monkeypatch.setitem(sys.modules, module, None)
    assert main(["demo"]) == 0
    assert keys_in(tmp_path / "demo.mid") == [note.midi for note in demo_notes()]
    assert "32 of 32 notes" in capsys.readouterr().out


def test_a_file_gives_each_note_once_and_takes_never_replace_a_file(take, tmp_path, capsys):
    original = Path(take).read_bytes()
    assert (
        main(["tune", "--file", take, "--json", "--record", take, "--record", str(tmp_path / "a.MID")]) == 0
    )
    out, err = capsys.readouterr()
    assert notes_in(out) == [("note_on", 57), ("note_off", 57), ("note_on", 62), ("note_off", 62)]
    assert keys_in(tmp_path / "a.MID") == [57, 62]
    assert Path(take).read_bytes() == original
    assert (soundfile.read(tmp_path / "sung-2.wav")[0] == soundfile.read(take)[0]).all()
    assert "sung-2.wav" in err


def test_an_unplugged_microphone_is_noticed_though_it_raises_nothing(
    device_with, tmp_path, monkeypatch, capsys
):
    device_with("unplugged")
    monkeypatch.setattr(microphone, "LOST_AFTER_S", 1.0)
    assert main(["tune", "--json", "--record", str(tmp_path / "take.wav")]) == 1
    out, err = capsys.readouterr()
    assert notes_in(out) == [("note_on", 57), ("note_off", 57)]
    assert '"Microphone (USB Audio)" has stopped delivering audio' in err
    info = soundfile.info(tmp_path / "take.wav")
    assert (info.samplerate, info.duration) == (44_100, 0.6), "it works only at its default rate"


def test_overflow_flags_alone_end_no_note(device_with, capsys):
    device_with("false overflows")
    main(["tune", "--json", "--input", "usb"])
    out, err = capsys.readouterr()
    ends_s = [event["time_s"] for event in map(json.loads, out.splitlines()) if event["event"] == "note_off"]
    assert ends_s == [pytest.approx(0.6, abs=0.05)]
    assert "overflows" in err


def test_exact_zeros_are_named_with_their_likely_cause(device_with, capsys):
    device_with("no permission")
    main(["tune"])
    assert f"Only zeros are coming in. {microphone.Microphone.silence_advice}" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="a signal cannot be sent to one process")
def test_a_second_ctrl_c_gives_up_on_a_device_that_never_starts(device_with, capsys):
    device_with("never starts")
    assert main(["tune"]) == 130
    assert capsys.readouterr().err == ""


def test_an_absurd_latency_is_not_believed(device_with):
    device_with("none")
    with microphone.Microphone() as source:
        source.start()
        assert source.latency_s is None


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("no library", "PortAudio is missing"),
        ("no device", "no input device"),
        ("busy", "device unavailable"),
    ],
)
def test_a_device_that_cannot_start_gets_one_line_and_leaves_no_empty_take(
    device_with, tmp_path, capsys, fault, message
):
    device_with(fault)
    assert main(["tune", "--record", str(tmp_path / "take.wav")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "take.wav").exists()


@pytest.mark.parametrize("command", ["midi", "devices"])
def test_without_rtmidi_the_remedy_is_named(monkeypatch, capsys, command):
    for module in ("sounddevice", "rtmidi", "supriya_midi"):
        monkeypatch.setitem(sys.modules, module, None)
    assert main([command]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "pip install python-rtmidi" in line


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--record", "take.mp3"], ".wav, .flac or .mid"),
        (["--record", "{take}/take.wav"], "Choose another place"),
        (["--record-notes", "notes.wav"], "End its name in .mid"),
        (["--just", "H"], "is not a key"),
        (["--drone", "C9"], "from C1 to C7"),
        (["--input", "usb"], "Give one of them"),
        (["--input-channel", "0"], "Count from 1"),
        (["--input-channel", "2"], "has no channel 2"),
    ],
)
def test_bad_options_get_one_line(take, capsys, options, message):
    assert main(["tune", "--file", take, *(option.format(take=take) for option in options)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--loudness", "120"], "from 1 to 119"),
        (["--loudness", "64"], "holds notes"),
        (["--brightness", "6"], "sets the bend range"),
        (["--expression", "--brightness", "11"], "both go to 11"),
        (["--program", "129"], "128"),
        (["--bpm", "0"], "20 to 400"),
        (["--bpm", "nan"], "20 to 400"),
        (["--bpm", "90", "--time", "5"], "time signature"),
    ],
)
def test_bad_settings_for_a_synth_get_one_line(take, capsys, options, message):
    assert main(["midi", "--file", take, *options]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_with_neither_port_nor_speakers_the_monitor_says_so_and_the_config_file_is_played(
    take, device_with, tmp_path, monkeypatch, capsys
):
    device_with("no device")
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    config, recording = tmp_path / "synth.toml", tmp_path / "a.mid"
    config.write_text("[midi]\nmonitor = true\ntranspose = 12\nchords = true\n")
    assert (
        main(["midi", "--file", take, "--config", str(config), "--no-chords", f"--record={recording}"]) == 0
    )
    assert keys_in(recording) == [69, 74]
    assert "--monitor cannot be heard: " in capsys.readouterr().err
