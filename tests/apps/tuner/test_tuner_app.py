import numpy as np
import pytest

from intona import Note, Pitch, load_config
from intona.apps.tuner.app import Command, Tuner
from intona.apps.tuner.audio import History, Speakers
from intona.apps.tuner.naming import Names
from intona.devices.audio.playback import Playback
from intona.devices.audio.replay import Replay
from intona.model.scales import parse_key
from intona.model.units import midi_to_hz
from intona.ui.terminal.loop import Status
from intona.ui.terminal.tuner.screen import TunerView
from intona.ui.tuner import summary_lines

RATE = 8000


class Singer:
    """Sings pure tones into a tuner, and tells it their pitch as the engine would."""

    def __init__(self, speakers="speakers", names="letters", just_tonic=None, **config):
        self.source = Replay("singer", RATE, 1, [])
        self.source.output_name = speakers
        self.playback = Playback(self.source)
        self.playback.start()
        sound = History(self.source), Speakers(self.source, self.playback, lambda: None)
        self.tuner = Tuner(["voice"], load_config(**config), names, just_tonic, *sound)

    def sing(self, midi, seconds=1, vibrato_cents=0):
        start_s = self.source.heard.written / RATE
        wave = np.sin(2 * np.pi * midi_to_hz(midi) * np.arange(seconds * RATE) / RATE)
        self.source.heard.write(0.1 * wave[:, None].astype(np.float32))
        times_s = start_s + np.arange(100 * seconds) / 100
        pitches = midi + vibrato_cents / 100 * np.sin(2 * np.pi * 5.5 * times_s)
        events = [
            Pitch(time_s=t, decided_s=t, f0_hz=midi_to_hz(m), confidence=1, level_db=-23)
            for t, m in zip(times_s, pitches, strict=True)
        ]
        times = {"time_s": start_s, "decided_s": times_s[-1], "offset_s": times_s[-1]}
        self.tuner.push(events + [Note(**times, key=round(midi), midi=midi, level_db=-23)] * (midi > 0))
        return self.tuner.state()

    def press(self, *commands):
        for command in commands:
            self.tuner.handle(command)
        return self.tuner.state()

    @property
    def played_hz(self):
        now = self.source.heard.written
        spectrum = abs(np.fft.rfft(self.source.to_play.read(now + RATE // 10, now + RATE)[:, 0], 10 * RATE))
        return spectrum.argmax() / 10

    @property
    def screen(self):
        return str(TunerView("").draw(self.tuner.state(), 80, 24, Status()))


def test_a_held_tuner_scrolls_back_over_minutes_and_plays_from_there():
    singer = Singer()
    singer.sing(57.2, 5)
    for _ in range(24):
        singer.sing(64, 5)
    singer.press(Command.HOLD)
    assert singer.sing(70).readings["voice"].key == 64
    state = singer.press(*[Command.PAGE_BACK] * 30, *[Command.FORWARD] * 4)
    assert (state.time_s, state.readings["voice"][:2]) == (1, (57, 20))
    assert "HELD -124.0 s" in singer.screen
    assert singer.press(Command.PLAY).is_playing
    assert singer.played_hz == pytest.approx(midi_to_hz(57.2), abs=0.2)
    assert singer.sing(0).time_s == pytest.approx(1.95)
    state = singer.press(Command.HOLD)
    assert (state.held_s, state.is_playing, singer.played_hz) == (None, False, 0)


def test_the_drone_takes_the_tonic_and_the_tone_the_last_note_both_at_concert_pitch():
    singer = Singer(a4_hz=432, tuning={"key": "A"})
    singer.sing(63.6)
    singer.press(Command.TONE)
    assert singer.played_hz == pytest.approx(midi_to_hz(64, 432), abs=0.2)
    singer.playback.clear()
    assert singer.press(Command.DRONE).drone_key == 57
    assert singer.played_hz == pytest.approx(216, abs=0.2)
    singer.press(Command.DRONE_UP)
    assert singer.played_hz == pytest.approx(midi_to_hz(58, 432), abs=0.2)
    assert (singer.press(Command.DRONE).drone_key, singer.played_hz) == (None, 0)


@pytest.mark.parametrize("command", [Command.DRONE, Command.TONE, Command.PLAY])
def test_without_speakers_the_tuner_says_so(command):
    singer = Singer(speakers=None)
    singer.press(command)
    assert "no speakers" in singer.screen


def test_vibrato_has_its_rate_and_width_and_a_straight_note_has_none():
    singer = Singer()
    singer.sing(69, 2, vibrato_cents=60)
    assert "vibrato 5.5 Hz ±6" in singer.screen
    assert singer.sing(69, 2).vibrato is None


def test_once_an_operatic_vibrato_is_found_the_needle_stays_in_its_middle():
    singer = Singer()
    for _ in range(4):
        state = singer.sing(69, vibrato_cents=160)
    assert abs(state.trails["voice"].between(3, 4)[2]).max() < 5


def test_the_spectrum_has_its_peak_on_the_first_harmonic():
    singer = Singer()
    singer.sing(69)
    hz, level_db = singer.press(Command.SPECTRUM).spectrum
    assert (hz[level_db.argmax()], level_db.max()) == pytest.approx((440, -20), abs=4)
    lines = singer.screen.splitlines()
    assert lines[-3][6 + int(440 / 4000 * 73)] == "█"
    assert lines[7][6 + int(440 / 4000 * 73)] == "1"


@pytest.mark.parametrize(
    ("midi", "reading"), [(65.863, (66, 0)), (66, (66, 14)), (65.6, (66, -26)), (62, (62, 0))]
)
def test_just_intonation_has_its_major_third_14_cents_low(midi, reading):
    assert Singer(just_tonic=2).sing(midi).readings["voice"][:2] == reading


def test_movable_do_lies_on_the_tonic():
    singer = Singer(names="movable-do", tuning={"key": "D"})
    assert [singer.sing(key).names.name(key) for key in (62, 66, 72)] == ["Do", "Mi", "Te"]
    assert "Te   523.3 Hz" in singer.screen


def test_a_note_keeps_its_spelling_when_the_key_changes_and_others_follow_the_key():
    names = Names("letters")
    names.key = parse_key("E major")
    names.keep(68)
    names.key = parse_key("Db major")
    assert [names.name(key) for key in (56, 61, 66)] == ["G#3", "Db4", "Gb4"]


def test_the_summary_names_the_range_the_tendency_and_the_worst_note():
    singer = Singer()
    assert not list(summary_lines(singer.tuner.summaries, singer.tuner.names))
    for midi in (60, 63.7, 63.7, 63.7, 66.95, 66.95, 59.89):
        singer.sing(midi)
    singer.sing(69, 2, vibrato_cents=50)
    assert list(summary_lines(singer.tuner.summaries, singer.tuner.names)) == [
        "you sang 8 notes in 9 s, from C4 to A4. 4 lay within 10 cents, and the average was 8 cents flat. "
        "E4 was furthest off, 30 cents flat. The vibrato was 5.5 Hz, ±50 cents."
    ]
