import numpy as np
import pytest

from intona.apps.practice.exercise import Call, Exercise
from intona.apps.practice.lesson import Command, Stage
from intona.dsp.organ import drone
from intona.dsp.singer import Voice
from intona.model.note import PartNote
from intona.ui.terminal.loop import Status
from intona.ui.terminal.practice.screens import LessonView
from tools.benchmark.simulated.pupil import Classroom, Loudspeaker, Pupil

TRIAD = Call(
    tuple(PartNote.at_pitch(0.5 * n, 0.5 * n + 0.5, key, "la") for n, key in enumerate([57, 64, 61, 57])), 57
)
PHRASES = [TRIAD, TRIAD.transposed(2)]


def cents_of(lesson):
    return [note.cents for note in lesson.notes]


def until(steps, condition):
    return next(lesson for lesson in steps if condition(lesson))


@pytest.mark.parametrize(("reaction_s", "slowness"), [(0.2, 0.7), (4.0, 2.0)])
def test_a_lesson_moves_on_at_the_singers_pace(reaction_s, slowness):
    lesson = Classroom(PHRASES, Pupil(lambda key: -20, reaction_s=reaction_s, slowness=slowness)).run()
    assert [attempt.number for attempt in lesson.attempts] == [1, 2]
    assert cents_of(lesson) == pytest.approx([-20] * 8, abs=8)


def test_a_breath_in_the_middle_does_not_end_the_turn():
    class ShortOfBreath(Pupil):
        def answer(self, phrase, **options):
            return np.insert(super().answer(phrase, **options), round(1.17 * 16000), np.zeros(20000))

    assert cents_of(Classroom([TRIAD], ShortOfBreath()).run()) == pytest.approx([0] * 4, abs=8)


@pytest.mark.parametrize(
    ("loudspeaker", "with_drone"),
    [
        (Loudspeaker(1, 0.5, 0.02), False),
        (Loudspeaker(3, 0.05, 1.5), False),
        (Loudspeaker(2.5, drift_ppm=80), True),
    ],
)
def test_loudspeakers_are_not_taken_for_the_singer_and_an_empty_room_ends_the_lesson(loudspeaker, with_drone):
    lesson = Classroom(PHRASES, None, loudspeaker, with_drone).run()
    assert [(attempt.number, attempt.notes) for attempt in lesson.attempts] == [(1, [])] * 3
    assert lesson.stage is Stage.OVER


def test_a_drone_as_loud_as_the_singer_does_not_pull_their_cents():
    lesson = Classroom(PHRASES, Pupil(lambda key: -12, Voice()), Loudspeaker(2.5), with_drone=True).run()
    assert cents_of(lesson) == pytest.approx([-12] * 8, abs=3)


def test_the_drone_loops_without_a_click_and_in_tune():
    samples = np.tile(drone(45.3, 44100), 2)
    spectrum = np.abs(np.fft.rfft(samples)) ** 2
    assert np.sort(spectrum)[-6:].sum() > 0.999999 * spectrum.sum()
    assert spectrum.argmax() * 44100 / len(samples) == pytest.approx(110 * 2 ** (0.3 / 12), abs=0.01)


def test_reference_and_targets_follow_the_concert_pitch():
    room = Classroom([TRIAD], Pupil(), Loudspeaker(reverberation_s=0.01), a4_hz=432)
    until(room.steps(), lambda lesson: lesson.time_s > lesson.call_s + 0.3)
    assert [event.f0_hz for event in room.events if hasattr(event, "confidence")][-1] == pytest.approx(
        216, abs=0.5
    )
    assert cents_of(Classroom([TRIAD], Pupil(), a4_hz=432).run()) == pytest.approx([31.8] * 4, abs=6)


def test_pause_repeat_and_skip():
    room = Classroom([*PHRASES, TRIAD], Pupil())
    steps, lesson = room.steps(), room.lesson
    until(steps, lambda lesson: lesson.stage is Stage.SING)
    lesson.handle(Command.PAUSE)
    until(steps, lambda lesson: lesson.time_s > 9)
    assert (lesson.stage, lesson.attempts) == (Stage.PAUSED, [])
    lesson.handle(Command.PAUSE)
    until(steps, lambda lesson: lesson.stage is Stage.REVIEW)
    lesson.handle(Command.REPEAT)
    until(steps, lambda lesson: len(lesson.attempts) == 2 and lesson.stage is Stage.LISTEN)
    lesson.handle(Command.SKIP)
    until(steps, lambda lesson: lesson.stage is Stage.OVER)
    assert [attempt.number for attempt in lesson.attempts] == [1, 1, 3]


def test_finishing_in_mid_phrase_keeps_what_was_sung_and_no_more():
    lesson = until(Classroom(PHRASES, Pupil(slowness=2)).steps(), lambda lesson: len(lesson.turn.trace) > 195)
    lesson.finish()
    assert [(note.key, note.verdict) for note in lesson.notes] == [(57, "in tune"), (64, "in tune")]


def test_the_screen_leads_through_a_phrase_at_any_size():
    room = Classroom([TRIAD], Pupil(lambda key: -1200 - 40 * (key == 64)))
    view = LessonView(Exercise("x", "[bold]\x1b[2J歌 " * 20, (TRIAD,)))
    screens = {}
    for number, lesson in enumerate(room.steps()):
        if number % 8 == 0:
            screens[lesson.stage] = screens.get(lesson.stage, "") + str(
                view.draw(lesson.state(), 80, 24, Status())
            )
            for size in ((1, 1), (20, 6), (40, 15), (200, 60)):
                assert "\x1b" not in str(view.draw(lesson.state(), *size, Status()))
    assert "LISTEN  A3 E4 C#4 A3" in screens[Stage.LISTEN]
    assert "[bold]歌" in screens[Stage.LISTEN]
    assert " cents" in screens[Stage.SING]
    assert "3 of 4 in tune. E3 was " in screens[Stage.REVIEW]
    assert "settled in" in screens[Stage.REVIEW]
