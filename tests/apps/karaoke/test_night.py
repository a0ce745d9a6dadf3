from contextlib import closing

import msgspec
import numpy as np
import pytest
import soundfile
from rich.cells import cell_len

from intona.apps.history.database import SongScore, VocalRange, save_range, save_score
from intona.apps.karaoke.attempt import Attempt
from intona.apps.karaoke.library import scan
from intona.apps.karaoke.night import Night, NightState, Wishes
from intona.apps.karaoke.preview import Preview
from intona.apps.karaoke.setup import load_song, make_match
from intona.devices.audio.replay import Replay
from intona.model.events import SettledPitch
from intona.model.units import midi_to_hz
from intona.ui.karaoke_wording import leaderboard_text
from intona.ui.terminal.karaoke.picker import Picker
from intona.ui.terminal.karaoke.song_list import draw_song_list

RATE = 8000


@pytest.fixture
def entries(tmp_path):
    """Each song holds C4 and then C5, for six seconds each."""
    for title in ("Apple", "Berry", "Cherry"):
        head = f"#TITLE:{title}\n#BPM:150\n#GAP:2000\n#MP3:{title}.wav\n"
        (tmp_path / f"{title}.txt").write_text(head + ": 0 60 0 la\n: 60 60 12 la\n")
    soundfile.write(tmp_path / "Apple.wav", np.repeat([0.0, 0.5], [RATE, 5 * RATE]), RATE)
    soundfile.write(tmp_path / "Di - Elder.wav", np.zeros(RATE), RATE)
    return scan(tmp_path).entries


def press(picker, *keys):
    """A word in capitals is a key's name, and any other is typed."""
    for word in keys:
        for key in [word.lower()] if word.isupper() else word:
            picker.press(key)
    return str(draw_song_list(picker, 80, 24))


def sing(picker, semitones=0, until_s=15):
    night = picker.night
    song, turn = night.entry(night.state().next_turn.song.id), night.state().next_turn.wishes
    match = make_match(*load_song(song.path), turn.names, 1, turn.difficulty, speed=turn.speed)
    attempt = Attempt(match, ["voice"])
    for time_s in np.arange(0, until_s / turn.speed, 0.01):
        f0_hz = midi_to_hz(60 + 12 * (time_s * turn.speed > 8) + semitones)
        attempt.hear(SettledPitch(time_s=time_s, decided_s=time_s, f0_hz=f0_hz), time_s)
    night.end_turn(attempt)
    picker.show_queue()


def test_the_list_marks_missing_audio_recordings_to_be_made_and_each_songs_best(entries):
    save_score(SongScore(title="Apple", artist="", difficulty="medium", score=7000, singer="Ann"))
    save_score(SongScore(title="Apple", artist="", difficulty="medium", score=8000, singer="Bo"))
    rows = [" ".join(row.split()) for row in press(Picker(Night(entries, Wishes()))).splitlines()[2:6]]
    assert rows == ["▶ Apple Bo 8,000", "Berry no audio", "Cherry no audio", "Di Elder to be made"]


def test_nobody_sings_twice_in_a_round_and_a_turn_keeps_its_choices(entries):
    picker = Picker(night := Night(entries, Wishes()))
    press(picker, "app", "TAB", "Ann", "DOWN", "RIGHT", "DOWN", "LEFT", "LEFT", "DOWN", "LEFT", "ENTER")
    press(picker, "ber", "TAB", "RIGHT", "ENTER")
    shown = press(picker, "che", "TAB", "Bo", "ENTER")
    queue = [(t.round, t.song.title, *msgspec.structs.astuple(t.wishes)) for t in night.state().queue]
    assert queue == [
        (1, "Apple", "Ann", "hard", -2, 0.9),
        (1, "Cherry", "Bo", "medium", 0, 1),
        (2, "Berry", "Ann", "hard", 0, 1),
    ]
    assert "hard, key -2, 90%" in shown
    assert msgspec.json.decode(msgspec.json.encode(night.state()), type=NightState) == night.state()
    press(picker, "RIGHT", "DOWN", "DELETE", "UP", "ENTER")
    assert (night.state().next_turn.song.title, len(night.state().queue)) == ("Apple", 1)


def test_the_leaderboard_adds_up_whole_songs_at_their_own_tempo(entries):
    picker = Picker(night := Night(entries, Wishes()))
    for name in ("Bo", "Ann", "Ann", "Cy"):
        press(picker, "TAB", name, "ENTER")
    press(picker, "TAB", "Di", "END", "LEFT", "ENTER", "RIGHT")
    for options in ({"semitones": 5}, {}, {"until_s": 9}, {}, {}):
        press(picker, "ENTER")
        sing(picker, **options)
    assert night.state().leaderboard == (("Ann", 20_000, 2), ("Bo", 0, 1))
    assert "1. Ann: 20,000 points from 2 songs" in leaderboard_text(night.state().leaderboard)


def test_a_key_is_suggested_from_the_measured_range_or_from_a_guests_last_song(entries):
    save_range(VocalRange(low=43, high=57))
    picker = Picker(Night(entries, Wishes()))
    assert "-3 suits this voice" in press(picker, "TAB")
    assert "suits" not in press(picker, "Bo")
    press(picker, "ENTER", "RIGHT", "ENTER")
    sing(picker, semitones=5)
    assert "+3 suits this voice" in press(picker, "TAB", "Bo")


def test_a_queue_is_not_lost_to_one_key_and_names_stay_text_at_any_size(entries):
    picker = Picker(Night(entries, Wishes()))
    assert "[b]世" in press(picker, "TAB", "[b]世", "ENTER")
    for width, height in [(1, 1), (20, 6), (41, 13), (200, 60)]:
        canvas = draw_song_list(picker, width, height)
        assert {cell_len("".join(text for text, _ in canvas.runs(y))) for y in range(height)} == {width}
    assert "esc again" in press(picker, "ESCAPE")
    assert not picker.is_over
    press(picker, "ESCAPE")
    assert picker.is_over


def test_a_preview_plays_from_the_first_note_once_the_cursor_rests(entries):
    source, now_s = Replay("speakers", RATE, 1, []), [0.0]
    with closing(Preview(lambda: source, lambda: now_s[0])) as preview:
        preview.update(entries[0])
        assert not source.to_play.written
        now_s[0] = 1
        preview.update(entries[0])
        assert source.to_play.read(RATE, RATE + 10) == pytest.approx(0.5, abs=0.01)
        preview.update(entries[1])
        assert not source.to_play.read(RATE, RATE + 10).any()
