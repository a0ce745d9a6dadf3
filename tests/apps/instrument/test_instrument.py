"""The instrument in a session whose audio the test hands over."""

import io
from queue import SimpleQueue

import mido
import numpy as np
import pytest
import soundfile

from intona import Engine, Note, NoteOn, load_config
from intona.apps.instrument.app import Command, Instrument
from intona.apps.instrument.performance import performance_midi
from intona.apps.tuner.app import Tuner
from intona.devices.audio.source import Source, make_rings
from intona.dsp.singer import sing
from intona.model.note import PartNote
from intona.runtime.echo import EchoOnDemand
from intona.runtime.metronome import Metronome
from intona.runtime.monitor import Monitor
from intona.runtime.performance import MidiSink
from intona.runtime.recorders import Recording
from intona.runtime.session import Session
from intona.runtime.synth import Synth
from intona.ui.terminal.instrument import InstrumentView
from intona.ui.terminal.loop import Status

RATE, BLOCK = 16_000, 160
ECHO_S = 0.03
HELD = sing([PartNote.at_pitch(0, 4, 61)], RATE)
PHRASE = sing(
    [PartNote.at_pitch(0.3, 0.6, 60), PartNote.at_pitch(0.6, 0.9, 64.3), PartNote.at_pitch(1.1, 1.5, 67)],
    RATE,
    duration_s=2,
)


class Room(Source):
    """A microphone that hears what the test sings, and the speakers at `echo_gain`."""

    output_name = "speakers"

    def __init__(self, echo_gain=0.0):
        super().__init__("room", RATE, make_rings(RATE, 1))
        self._echo_gain, self._blocks, self._done = echo_gain, SimpleQueue(), SimpleQueue()

    def sing(self, samples):
        for block in [*samples[: len(samples) // BLOCK * BLOCK].reshape(-1, BLOCK), "done"]:
            self._blocks.put(block)
        self._done.get(timeout=60)

    def wait(self):
        while isinstance(block := self._blocks.get(), str):
            self._done.put(True)
        if block is not None:
            start = max(0, self.heard.written - round(ECHO_S * RATE))
            self.heard.write(
                block[:, None] + self._echo_gain * self.to_play.read(start, start + BLOCK)[:, :1]
            )
        return block is not None

    def start(self):
        pass

    def close(self):
        self._blocks.put(None)


class Port(MidiSink):
    def __init__(self):
        self.messages = []

    def play(self, messages):
        self.messages += [mido.Message.from_bytes(message, time=time_s) for time_s, message in messages]

    def send(self, events):
        pass

    def close(self):
        pass

    @property
    def held(self):
        keys = []
        for message in self.messages:
            if message.type.startswith("note"):
                (keys.append if message.type == "note_on" else keys.remove)((message.note, message.channel))
        return sorted(key for key, _ in keys)


def timed(file):
    times_s = np.cumsum([message.time for message in file])
    return [message.copy(time=time_s) for message, time_s in zip(file, times_s, strict=True)]


def of(kind, field, messages):
    return [getattr(message, field) for message in messages if message.type == kind]


def instrument(room, *sinks, recording=Recording(), process=None, **config):  # noqa: B008 (a tuple)
    config = load_config(**config)
    session = Session(room, config, sinks=sinks, record=recording, process=process)
    return session, Instrument(session, Tuner(session.parts, config), recording)


@pytest.mark.parametrize("midi", [{}, {"legato": True, "mpe": True}, {"legato": True, "chords": True}])
def test_each_key_acts_in_mid_note_and_the_screen_shows_what_is_sent(midi):
    room, port = Room(), Port()
    session, app = instrument(room, port, midi=midi)
    steps = [
        (Command.OCTAVE_UP, 73, "octave +1"),
        (Command.MUTE, None, "MUTED"),
        (Command.OCTAVE_DOWN, None, "octave +0"),
        (Command.MUTE, 61, "sent   C#4"),
        (Command.KEY_DOWN, 61, "lock on   ←→ m key B major"),
        (Command.KEY_UP, (60, 62), "key C major"),
        (Command.MAJOR_OR_MINOR, (60, 62), "key C minor"),
        (Command.LOCK, 61, "lock off   ←→ m key C minor"),
        (Command.RESPONSE, 61, "response steady"),
        (Command.LOCK, (60, 62), "lock on   ←→ m key C minor"),
        (Command.PANIC, None, "sent\n"),
    ]
    with session, room:
        room.sing(HELD[: RATE // 2])
        for piece, (command, lowest, shown) in zip(
            HELD[RATE // 2 :][:17600].reshape(11, -1), steps, strict=True
        ):
            app.handle(command)
            room.sing(piece)
            assert min(port.held, default=None) in (lowest if isinstance(lowest, tuple) else [lowest]), (
                command
            )
            assert app.state().sent_keys == port.held
            assert shown in str(InstrumentView("").draw(app.state(), 80, 24, Status())), command
    assert 120 in of("control_change", "control", port.messages)


@pytest.mark.parametrize("midi", [{}, {"legato": True, "loudness": 11, "brightness": 1, "program": 81}])
def test_the_port_the_recording_and_the_performance_file_hold_the_same_messages(tmp_path, midi):
    room, port, sung = Room(), Port(), PHRASE[: round(1.3 * RATE)]
    session, _ = instrument(room, port, recording=Recording([tmp_path / "a.mid"]), midi=midi)
    with session, room:
        room.sing(sung)
    soundfile.write(tmp_path / "a.wav", sung, RATE, "FLOAT")
    offline = mido.MidiFile(file=io.BytesIO(performance_midi(tmp_path / "a.wav", load_config(midi=midi))))
    assert len(of("note_on", "note", port.messages)) == 3
    for file in (offline, mido.MidiFile(tmp_path / "a.mid")):
        messages = [message for message in timed(file) if not message.is_meta]
        assert [m.bytes() for m in messages] == [m.bytes() for m in port.messages]
        assert [m.time for m in messages] == pytest.approx([m.time for m in port.messages], abs=0.001)


def test_an_overrun_ends_every_key():
    room, port = Room(), Port()
    session, _ = instrument(room, port, midi={"legato": True, "chords": True, "mpe": True})
    with session, room:
        room.sing(HELD[: RATE // 2])
        assert len(port.held) == 3
        room.heard.write(HELD[: 2 * RATE, None])
        room.sing(np.zeros(BLOCK, np.float32))
        assert (session.overruns, port.held) == (1, [])


def test_without_bend_the_notes_are_the_engines(tmp_path):
    soundfile.write(tmp_path / "a.wav", PHRASE, RATE, "FLOAT")
    config = load_config(midi={"bend": False}, tuning={"key": "D"})
    sent = timed(mido.MidiFile(file=io.BytesIO(performance_midi(tmp_path / "a.wav", config))))
    expected = [event for event in Engine(config, RATE).push(PHRASE) if type(event) is NoteOn]
    assert of("note_on", "note", sent) == [event.key for event in expected] != []
    assert of("note_on", "time", sent) == pytest.approx([event.decided_s for event in expected], abs=0.001)


def test_a_recording_that_stops_in_mid_note_ends_at_rest_and_the_next_has_its_own_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    room, port = Room(), Port()
    session, app = instrument(room, port, midi={"loudness": 11})
    with session, room:
        for piece in np.split(PHRASE, [3200, 12_800, 13_600]):
            room.sing(piece)
            app.handle(Command.RECORD)
    first, second = timed(mido.MidiFile("take.mid")), timed(mido.MidiFile("take-2.mid"))
    assert soundfile.read("take.wav")[0] == pytest.approx(PHRASE[3200:12_800], abs=1e-6)
    assert of("note_on", "time", first) == pytest.approx([0.1, 0.4], abs=0.06)
    assert of("note_off", "time", first)[-1] == pytest.approx(0.6, abs=0.011)
    assert (of("pitchwheel", "pitch", first)[-1], [m.value for m in first if m.is_cc(11)][-1]) == (0, 127)
    assert of("note_on", "note", second) == of("note_off", "note", second) == [67]


def test_the_click_as_the_microphone_hears_it_falls_on_the_files_beats(tmp_path):
    room, metronome = Room(echo_gain=1.0), Metronome.of(150, "3/4")
    recording = Recording([tmp_path / "a.wav", tmp_path / "a.mid"], [tmp_path / "notes.mid"], metronome)
    session, app = instrument(room, Monitor(room, None, metronome, ECHO_S), recording=recording)
    with session, room:
        room.sing(np.zeros(round(1.6 * RATE), np.float32))
        assert app.state().place == (2, 1)
        room.sing(PHRASE)
    audio = soundfile.read(tmp_path / "a.wav", dtype="float32")[0]
    loud = np.flatnonzero(abs(audio[: round(1.5 * RATE)]) > 0.05)
    assert loud[np.diff(loud, prepend=-RATE) > 1000] / RATE == pytest.approx([0, 0.4, 0.8, 1.2], abs=0.001)
    settled = [event.time_s for event in Engine(load_config(), RATE).push(audio) if type(event) is Note]
    for name in ("a", "notes"):
        messages = timed(mido.MidiFile(tmp_path / f"{name}.mid"))
        assert (messages[0].name, messages[1].tempo, messages[2].numerator) == (name, 400_000, 3)
        assert len(of("note_on", "note", messages)) == 3
    assert of("note_on", "time", messages) == pytest.approx(settled, abs=0.011)


@pytest.mark.parametrize(("cancels", "held"), [(True, []), (False, [61])])
def test_the_synth_plays_the_voices_pitch_and_only_the_canceller_lets_it_stop(cancels, held):
    room, port, echo = Room(echo_gain=0.5), Port(), EchoOnDemand(RATE, 1, ECHO_S)
    if cancels:
        echo.start()
    # Rules follow any periodic sound, so they cannot pass by telling the synth from a voice.
    monitor = Monitor(room, Synth(RATE, 440, 2), None, ECHO_S)
    session, _ = instrument(room, port, monitor, process=echo, preset="rules")
    with session, room:
        room.sing(np.concatenate([HELD[:RATE], np.zeros(RATE, np.float32)]))
        assert port.held == held
        played = room.to_play.read(0, RATE)[:, 0]
    engine = Engine(load_config("rules"), RATE)
    notes = [event.midi for event in engine.push(played) + engine.flush() if type(event) is Note]
    assert notes[0] == pytest.approx(61, abs=0.15)
