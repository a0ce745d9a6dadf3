"""A voice through real PortAudio into `intona midi`, and its notes out of a real MIDI port."""

import io
import json
import signal

import mido
import numpy as np
import pytest
import soundfile

from intona import load_config
from intona.apps.instrument.performance import performance_midi
from intona.config import preset_names
from intona.dsp.singer import sing
from intona.model.note import PartNote
from tools.rig.notes import delays_s, lead_frames, note_ons, read_performance, unpaired
from tools.rig.program import wait_until

pytestmark = pytest.mark.jack

RATE = 48_000
KEYS = [60, 64, 67]
MANY_KEYS = ("--legato", "--chords", "--mpe", "--key", "A minor")


def phrase(keys=KEYS, rate=RATE):
    notes = [PartNote.at_pitch(0.4 * n, 0.4 * n + 0.3, key) for n, key in enumerate(keys)]
    return sing(notes, rate, duration_s=0.4 * len(keys) + 0.1)


def keys_of(messages):
    return [message.data[1] for message in note_ons(messages)]


def hold_a_note(studio, key=57):
    before = len(note_ons(studio.midi))
    studio.sing(sing([PartNote.at_pitch(0, 5, key)], 16_000), 16_000, duration_s=60)
    wait_until(lambda: key in keys_of(studio.midi)[before:], "the note")


def finish(studio, run):
    studio.wait_sung()
    run.signal(signal.SIGINT)
    assert run.wait() == 0, run.stderr
    studio.wait(0.02)


def test_a_voice_plays_the_virtual_port_with_the_tuner_on_screen(studio, tmp_path):
    take, performance, sung = tmp_path / "take.wav", tmp_path / "take.mid", phrase()
    run = studio.launch("midi", "--input", "singer", "--record", take, "--record", performance, terminal=True)
    studio.sing(sung, RATE)
    studio.wait_sung()
    run.wait_for("singer → Intona")
    run.press("\x03")
    assert run.wait() == 0
    assert run.echoes

    assert keys_of(studio.midi) == keys_of(read_performance(performance)) == KEYS
    assert unpaired(studio.midi) == 0
    # The synth was connected after the port opened, and still learns the bend range before the first note.
    before = [m.data.hex() for m in studio.midi if m.time_s <= note_ons(studio.midi)[0].time_s]
    assert "b06500 b06400 b00602" in " ".join(before)
    lead = lead_frames(take, sung)
    assert soundfile.read(take)[0][lead : lead + len(sung)] == pytest.approx(sung, abs=1e-6)
    assert delays_s(studio.midi, performance, lead / RATE).min() > -0.006, "a note came before its sound"


def test_the_port_gets_the_messages_of_the_performance_file(studio, tmp_path):
    take, joined = (
        tmp_path / "take.wav",
        [PartNote.at_pitch(0.3 * n, 0.3 * n + 0.3, key) for n, key in enumerate(KEYS)],
    )
    options = "--legato", "--mpe", "--program", 74, "--record", take
    run = studio.launch("midi", "--input", "singer", "--port", "synth", *options)
    # In 16 bits, which the recording keeps exactly.
    studio.sing(np.round(sing(joined, RATE, duration_s=1.4) * 2**15) / 2**15, RATE)
    finish(studio, run)
    config = load_config(midi={"legato": True, "mpe": True, "program": 74})
    file = mido.MidiFile(file=io.BytesIO(performance_midi(take, config)))
    assert len(note_ons(studio.midi)) == len(KEYS)
    assert [m.data for m in studio.midi] == [bytes(m.bytes()) for m in file if not m.is_meta]


def test_every_key_pressed_in_mid_note_leaves_no_note_stuck(studio, tmp_path):
    run = studio.launch("midi", "--input", "singer", *MANY_KEYS, terminal=True, cwd=tmp_path)
    hold_a_note(studio)
    run.wait_for("sent   A3   C4   E4")
    presses = [
        ("r", "● REC"),
        ("\x1b[A", "sent   A4   C5   E5"),
        (" ", "MUTED"),
        (" \x1b[B", "sent   A3   C4   E4"),
        ("m", "sent   A3   C#4   E4"),
        ("l", "lock off"),
        ("\x1b[C\x1b[D", "lock on"),
        ("e", "response steady"),
        ("r", "r record"),
        ("p", "sent\n"),
    ]
    for keys, shown in presses:
        run.press(keys)
        run.wait_for(shown, 30)
    run.press("q")
    assert run.wait() == 0
    studio.wait(0.02)
    assert unpaired(studio.midi) == unpaired(read_performance(tmp_path / "take.mid")) == 0


def test_the_monitor_and_the_click_sound_and_are_not_taken_for_the_singer(studio):
    studio.loop_back(0.03, 0.5)
    options = "--output", "speakers", "--monitor", "--bpm", 240, "--latency-ms", 30
    run = studio.launch("midi", "--input", "singer", *options)
    studio.wait(0.8)
    assert studio.played().any()
    assert not note_ons(studio.midi)
    studio.sing(sing([PartNote.at_pitch(0, 0.8, 57)], RATE, duration_s=1.8), RATE)
    studio.wait_sung()
    assert (set(keys_of(studio.midi)), unpaired(studio.midi)) == ({57}, 0)
    assert abs(np.fft.rfft(studio.played()[-2 * RATE :, 0])).argmax() / 2 == pytest.approx(220, abs=5)
    finish(studio, run)


def test_sigterm_in_mid_note_ends_it(studio):
    run = studio.launch("midi", "--input", "SING", "--port", "synth", "--channel", 3, "--transpose", 12)
    studio.sing(sing([PartNote.at_pitch(0, 5, 57)], 16_000), 16_000)
    wait_until(lambda: note_ons(studio.midi), "the note")
    run.signal(signal.SIGTERM)
    assert run.wait() == 0
    studio.wait(0.02)
    assert note_ons(studio.midi)[0].data[:2] == bytes([0x92, 69])
    assert unpaired(studio.midi) == 0


def test_after_a_kill_the_takes_open_and_the_next_start_silences_the_port(studio, tmp_path):
    takes = [tmp_path / name for name in ("take.wav", "take.flac", "take.mid")]
    run = studio.launch(
        "midi",
        "--input",
        "singer",
        "--port",
        "synth",
        "--legato",
        "--chords",
        *(f"--record={take}" for take in takes),
    )
    hold_a_note(studio)
    studio.wait(1.3)
    sung_s = studio.time_s
    run.signal(signal.SIGKILL)
    run.wait()
    for take in takes[:2]:
        assert np.count_nonzero(soundfile.read(take)[0]) / RATE > sung_s - 1
    assert keys_of(read_performance(takes[2])) == [64, 61, 57]
    assert unpaired(read_performance(takes[2])) == 0

    assert unpaired(studio.midi) == 3
    studio.sing(np.zeros(RATE, np.float32), RATE)
    studio.wait_unheard()
    count = len(studio.midi)
    studio.launch("midi", "--input", "singer", "--port", "synth")
    wait_until(lambda: bytes([0xB0, 123, 0]) in [m.data for m in studio.midi[count:]], "all notes off")


def test_when_the_server_dies_the_take_is_safe_and_nothing_hangs(studio, tmp_path):
    take, performance = tmp_path / "take.wav", tmp_path / "take.mid"
    run = studio.launch(
        "midi", "--input", "singer", "--record", take, "--record", performance, "--json", *MANY_KEYS
    )
    hold_a_note(studio)
    sung_s = studio.time_s
    studio.stop_server()
    assert run.wait(20) == 1
    assert "--reconnect" in run.stderr.splitlines()[-1]
    assert all(line.startswith("intona: ") for line in run.stderr.splitlines())
    assert unpaired(read_performance(performance)) == 0
    kinds = [json.loads(line)["event"] for line in run.stdout.splitlines()]
    assert kinds.count("note_on") == kinds.count("note_off") == 1
    assert np.count_nonzero(soundfile.read(take)[0]) / RATE > sung_s - 0.02


def test_reconnect_outlives_the_server(studio):
    run = studio.launch("midi", "--input", "singer", "--port", "synth", "--reconnect")
    studio.stop_server()
    run.wait_for("Waiting for it to come back")
    studio.start_server()
    studio.wait_listening(run)
    wait_until(lambda: studio.midi and studio.synth_is_connected, "the port")
    studio.sing(phrase(), RATE)
    finish(studio, run)
    assert keys_of(studio.midi) == KEYS
    assert unpaired(studio.midi) == 0


def test_a_vanished_midi_port_is_an_error(studio):
    run = studio.launch("midi", "--input", "singer", "--port", "synth")
    studio.unplug("synth")
    assert run.wait(20) == 1
    assert 'the MIDI port "synth:in" has gone' in run.stderr


def test_reconnect_outlives_the_synth_and_silences_it(studio):
    run = studio.launch("midi", "--input", "singer", "--port", "synth", "--reconnect", *MANY_KEYS)
    hold_a_note(studio)
    studio.unplug("synth")
    run.wait_for("Waiting for it to come back")
    count = len(studio.midi)
    studio.plug_in_synth()
    wait_until(lambda: studio.midi[count:], "the port")
    studio.sing(phrase(), RATE)
    finish(studio, run)
    assert studio.midi[count].data == bytes([0xB1, 123, 0])
    assert keys_of(studio.midi[count:]) == [67, 64, 60, 71, 67, 64, 74, 71, 67]
    assert unpaired(studio.midi[count:]) == 0


def test_a_stalled_terminal_stops_neither_the_notes_nor_the_exit(studio):
    run = studio.launch("midi", "--input", "singer", "--port", "synth", terminal=True)
    run.wait_for("Intona")
    run.stall()
    studio.sing(phrase(), RATE)
    studio.wait_sung()
    run.signal(signal.SIGTERM)
    assert run.wait(20) == 0
    assert keys_of(studio.midi) == KEYS
    assert "G4  " not in run.text.splitlines()[2], "the terminal did not stall"
    assert run.echoes


def test_closing_the_terminal_ends_the_note_and_keeps_the_take(studio, tmp_path):
    take = tmp_path / "take.flac"
    run = studio.launch(
        "midi", "--input", "singer", "--port", "synth", "--record", take, *MANY_KEYS, terminal=True
    )
    hold_a_note(studio)
    run.hang_up()
    assert run.wait(20) == 0
    studio.wait(0.02)
    assert unpaired(studio.midi) == 0
    assert soundfile.read(take)[0].any()


@pytest.mark.parametrize(("rate", "period"), [(8_000, 64), (192_000, 1024)])
def test_one_input_of_many_at_the_devices_own_rate(open_studio, rate, period):
    studio = open_studio(rate, period)
    studio.plug_in("interface", 4)
    run = studio.launch("midi", "--input", "interface", "--input-channel", 3, listens_to="interface")
    channels = [phrase([key], rate) for key in (50, 55, 62, 69)]
    studio.sing(np.column_stack(channels), rate, device="interface")
    finish(studio, run)
    assert keys_of(studio.midi) == [62]


@pytest.mark.parametrize(
    "preset",
    [
        name if name in ("solo", "classic") else pytest.param(name, marks=pytest.mark.slow)
        for name in preset_names()
    ],
)
def test_every_preset_keeps_up(studio, preset):
    studio.plug_in("interface", 4)
    run = studio.launch(
        "midi", "--input", "interface", "--preset", preset, listens_to="interface", terminal=True
    )
    key = 84 if preset == "whistle" else 64
    # Longer than the backlog that counts as an overrun.
    studio.sing(sing([PartNote.at_pitch(0, 1.2, key)], 16_000, duration_s=1.4), 16_000, device="interface")
    finish(studio, run)
    assert "skipped" not in run.stderr
    assert key in keys_of(studio.midi)
    assert unpaired(studio.midi) == 0


def test_devices_lists_what_can_be_named(studio, launch):
    run = launch("devices", env=studio.env)
    assert (run.wait(), run.stderr) == (0, "")
    microphones, rest = run.stdout.split("Speakers")
    assert "singer  (JACK Audio Connection Kit, 1 channel, 48000 Hz)" in microphones
    assert "speakers" in rest
    assert "synth:in" in rest


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (["--input", "singr"], 'no input device matches "singr". Closest: "singer"'),
        (["--port", "sinth"], 'no MIDI port matches "sinth". Closest: "synth:in"'),
        (["--input", "singer", "--input-channel", 2], '"singer" has no channel 2'),
    ],
)
def test_an_unknown_name_gets_one_line(studio, launch, option, message):
    run = launch("midi", *option, env=studio.env)
    assert run.wait() == 1
    assert message in run.stderr
    assert run.stderr.count("\n") == 1
