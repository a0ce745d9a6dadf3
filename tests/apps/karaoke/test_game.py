from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import pytest
from rich.cells import cell_len

from intona.apps.history.database import history_path
from intona.apps.karaoke.attempt import Match, Singer
from intona.apps.karaoke.report import report
from intona.apps.karaoke.scoreboard import Scoreboard, best_scores
from intona.apps.karaoke.scoring import Difficulty
from intona.formats.ultrastar.parsing import parse_ultrastar
from intona.ui.karaoke_wording import summary
from intona.ui.terminal.karaoke.results import draw_results
from intona.ui.terminal.karaoke.stage import Stage
from intona.ui.terminal.karaoke.view import SongView
from intona.ui.terminal.loop import Status
from tools.benchmark.simulated.rehearsal import Rehearsal
from tools.benchmark.simulated.takes import sung

BODY = ": 0 4 0 One\n: 5 4 4  two\n- 10\n: 12 4 7 three\n* 17 4 2  four\n- 22\n: 100 4 5 five\n"


def song_of(body=BODY, title="Count"):
    return parse_ultrastar(f"#TITLE:{title}\n#BPM:150\n#GAP:1000\n{body}".encode(), Path("song.txt"))


def rehearse(song=None, semitones=0, delay_s=0.0, **options):
    song = song or song_of()
    match = Match(song, difficulty=Difficulty.HARD, **options)
    return Rehearsal(match, sung(song, semitones=semitones)[:, None], delay_s)


def run_to(rehearsal, song_s):
    rehearsal.run(song_s - rehearsal.game.position_s)


def finish(rehearsal):
    run_to(rehearsal, rehearsal.game.end_s + 0.5)
    assert rehearsal.game.is_over
    return report(rehearsal.game.song_attempt)


def shown(rehearsal, width=80, height=24):
    state = rehearsal.app.state()
    assert msgspec.json.decode(msgspec.json.encode(state))["sheet"]["name"] == state.sheet.name
    return Stage(state).draw(state, width, height)


def test_the_delay_of_the_devices_is_taken_off():
    result = finish(rehearse(delay_s=0.2))
    assert result.score == 10_000
    assert abs(result.singers[0].late_ms) <= 20


def test_a_pause_in_mid_note_and_a_skipped_interlude_cost_nothing():
    rehearsal = rehearse()
    game = rehearsal.game
    run_to(rehearsal, 1.6)
    game.toggle_pause()
    rehearsal.run(2)
    assert game.position_s == pytest.approx(1.65, abs=0.05)
    assert "Paused" in str(shown(rehearsal))
    game.toggle_pause()
    game.skip()
    assert game.position_s < 1
    run_to(rehearsal, 4.3)
    game.skip()
    assert game.position_s == pytest.approx(8.2)
    assert finish(rehearsal).score == 10_000


def test_a_restart_forgets_what_was_sung():
    rehearsal = rehearse()
    run_to(rehearsal, 3.0)
    assert rehearsal.game.attempt.scorers[0].total > 0
    rehearsal.game.restart()
    rehearsal.voices = np.zeros_like(rehearsal.voices)
    assert finish(rehearsal).score == 0


def test_a_looped_line_is_rated_each_time_and_leaves_the_score_of_the_song_alone():
    rehearsal = rehearse()
    game, in_tune = rehearsal.game, rehearsal.voices
    run_to(rehearsal, 2.3)
    game.toggle_loop()
    rehearsal.voices = np.zeros_like(in_tune)
    rehearsal.run(5)
    rehearsal.voices = in_tune
    rehearsal.run(5)
    assert [(line.number, line.perfection) for line in game.tries[0]] == [(2, 0), (2, 1)]
    assert "Line 2  0% 100%" in str(shown(rehearsal))
    game.toggle_loop()
    assert finish(rehearsal).score == 10_000


def test_a_later_start_has_a_lead_in():
    rehearsal = rehearse(start_s=11)
    assert rehearsal.game.position_s == pytest.approx(8.2)
    rehearsal.run(1.6)
    assert "● ●  five" in str(shown(rehearsal))
    assert finish(rehearsal).score == 10_000


@pytest.mark.parametrize("octave", [-12, 12])
def test_the_voice_is_drawn_in_the_octave_of_the_note(octave):
    rehearsal = rehearse(semitones=octave)
    run_to(rehearsal, 1.4)
    rows = [row for row in str(shown(rehearsal)).splitlines() if any("⠀" < c <= "⣿" for c in row)]
    assert "C4" in max(rows, key=lambda row: sum("⠀" < c <= "⣿" for c in row))


def test_the_screen_lights_the_syllable_and_shows_the_next_line_the_rating_and_the_score():
    rehearsal = rehearse()
    run_to(rehearsal, 2.8)
    canvas = shown(rehearsal)
    lit = [text for y in range(24) for text, style in canvas.runs(y) if "reverse" in style]
    assert lit == ["four"]
    for text in ("three four", "five", "Perfect!", "3,330"):
        assert text in str(canvas)


def test_odd_lyrics_stay_text_and_every_size_of_screen_stays_aligned():
    song = song_of(": 0 4 0 [red]世\n: 5 4 40 界\x1b[2J[/]\n- 9\nF 10 0 0 " + "長" * 90, "[b]\x1b]0;x\x07歌")
    rehearsal = rehearse(song)
    run_to(rehearsal, 1.2)
    assert "[red]世界[/]" in str(shown(rehearsal))
    assert "[b]歌" in str(shown(rehearsal))
    result = report(rehearsal.game.attempt)
    for size in [(1, 1), (20, 5), (30, 10), (41, 13), (80, 24), (200, 60)]:
        for canvas in (shown(rehearsal, *size), draw_results(result, [None], 5, *size)):
            rows = ["".join(text for text, _ in canvas.runs(y)) for y in range(size[1])]
            assert {cell_len(row) for row in rows} == {size[0]}
            assert "\x1b" not in "".join(rows)
    assert "\x1b" not in summary(finish(rehearsal), [None])


def test_big_lyrics_fill_the_screen_and_other_scripts_stay_text():
    def drawn(song, *size):
        rehearsal, view = rehearse(song), SongView()
        run_to(rehearsal, 1.2)
        assert view.command("b", rehearsal.app.state()) is None
        return str(view.draw(rehearsal.app.state(), *size, Status()))

    for size in [(80, 24), (160, 50)]:
        screen = drawn(song_of(), *size)
        assert sum("█" in row for row in screen.splitlines()) >= 6
        assert "three four" in screen
    assert "Лодка" in drawn(song_of(": 0 4 0 Лод\n: 5 4 4 ка"), 80, 24)


def test_each_singer_of_a_duet_has_a_pane_and_a_score():
    song = song_of("#P1:Ann\nP1\n: 0 4 0 high\nP2\n: 0 4 -5 low\n")
    voices = np.column_stack([sung(song, 0), sung(song, 0)])
    rehearsal = Rehearsal(Match(song, (Singer("", 0), Singer("Bo", 1))), voices)
    assert all(text in str(shown(rehearsal)) for text in ("Ann", "Bo", "high", "low"))
    result = finish(rehearsal)
    assert [(singer.name, singer.score) for singer in result.singers] == [("Ann", 10_000), ("Bo", 0)]
    assert "Ann wins!" in str(draw_results(result, [None, None], 5, 80, 24))


def test_only_whole_songs_reach_the_history_and_a_damaged_one_stops_nothing():
    rehearsal = rehearse()
    match, result = rehearsal.game.match, finish(rehearsal)
    assert Scoreboard(match).bests == [10_000]
    history_path().unlink()
    Scoreboard(replace(match, speed=0.8)).save(result)
    Scoreboard(Match(match.song, difficulty=Difficulty.HARD, start_s=5)).save(result)
    assert Scoreboard(match).bests == [None]
    Scoreboard(match).save(result)
    assert Scoreboard(match).bests == [10_000]
    assert (best_scores("hard"), best_scores("easy")) == ({("Count", ""): (10_000, "")}, {})
    history_path().write_bytes(b"ruined" * 100)
    scoreboard = Scoreboard(match)
    scoreboard.save(result)
    assert "damaged" in scoreboard.trouble
    assert history_path().read_bytes() == b"ruined" * 100
