from contextlib import closing

import numpy as np
import pytest
import soundfile
from rich.cells import cell_len

from intona.apps.history.database import SongScore, VocalRange, save_range, save_score
from intona.apps.karaoke.attempt import Attempt
from intona.apps.karaoke.library import scan
from intona.apps.karaoke.night import Night, Turn
from intona.apps.karaoke.preview import Preview
from intona.apps.karaoke.setup import load_song, make_match
from intona.devices.audio.replay import Replay
from intona.model.events import SettledPitch
from intona.model.units import midi_to_hz
from intona.ui.terminal.karaoke.picker import Picker, leaderboard_text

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


def press(night, *keys):
    """A word in capitals is a key's name, and any other is typed."""
    for word in keys:
        for key in [word.lower()] if word.isupper() else word:
            night.handle(Picker().command(key))
    return str(Picker().draw(night.state(), 80, 24))


def sing(night, semitones=0, until_s=15):
    turn = night.state().next_turn
    match = make_match(*load_song(turn.entry.path), turn.names, 1, turn.difficulty, speed=turn.speed)
    attempt = Attempt(match, ["voice"])
    for time_s in np.arange(0, until_s / turn.speed, 0.01):
        f0_hz = midi_to_hz(60 + 12 * (time_s * turn.speed > 8) + semitones)
        attempt.hear(SettledPitch(time_s=time_s, decided_s=time_s, f0_hz=f0_hz), time_s)
    night.end_turn(attempt)


def test_the_list_marks_missing_audio_recordings_to_be_made_and_each_songs_best(entries):
    save_score(SongScore(title="Apple", artist="", difficulty="medium", score=7000, singer="Ann"))
    save_score(SongScore(title="Apple", artist="", difficulty="medium", score=8000, singer="Bo"))
    rows = [" ".join(row.split()) for row in press(Night(entries, Turn())).splitlines()[2:6]]
    assert rows == ["▶ Apple Bo 8,000", "Berry no audio", "Cherry no audio", "Di Elder to be made"]


def test_nobody_sings_twice_in_a_round_and_a_turn_keeps_its_choices(entries):
    night = Night(entries, Turn())
    press(night, "app", "TAB", "Ann", "DOWN", "RIGHT", "DOWN", "LEFT", "LEFT", "DOWN", "LEFT", "ENTER")
    press(night, "ber", "TAB", "RIGHT", "ENTER")
    shown = press(night, "che", "TAB", "Bo", "ENTER")
    queue = [
        (t.round, t.singers, t.entry.title, t.difficulty, t.semitones, t.speed) for t in night.state().queue
    ]
    assert queue == [
        (1, "Ann", "Apple", "hard", -2, 0.9),
        (1, "Bo", "Cherry", "medium", 0, 1),
        (2, "Ann", "Berry", "hard", 0, 1),
    ]
    assert "hard, key -2, 90%" in shown
    press(night, "RIGHT", "DOWN", "DELETE", "UP", "ENTER")
    assert (night.state().next_turn.entry.title, len(night.state().queue)) == ("Apple", 1)


def test_the_leaderboard_adds_up_whole_songs_at_their_own_tempo(entries):
    night = Night(entries, Turn())
    for name in ("Bo", "Ann", "Ann", "Cy"):
        press(night, "TAB", name, "ENTER")
    press(night, "TAB", "Di", "END", "LEFT", "ENTER", "RIGHT")
    for options in ({"semitones": 5}, {}, {"until_s": 9}, {}, {}):
        press(night, "ENTER")
        sing(night, **options)
    assert night.state().leaderboard == [("Ann", 20_000, 2), ("Bo", 0, 1)]
    assert "1. Ann: 20,000 points from 2 songs" in leaderboard_text(night.state().leaderboard)


def test_a_key_is_suggested_from_the_measured_range_or_from_a_guests_last_song(entries):
    save_range(VocalRange(low=43, high=57))
    night = Night(entries, Turn())
    assert "-3 suits this voice" in press(night, "TAB")
    assert "suits" not in press(night, "Bo")
    press(night, "ENTER", "RIGHT", "ENTER")
    sing(night, semitones=5)
    assert "+3 suits this voice" in press(night, "TAB", "Bo")


def test_a_queue_is_not_lost_to_one_key_and_names_stay_text_at_any_size(entries):
    night = Night(entries, Turn())
    assert "[b]世" in press(night, "TAB", "[b]世", "ENTER")
    for width, height in [(1, 1), (20, 6), (41, 13), (200, 60)]:
        canvas = Picker().draw(night.state(), width, height)
        assert {cell_len("".join(text for text, _ in canvas.runs(y))) for y in range(height)} == {width}
    assert "esc again" in press(night, "ESCAPE")
    assert not night.state().is_over
    press(night, "ESCAPE")
    assert night.state().is_over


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
