from pathlib import Path

import numpy as np
import pytest

from intona.apps.karaoke.attempt import Attempt, Match
from intona.apps.karaoke.report import report
from intona.apps.karaoke.scoring import Difficulty
from intona.apps.karaoke.take import score_take
from intona.config import load_config
from intona.formats.ultrastar.parsing import parse_ultrastar, read_ultrastar
from intona.model.events import SettledPitch
from intona.model.units import midi_to_hz
from tools.benchmark.simulated.takes import RATE, sung


def song_of(body):
    """A beat lasts 0.1 s."""
    return parse_ultrastar(f"#BPM:150\n#GAP:1000\n{body}".encode(), Path("song.txt"))


SCALE = song_of("".join(f": {8 * i} 6 {key} la\n" for i, key in enumerate([0, 4, 7, 2, 9, 5])))


def judged(song, pitch_at, difficulty="medium", **options):
    """The report on a contour given as a function of time."""
    attempt = Attempt(Match(song, difficulty=Difficulty(difficulty), **options), ["voice"])
    for time_s in np.arange(round(100 * song.last_offset_s) + 50) / 100:
        attempt.hear(
            SettledPitch(time_s=time_s, decided_s=time_s, f0_hz=midi_to_hz(pitch_at(time_s))), time_s
        )
    return report(attempt).singers[0]


def following(song, semitones=0.0, late_s=0.0, until_s=np.inf):
    def pitch_at(time_s):
        notes = (
            note for note in song.parts[0].notes if note.onset_s <= time_s - late_s + 1e-6 < note.offset_s
        )
        return next((note.key + semitones for note in notes if time_s < until_s), 0)

    return pitch_at


@pytest.mark.parametrize(("difficulty", "reach"), [("easy", 2.5), ("medium", 1.5), ("hard", 0.5)])
@pytest.mark.parametrize("octave", [-24, 0, 12])
def test_each_difficulty_reaches_so_far_in_any_octave(difficulty, reach, octave):
    for side in (-1, 1):
        assert judged(SCALE, following(SCALE, octave + side * (reach - 0.05)), difficulty).score == 10_000
        assert judged(SCALE, following(SCALE, octave + side * (reach + 0.05)), difficulty).score == 0


def test_golden_counts_twice_rap_takes_any_pitch_and_freestyle_is_worth_nothing():
    song = song_of(": 0 10 0 a\n* 20 10 0 b\n- 30\nR 40 10 0 c\nG 60 10 0 d\n- 70\nF 80 10 0 e")
    everything, off_key = judged(song, lambda _: 60), judged(song, lambda _: 66)
    assert (everything.notes, everything.golden, everything.line_bonus) == (3000, 6000, 1000)
    assert (off_key.notes, off_key.golden, off_key.line_bonus, off_key.score) == (1500, 3000, 500, 5000)
    assert judged(song, lambda _: 0).score == 0


def test_the_bonus_is_the_same_for_a_short_line_and_a_long_one():
    song = song_of(": 0 10 0 a\n- 10\n: 20 90 0 b")
    result = judged(song, following(song, until_s=2.5))
    assert (result.notes, result.line_bonus) == (900, 500)
    assert [(line.rating, line.advice) for line in result.lines] == [("Perfect", ""), ("Missed", "not heard")]
    assert result.practise == [2]


def test_silence_earns_nothing_even_on_a_line_worth_under_two_points():
    assert judged(song_of(": 0 1 0 a\n- 1\n" + "* 2 1200 0 b\n" * 2), lambda _: 0).line_bonus == 0


def test_a_song_of_freestyle_alone_scores_nothing():
    assert judged(song_of("F 0 10 0 a"), lambda _: 60).score == 0


@pytest.mark.parametrize("late_ms", [-120, 0, 90])
def test_timing_is_measured(late_ms):
    result = judged(SCALE, following(SCALE, late_s=late_ms / 1000))
    assert result.late_ms == pytest.approx(late_ms, abs=10)
    assert result.lines[0].advice == {-120: "120 ms early", 0: "", 90: "90 ms late"}[late_ms]


def test_intonation_is_measured_through_vibrato():
    flat = following(SCALE, -12.3)
    result = judged(SCALE, lambda t: flat(t) and flat(t) + 0.6 * np.sin(2 * np.pi * 6 * t))
    assert (result.cents, result.off_cents) == pytest.approx((-30, 30), abs=3)
    assert result.lines[0].advice.endswith("cents flat")


@pytest.mark.parametrize(("semitones", "late_ms"), [(-2, 0), (-1, 0), (5, 80)])
def test_a_singer_in_the_wrong_key_is_told_so_and_timed_in_that_key(semitones, late_ms):
    song = song_of("".join(f": {2 * i} 2 {key} la\n" for i, key in enumerate([0, 2, 4, 2, 0, 4, 6, 9])))
    result = judged(song, following(song, semitones, late_ms / 1000), "hard")
    assert result.cents == pytest.approx(100 * semitones, abs=5)
    assert result.semitones == semitones
    assert result.late_ms == pytest.approx(late_ms, abs=10)
    assert result.lines[0].advice.startswith(f"{abs(semitones)} semitone")


def test_a_wrong_note_is_named():
    song = song_of(": 0 10 0 right\n: 10 10 3 wrong")
    assert judged(song, lambda _: 60).lines[0].advice == '3 semitones low on "wrong"'


def test_from_a_later_start_the_rest_is_worth_all_the_points():
    in_tune = following(SCALE)
    assert judged(SCALE, lambda t: in_tune(t) * (t > 3), start_s=3).score == 10_000


def test_a_real_chart_sung_with_vibrato(recordings):
    song = read_ultrastar(recordings / "check/ultrastar/Jonathan Coulton - Monkey Shines/song.txt")

    def score(samples, difficulty):
        match = Match(song, difficulty=Difficulty(difficulty))
        return report(score_take(match, load_config(), [samples], RATE)).score

    assert score(sung(song), "hard") >= 9500
    assert score(sung(song, semitones=-12), "hard") >= 9500
    assert score(sung(song, semitones=6), "medium") < 500
    assert score(np.zeros(RATE, np.float32), "easy") == 0
