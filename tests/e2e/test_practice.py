"""`calibrate` and `practice` through real PortAudio, with the speakers looped to the microphone."""

import json
import signal
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from intona.apps.history import database as history
from intona.dsp.singer import Voice, sing
from intona.formats.musicxml.writing import musicxml_bytes
from intona.model.note import PartNote
from intona.runtime.calibration import round_trip_s
from tools.benchmark.simulated.hymn import hymn, sung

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


@pytest.mark.jack
def test_a_whole_piece_runs_on_loudspeakers_where_the_accompaniment_alone_earns_nothing(
    studio, launch, tmp_path
):
    piece, score, page = hymn(150), tmp_path / "hymn.musicxml", tmp_path / "take.html"
    score.write_bytes(musicxml_bytes(piece))
    studio.loop_back(0.12)
    # The cue is the first of six clicks, which take 2.4 s. The singer stops after the first line.
    voice = np.pad(sung(piece.parts[1].notes[:9], 2.4 + 0.12), (0, 6 * 16_000))
    studio.sing(voice + 3e-4 * np.random.default_rng(0).standard_normal(len(voice)), 16_000, on_cue=True)
    options = ("--latency-ms", 120, "--guide", "loud", "--report", page)
    run = launch("practice", score, *DEVICES, *options, terminal=True, env=studio.env)
    run.wait_for("Which part is yours?")
    run.press("2")
    run.wait_for("Amazing grace, how sweet the sound")
    run.wait_for("9 of 16 in tune")
    assert "7 notes not heard" in run.text
    run.press("l")
    run.wait_for("looping")
    run.press("q")
    assert run.wait() == 0, run.stderr
    run.wait_for("Work on:")
    (practice,) = history.read_history().practices
    assert (practice.piece.part, [note.cents is not None for note in practice.notes]) == (
        "Alto",
        [True] * 9 + [False] * 7,
    )
    assert "7 notes not heard" in page.read_text("utf-8")
    assert run.echoes


def test_titles_in_the_history_cannot_steer_a_terminal(launch):
    for title in ("First", "\x1b[2J\x1b[H[/b]歌"):
        history.save_score(history.SongScore(title=title, artist="", difficulty="easy", score=9000))
    run = launch("practice", "--history", terminal=True)
    assert run.wait() == 0
    run.wait_for("[/b]歌")
    assert "First" in run.text


@pytest.mark.jack
@pytest.mark.slow
def test_the_course_leads_a_voice_onto_a_held_tone_and_keeps_its_place(studio):
    history.save_course_progress(history.CourseProgress(level=1, allowance_cents=200, key=57))
    studio.loop_back(0.05)
    run = studio.launch("practice", "course", *DEVICES, "--latency-ms", 50, "--json")
    run.wait_for('"event":"phrase"')
    (key,) = json.loads(run.stdout.splitlines()[0])["keys"]
    slide = [PartNote.at_pitch(2.0, 3.5, key - 3), PartNote.at_pitch(3.5, 5.5, key)]
    studio.sing(sing(slide, voice=Voice(glide_s=0.3)), 16_000)
    run.wait_for('"way":"higher"')
    run.wait_for("Spot on!")
    run.signal(signal.SIGINT)
    run.wait()
    assert json.loads(run.stdout.splitlines()[-1])["course"]["successes"] == 1
    assert history.latest_course_progress().allowance_cents < 200


@pytest.mark.jack
@pytest.mark.slow
def test_a_recording_plays_slower_and_lower_on_loudspeakers_and_earns_nothing_itself(studio, tmp_path):
    notes = hymn(180).parts[0].notes
    soundfile.write(tmp_path / "memo.flac", sung(notes, 0.0), 16_000)
    studio.loop_back(0.1, 0.5)
    # The cue is the first of three clicks, which take 2.1 s. The singer stops after the first line.
    first_line = [replace(note, cents=-10) for note in hymn(135).transposed(-14).parts[0].notes[:9]]
    voice = np.pad(
        sung(first_line, 2.1 + 0.1, Voice(vibrato_cents=25, glide_s=0.05, jitter_cents=8)), (0, 6 * 16_000)
    )
    studio.sing(voice + 3e-4 * np.random.default_rng(0).standard_normal(len(voice)), 16_000, on_cue=True)
    options = ("--latency-ms", 100, "--tempo", "75%", "--transpose", -2, "--json")
    run = studio.launch("practice", tmp_path / "memo.flac", *DEVICES, *options)
    assert run.wait() == 0, run.stderr
    summary = json.loads(run.stdout.splitlines()[-1])
    heard = [(note["cents"], note["late_s"]) for note in summary["notes"]]
    # The quick notes of the first bar are not always heard through the loudspeakers.
    assert [cents for cents, _ in heard[4:]] == [pytest.approx(-10, abs=25)] * 5 + [None] * 7, heard
    assert (summary["own_key"], summary["tempo"]) == (False, pytest.approx(0.75, abs=0.03))
