import random

import numpy as np
import pytest

from intona.apps.history.database import CourseProgress
from intona.apps.practice.course import LEVELS, Course
from intona.apps.practice.state import Control, Stage
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.ui.terminal.loop import Status
from intona.ui.terminal.practice.view import PracticeView
from tools.benchmark.course import lessons
from tools.benchmark.simulated.pupil import RATE, Loudspeaker, PracticeRoom


def at_level(level, allowance_cents=200.0):
    progress = CourseProgress(level=level, allowance_cents=allowance_cents, key=55)
    return Course(progress, lambda: 0.0, random.Random(1))


def test_most_tries_succeed_however_fast_a_beginner_learns_and_the_next_day_goes_on():
    stuck, quick = lessons(0.0, 2), lessons(0.02, 2)
    assert all(0.7 < day.successes / day.tries < 0.95 and day.tries > 30 for day in stuck + quick)
    assert stuck[1].level <= 1 < quick[0].level < quick[1].level == len(LEVELS) - 1
    assert quick[1].allowance_cents < quick[0].allowance_cents < stuck[0].allowance_cents
    assert quick[0].key == pytest.approx(55, abs=1)


def test_higher_or_lower_hides_its_notes_and_takes_a_key_for_an_answer():
    course = at_level(0)
    app = PracticeRoom(course).app
    state = app.state()
    first, second = state.sheet.notes
    assert first.name not in str(PracticeView().draw(state, 80, 24, Status()))
    app.handle(Control.LOWER if second.key > first.key else Control.HIGHER)
    assert app.state().remark.startswith("Not quite")
    assert course.progress.allowance_cents > 200


def test_a_voice_that_slides_onto_a_held_tone_is_led_there_and_judged_where_it_ends():
    course = at_level(1, allowance_cents=40.0)
    room = PracticeRoom(course, Loudspeaker(1.0))
    state = room.app.state()
    key = state.sheet.notes[0].key
    slide = [
        PartNote.at_pitch(0, 0.8, key - 7),
        PartNote.at_pitch(0.8, 1.8, key + 2),
        PartNote.at_pitch(1.8, 3.4, key),
    ]
    room.sing(sing(slide, RATE, Voice(glide_s=0.3)), state.starts_s + 0.3)
    ways = []
    for state in room.steps():
        ways += [state.hint.way] if state.hint and [state.hint.way] != ways[-1:] else []
        if state.stage is Stage.REVIEW:
            break
    assert (ways[0], "lower" in ways, ways[-1]) == ("higher", True, None)
    assert (state.remark, np.abs(state.review.notes[0].cents) < 10) == ("Spot on!", True)
