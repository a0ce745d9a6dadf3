import subprocess
import sys

import numpy as np
import pytest

from intona import Engine, IntonaError, Note, NoteOn, Pitch, load_config
from intona.analysis.notes.trigger import CueFrame, Trigger
from intona.dsp.singer import sing
from intona.model.note import PartNote

TUNE = [PartNote.at_pitch(0.1, 0.4, 57), PartNote.at_pitch(0.5, 0.8, 64)]
SONG = sing(TUNE, duration_s=0.9)


def hear(samples, rate=16000, **settings):
    engine = Engine(load_config(**settings), rate)
    return engine.push(samples) + engine.flush()


def of_kind(events, kind):
    return [event for event in events if type(event) is kind]


def assert_is_the_tune(events):
    assert [event.key for event in of_kind(events, NoteOn)] == [57, 64]
    notes = [(note.time_s, note.midi) for note in of_kind(events, Note)]
    assert np.array(notes) == pytest.approx(np.array([(0.1, 57), (0.5, 64)]), abs=0.025)


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 44101, 48000, 192000])
def test_any_sample_rate_gives_the_same_notes(rate):
    assert_is_the_tune(hear(sing(TUNE, rate, duration_s=0.9), rate))


@pytest.mark.parametrize(
    "samples",
    [
        (SONG * 2**15).astype(np.int16),
        (SONG * 2**15).astype(">i2"),
        (SONG * 2**31).astype(np.int32),
        (SONG * 128 + 128.5).astype(np.uint8),
        SONG.tolist(),
        np.frombuffer(SONG.tobytes(), np.float32),
        SONG + 0.5,
        np.column_stack((SONG, SONG)),
        np.column_stack((SONG, -SONG)),
        np.column_stack((0 * SONG, SONG)),
        np.array([0 * SONG, -SONG, 0 * SONG, SONG, 0 * SONG, SONG]).T,
    ],
    ids=[
        "int16",
        "big-endian",
        "int32",
        "uint8",
        "list",
        "read-only",
        "DC",
        "stereo",
        "opposed",
        "one side",
        "six",
    ],
)
def test_every_form_of_the_same_audio_gives_the_same_notes_at_the_same_level(samples):
    events = hear(samples)
    assert_is_the_tune(events)
    assert [note.level_db for note in of_kind(events, Note)] == pytest.approx([-20, -20], abs=1)


@pytest.mark.parametrize("fault", [np.nan, np.inf, -np.inf, 1e300])
def test_a_broken_sample_spoils_nothing_and_the_input_is_left_alone(fault):
    samples = SONG.astype(float)
    samples[[0, 4000, 7000]] = fault
    events = hear(samples)
    assert_is_the_tune(events)
    assert np.isfinite([(p.f0_hz, p.confidence, p.level_db) for p in of_kind(events, Pitch)]).all()
    np.testing.assert_equal(samples[4000], fault)


def test_the_caller_may_use_its_buffer_again():
    engine, buffer, events = Engine(load_config(), 16000), np.empty(48, np.float32), []
    for block in SONG.reshape(-1, 48):
        buffer[:] = block
        events += engine.push(buffer)
    assert events + engine.flush() == hear(SONG)


def test_stereo_does_not_depend_on_block_size():
    stereo = np.column_stack((SONG, -0.5 * np.roll(SONG, 2)))
    engine = Engine(load_config(), 16000)
    events = [event for block in np.array_split(stereo, 77) for event in engine.push(block)]
    assert events + engine.flush() == hear(stereo)


def test_keys_follow_a4_and_hertz_do_not():
    events = hear(SONG, a4_hz=415.3)
    assert [note.key for note in of_kind(events, Note)] == [58, 65]
    assert [event.key for event in of_kind(events, NoteOn)] == [58, 65]
    assert of_kind(events, Pitch)[25].f0_hz == pytest.approx(220, abs=0.1)


@pytest.mark.parametrize(
    "samples",
    [np.zeros((2, 1000)), np.zeros((4, 2, 2)), np.zeros((4, 0)), np.zeros(4, complex), [1, 2], "text"],
)
def test_what_is_not_audio_is_refused(samples):
    with pytest.raises(IntonaError, match="Give"):
        hear(samples)


@pytest.mark.parametrize("rate", [0, 7999, 10**6, float("nan")])
def test_a_rate_out_of_range_is_refused(rate):
    with pytest.raises(IntonaError, match="8000"):
        hear(SONG, rate)


def test_the_engine_loads_no_device_terminal_or_signal_library():
    script = "import sys, intona; intona.Engine(intona.load_config(), 48000); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert not {"sounddevice", "rtmidi", "rich", "typer", "scipy.signal", "torch"} & set(modules.split())


def test_a_trigger_fed_with_the_cue_frames_sends_the_engines_notes():
    config, audio = load_config(), np.float32(0.2 * (220 * np.arange(8000) / 16000 % 1 - 0.5))
    engine, trigger, replayed = Engine(config, 16000, cues=True), Trigger(config.trigger, "voice"), []
    events = engine.push(audio)
    for frame in (event for event in events if type(event) is CueFrame):
        trigger.push(frame.cue, frame.level_db, frame.decided_s, replayed)
    assert [note_on.key for note_on in replayed] == [57]
    assert replayed == [event for event in events if type(event) is NoteOn]
    assert [event for event in events if type(event) is not CueFrame] == Engine(config, 16000).push(audio)
