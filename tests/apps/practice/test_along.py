"""A piece sung live, in a simulated room."""

from dataclasses import replace

import numpy as np
import pytest

from intona.apps.practice.choosing import choose
from intona.apps.practice.plans import Plan, Task
from intona.apps.practice.state import Control, Stage
from intona.model.piece import Part
from intona.model.units import midi_to_hz
from intona.ui.terminal.loop import Status
from intona.ui.terminal.practice.parts import draw_parts
from intona.ui.terminal.practice.view import PracticeView
from tools.benchmark.simulated.hymn import RATE, hymn, moved, sung
from tools.benchmark.simulated.pupil import Loudspeaker, PracticeRoom

PIECE = hymn(150)
NOTES = list(PIECE.parts[0].notes)


def room_for(excerpt, loudspeaker=None, mode="in-time", **options):
    return PracticeRoom(Plan(excerpt.written.title, Task(excerpt, mode)), loudspeaker, **options)


def until(steps, condition):
    return next(state for state in steps if condition(state))


def level_of(room, key, start_s, end_s):
    played = room.source.to_play.read(round(start_s * RATE), round(end_s * RATE))[:, 0]
    wave = np.exp(2j * np.pi * midi_to_hz(key) * np.arange(len(played)) / RATE)
    return 4 * abs(np.mean(played * np.hanning(len(played)) * wave))


def test_in_time_on_loudspeakers_the_singer_is_judged_against_the_beat_and_the_accompaniment_earns_nothing():
    room = room_for(choose(PIECE, "Soprano", "0-6"), Loudspeaker(1.0, 0.12, 0.3), guide="loud")
    notes = NOTES[:13]
    notes[6] = replace(notes[6], cents=-45)
    notes[9] = replace(notes[9], onset_s=notes[9].onset_s + 0.2)
    room.sing_along(sung(notes), -0.5)
    review = until(room.steps(), lambda state: state.is_over).review
    assert [(fault.kind, fault.bar) for fault in review.faults] == [("flat", 3), ("late", 4), ("left out", 6)]
    assert [note.verdict for note in review.notes[13:]] == ["not heard"] * 2


@pytest.mark.parametrize(("guide", "level"), [("loud", 0.115), ("soft", 0.038), ("silent", 0)])
def test_the_other_parts_sound_on_the_beat_and_the_own_line_as_asked(guide, level):
    # The piano's left hand has a partial on the soprano's note.
    right_hand = Part.played("Piano", [note for note in PIECE.accompaniment[0].notes if note.key > 50])
    room = room_for(
        choose(replace(PIECE, accompaniment=(right_hand,)), "Soprano", "7", "50%", 2),
        guide=guide,
        count_in_bars=0,
    )
    start_s = until(room.steps(), lambda state: state.stage is Stage.SING).starts_s
    assert level_of(room, 76, start_s, start_s + 0.4) == pytest.approx(level, abs=0.005)
    assert level_of(room, 68, start_s, start_s + 0.4) == pytest.approx(0.038, abs=0.005)
    assert level_of(room, 59, start_s, start_s + 0.4) == pytest.approx(0.027, abs=0.005)
    assert level_of(room, 68, start_s - 0.4, start_s) == 0


def test_following_waits_through_a_pause_keeps_the_singers_pace_and_goes_back_with_them():
    room = room_for(choose(PIECE, "Soprano"), mode="follow")
    slow = hymn(110).parts[0].notes
    again_s = slow[8].offset_s + 4 - slow[6].onset_s
    room.sing_along(sung([*slow[:9], *(moved(note, again_s) for note in slow[6:])]), -0.5)
    steps = room.steps()
    until(steps, lambda state: state.position_s > NOTES[4].onset_s)
    waiting = until(steps, lambda state: state.stage is Stage.WAIT)
    assert waiting.position_s == NOTES[9].onset_s
    until(steps, lambda state: room.time_s > state.starts_s + again_s + slow[6].onset_s - 0.3)
    assert level_of(room, 62, room.time_s - 0.5, room.time_s) == 0
    back = until(steps, lambda state: room.time_s > state.starts_s + again_s + slow[8].offset_s)
    assert NOTES[8].onset_s < back.position_s < NOTES[9].onset_s
    review = until(steps, lambda state: state.is_over).review
    assert (review.faults, len(review.earlier_tries), review.tempo) == (
        [],
        3,
        pytest.approx(110 / 150, abs=0.03),
    )


def test_when_following_the_loudspeakers_do_not_lead_themselves_on():
    room = room_for(choose(PIECE, "Soprano"), Loudspeaker(1.5), "follow", guide="loud")
    state = until(room.steps(), lambda state: room.time_s > 5)
    assert (state.stage, state.position_s) == (Stage.WAIT, 0)


def test_one_key_loops_the_worst_passage_until_it_is_mended():
    title = "[bold]\x1b[2J歌"
    room = room_for(choose(replace(PIECE, title=title), "Soprano", "2-5"))
    view, steps, screens = PracticeView(), room.steps(), {}

    def run():
        reviewed = len(room.app.reviews)
        for number, state in enumerate(steps):
            if number % 25 == 0 or state.stage is Stage.REVIEW:
                screens[state.stage] = screens.get(state.stage, "") + str(view.draw(state, 80, 24, Status()))
                for size in ((1, 1), (20, 6), (40, 15), (200, 60)):
                    assert "\x1b" not in str(view.draw(state, *size, Status()))
            if len(room.app.reviews) > reviewed:
                return state

    room.sing_along(sung([replace(n, cents=100 * (n.syllable == "saved ")) for n in NOTES[4:13]]), -0.5)
    state = run()
    assert all(text in screens[Stage.SING] for text in ("[bold]歌", "how sweet the sound", "bars 2-5"))
    assert "G#4 for G4 on “saved”" in screens[Stage.REVIEW]

    room.app.handle(view.command("l", state))
    looped = room.app.state().sheet.notes
    assert "saved " in [note.syllable for note in looped]
    room.sing_along(
        sung([note for note in NOTES if looped[0].onset_s <= note.onset_s <= looped[-1].onset_s]), -0.5
    )
    state = run()
    assert (state.passages, state.run, state.stage) == ((), 3, Stage.COUNT)
    assert "Last time round: 7 of 7 in tune" in str(view.draw(state, 80, 24, Status()))


def test_a_pause_goes_on_from_the_start_of_the_bar_and_the_run_stays_whole():
    room = room_for(choose(PIECE, "Soprano", "1-3"), count_in_bars=0)
    steps = room.steps()
    room.sing_along(sung(NOTES[1:5]), -0.5)
    until(steps, lambda state: state.position_s > NOTES[4].onset_s + 0.5)
    room.app.handle(Control.PAUSE)
    paused_s = room.time_s
    assert until(steps, lambda state: room.time_s > paused_s + 1).stage is Stage.PAUSED
    room.app.handle(Control.PAUSE)
    room.sing_along(sung(NOTES[4:8]), -0.5)
    review = until(steps, lambda state: state.is_over).review
    assert ([note.verdict for note in review.notes], review.faults) == (["in tune"] * 7, [])


def test_keys_move_by_bars_and_change_the_tempo_and_the_guide():
    app = room_for(choose(PIECE, "Alto", "2-4")).app
    view, places = PracticeView(), []
    for key in ("right", "right", "right", "left", "space", "space", "-", "g", "a"):
        app.handle(view.command(key, app.state()))
        places.append(app._run.bar)
    assert places == [3, 4, 4, 3, 3, 3, 2, 2, 0]
    assert (app.state().sheet.speed, app.state().guide) == (0.9, "loud")


def test_the_list_of_parts_shows_each_ones_range_and_first_words():
    assert "2 Alto A3 to G4 Amazing grace" in " ".join(str(draw_parts(PIECE, 0, 80, 24)).split())
