import json

import msgspec
import numpy as np
import pytest

from intona.apps.practice.exercise import Call, excerpt_of
from intona.apps.practice.plans import PhraseByPhrase
from intona.apps.practice.state import Control, Stage
from intona.dsp.organ import drone
from intona.dsp.singer import Voice
from intona.model.note import PartNote
from intona.ui.terminal.loop import Status
from intona.ui.terminal.practice.view import PracticeView
from tools.benchmark.simulated.pupil import Classroom, Loudspeaker, Pupil

TRIAD = Call(
    tuple(PartNote.at_pitch(0.5 * n, 0.5 * n + 0.5, key, "la") for n, key in enumerate([57, 64, 61, 57])), 57
)
PHRASES = [TRIAD, TRIAD.transposed(2)]


def cents_of(notes):
    return [note.cents for note in notes]


def until(steps, condition):
    return next(state for state in steps if condition(state))


@pytest.mark.parametrize(("reaction_s", "slowness"), [(0.2, 0.7), (4.0, 2.0)])
def test_a_lesson_moves_on_at_the_singers_pace(reaction_s, slowness):
    notes = Classroom(PHRASES, Pupil(lambda key: -20, reaction_s=reaction_s, slowness=slowness)).run()
    assert [note.phrase for note in notes] == [1] * 4 + [2] * 4
    assert cents_of(notes) == pytest.approx([-20] * 8, abs=8)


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
    room = Classroom(PHRASES, None, loudspeaker, with_drone)
    assert room.run() == []
    assert (room.app.state().ended, room.app.state().progress) == (3, "phrase 1 of 2")


def test_a_drone_as_loud_as_the_singer_does_not_pull_their_cents():
    notes = Classroom(PHRASES, Pupil(lambda key: -12, Voice()), Loudspeaker(2.5), with_drone=True).run()
    assert cents_of(notes) == pytest.approx([-12] * 8, abs=3)


def test_the_drone_loops_without_a_click_and_in_tune():
    samples = np.tile(drone(45.3, 44100), 2)
    spectrum = np.abs(np.fft.rfft(samples)) ** 2
    assert np.sort(spectrum)[-6:].sum() > 0.999999 * spectrum.sum()
    assert spectrum.argmax() * 44100 / len(samples) == pytest.approx(110 * 2 ** (0.3 / 12), abs=0.01)


def test_reference_and_targets_follow_the_concert_pitch():
    room = Classroom([TRIAD], Pupil(), Loudspeaker(reverberation_s=0.01), a4_hz=432)
    until(room.steps(), lambda state: state.position_s > 0.3)
    assert [event.f0_hz for event in room.events if hasattr(event, "confidence")][-1] == pytest.approx(
        216, abs=0.5
    )
    assert cents_of(Classroom([TRIAD], Pupil(), a4_hz=432).run()) == pytest.approx([31.8] * 4, abs=6)


def test_pause_repeat_and_skip():
    room = Classroom([*PHRASES, TRIAD], Pupil())
    steps, app = room.steps(), room.app
    until(steps, lambda state: state.stage is Stage.SING)
    app.handle(Control.PAUSE)
    state = until(steps, lambda state: room.time_s > 9)
    assert (state.stage, app.reviews) == (Stage.PAUSED, [])
    app.handle(Control.PAUSE)
    until(steps, lambda state: state.stage is Stage.REVIEW)
    app.handle(Control.AGAIN)
    until(steps, lambda state: state.ended == 2 and state.stage is Stage.LISTEN)
    app.handle(Control.FORWARD)
    until(steps, lambda state: state.is_over)
    assert [review.bars[0] for review in app.reviews] == [1, 1, 3]
    assert [(start_s < 4, round(end_s)) for start_s, end_s in app.pauses] == [(True, 9)]


def test_finishing_in_mid_phrase_keeps_what_was_sung_and_no_more():
    room = Classroom(PHRASES, Pupil(slowness=2))
    until(room.steps(), lambda state: len(state.trace) > 195)
    (review,) = room.app.finish()
    assert [(note.key, note.verdict) for note in review.notes] == [(57, "in tune"), (64, "in tune")]


def test_the_screen_leads_through_a_phrase_at_any_size():
    room = Classroom(
        PhraseByPhrase(excerpt_of("x", "[bold]\x1b[2J歌 " * 20, [TRIAD])),
        Pupil(lambda key: -1200 - 40 * (key == 64)),
    )
    view = PracticeView()
    screens = {}
    for number, state in enumerate(room.steps()):
        if number % 8 == 0:
            assert json.loads(msgspec.json.encode(state))["sheet"]["notes"][2]["name"] == "C#4"
            screens[state.stage] = screens.get(state.stage, "") + str(view.draw(state, 80, 24, Status()))
            for size in ((1, 1), (20, 6), (40, 15), (200, 60)):
                assert "\x1b" not in str(view.draw(state, *size, Status()))
    assert "LISTEN  A3 E4 C#4 A3" in screens[Stage.LISTEN]
    assert "[bold]歌" in screens[Stage.LISTEN]
    assert " cents" in screens[Stage.SING]
    assert "3 of 4 in tune. E3 was " in screens[Stage.REVIEW]
    assert "settled in" in screens[Stage.REVIEW]
