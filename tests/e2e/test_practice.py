"""`calibrate` and `practice` through real PortAudio, with the speakers looped to the microphone."""

import json

import pytest

from intona.apps.history import database as history
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.runtime.calibration import round_trip_s

DEVICES = ("--input", "singer", "--output", "speakers")


@pytest.mark.jack
def test_calibrate_finds_the_delay_within_3_ms(studio):
    studio.loop_back(0.137, gain=0.3)
    run = studio.launch("calibrate", *DEVICES, "--json")
    assert run.wait() == 0, run.stderr
    assert json.loads(run.stdout)["round_trip_ms"] == pytest.approx(137, abs=3)
    assert round_trip_s("singer", "speakers") == pytest.approx(0.137, abs=0.003)


@pytest.mark.jack
def test_a_whole_exercise_runs_on_screen_over_a_drone_from_the_speakers(studio, tmp_path):
    exercise = tmp_path / "third.toml"
    exercise.write_text('title = "[b]Third"\ntempo = 100\nphrases = ["A3 C#4", "E4"]')
    studio.loop_back(0.05)
    run = studio.launch("practice", exercise, *DEVICES, "--drone", terminal=True)
    run.wait_for("LISTEN  A3 C#4")
    run.press(" ")
    run.wait_for("PAUSED")
    run.press(" ")
    run.wait_for("SING")
    studio.sing(
        sing([PartNote.at_pitch(0.3, 1.0, 57, "la"), PartNote.at_pitch(1.0, 1.7, 60.6, "la")]), 16_000
    )
    run.wait_for("phrase 2 of 2   1/2 in tune")
    assert "[b]Third" in run.text
    run.wait_for("SING")
    studio.sing(sing([PartNote.at_pitch(0.3, 1.4, 64)], voice=Voice(vibrato_cents=50)), 16_000)
    assert run.wait() == 0, run.stderr
    run.wait_for("[b]Third: 2 of 3 in tune")
    (practice,) = history.read_history().practices
    assert [note.cents for note in practice.notes] == pytest.approx([0, -40, 0], abs=5)
    assert practice.notes[2].vibrato_hz == pytest.approx(5.5, abs=0.2)
    assert run.echoes


def test_titles_in_the_history_cannot_steer_a_terminal(launch):
    for title in ("First", "\x1b[2J\x1b[H[/b]歌"):
        history.save_score(history.SongScore(title=title, artist="", difficulty="easy", score=9000))
    run = launch("practice", "--history", terminal=True)
    assert run.wait() == 0
    run.wait_for("[/b]歌")
    assert "First" in run.text
