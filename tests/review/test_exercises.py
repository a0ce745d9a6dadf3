import numpy as np
import pytest

from intona.apps.practice.assignment import Request, assign_exercise, judge_recording
from intona.apps.practice.exercise import Call, set_out
from intona.apps.practice.exercise_file import load_exercise
from intona.apps.practice.vocal_range import held_range, nearest_voice, parse_range
from intona.config import load_config
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.model.take import Contour, Take, TakePart
from intona.review.tone import measure_tone
from tools.benchmark.practice import hear, judge, sight_singing, vibrato_errors
from tools.benchmark.simulated.pupil import Pupil

TIMES_S = np.arange(300) / 100


def melody(keys, beat_s=0.5, syllable="la"):
    return tuple(
        PartNote.at_pitch(0.2 + n * beat_s, 0.2 + (n + 1) * beat_s, key, syllable)
        for n, key in enumerate(keys)
    )


def judged(sung_keys, target_keys, syllable="la", **voice):
    audio = sing(melody(sung_keys, syllable=syllable), voice=Voice(**voice))
    return judge(hear(audio), Call(melody(target_keys), target_keys[0]))


def held(cents):
    return measure_tone(TIMES_S, 60 + cents / 100, 0.0)


def recorded(take, name, **request):
    assignment = assign_exercise(load_exercise(name), Request(**request), load_config(), False, print)
    return judge_recording(assignment, take)


def test_vibrato_rate_is_within_a_fifth_of_a_hertz_and_width_within_a_tenth():
    rate_hz, width, cents = np.abs(vibrato_errors((45, 72), (4.5, 7.0), (25, 100))).max(axis=0)
    assert rate_hz < 0.2
    assert width < 0.1
    assert cents < 5


def test_vibrato_is_neither_out_of_tune_nor_unsteady():
    note = held(-10 + 90 * np.sin(2 * np.pi * 5.7 * TIMES_S))
    assert note.midi == pytest.approx(59.9, abs=0.01)
    assert note.steadiness_cents < 3
    assert note.settle_s == 0


def test_notes_too_short_to_measure_their_vibrato_still_settle():
    notes = judged([57, 59, 61, 62], [57, 59, 61, 62], vibrato_cents=45, glide_s=0.06)
    assert all(note.settle_s < 0.15 and note.steadiness_cents < 8 and abs(note.cents) < 8 for note in notes)


def test_a_scoop_costs_time_to_settle_and_not_cents():
    note = held(np.minimum(-230 + 500 * TIMES_S, 0))
    assert (note.midi, note.settle_s) == (pytest.approx(60, abs=0.01), pytest.approx(0.4, abs=0.02))
    assert note.attack_cents < -200


def test_a_note_that_sags_drifts_but_has_settled():
    note = held(-25 * TIMES_S)
    assert (note.drift_cents, note.settle_s) == (pytest.approx(-68, abs=5), 0)


def test_a_slip_of_an_octave_is_not_held_against_the_singer():
    note = held(-1200.0 * (np.abs(TIMES_S - 1) < 0.1))
    assert (note.midi, note.steadiness_cents) == (60, 0)


def test_another_octave_is_in_tune_and_named_as_sung():
    notes = judged([48, 51, 55], [60, 63, 67])
    assert [(note.name, note.verdict) for note in notes] == [
        (name, "in tune") for name in ("C3", "Eb3", "G3")
    ]


def test_a_singer_who_is_70_cents_flat_is_followed_across_a_semitone():
    keys = [60, 62, 64, 65, 64, 62]
    notes = judged([key - 0.7 for key in keys], keys)
    assert [note.cents for note in notes] == pytest.approx([-70] * 6, abs=3)


@pytest.mark.parametrize(
    ("sung", "odd_one"),
    [
        ([60, 62, 63, 65, 67], "too low"),
        ([60, 62, 65, 67], "not heard"),
        ([60, 62, 70, 64, 65, 67], "in tune"),
    ],
)
def test_a_wrong_missing_or_extra_note_spoils_no_other(sung, odd_one):
    verdicts = [note.verdict for note in judged(sung, [60, 62, 64, 65, 67])]
    assert verdicts == ["in tune", "in tune", odd_one, "in tune", "in tune"]


def test_seeking_a_note_counts_as_time_to_settle():
    notes = [PartNote.at_pitch(0.2, 0.8, 58), PartNote.at_pitch(0.8, 3, 60)]
    (note,) = judge(hear(sing(notes)), Call((PartNote.at_pitch(0, 2, 60),), 60))
    assert (note.cents, note.settle_s) == (pytest.approx(0, abs=2), pytest.approx(0.6, abs=0.06))


def test_a_repeated_note_sung_on_one_vowel_is_divided():
    audio = sing([PartNote.at_pitch(0.2, 1.7, 60), PartNote.at_pitch(1.7, 2.2, 64)])
    notes = judge(hear(audio), Call(melody([60, 60, 60, 64]), 60))
    assert [note.onset_s for note in notes] == pytest.approx([0.2, 0.7, 1.2, 1.7], abs=0.06)


def test_a_take_is_judged_as_far_as_it_goes_and_without_a_reference_in_the_singers_keys():
    exercise = load_exercise("fifths")
    phrases = set_out(exercise, None, first_key=51)
    take = hear(Pupil(lambda key: -30.0 * (key > 55)).take(phrases[:2]))
    for notes in (recorded(take, "fifths", first_note="Eb3").notes, recorded(take, "fifths").notes):
        assert [note.key for note in notes] == [51, 58, 51, 53, 60, 53]
        assert [note.cents for note in notes] == pytest.approx([0, -30, 0] * 2, abs=5)


def test_without_a_reference_a_note_is_judged_where_it_was_found():
    seeking = [
        PartNote.at_pitch(0.2 + 0.4 * n, 0.6 + 0.4 * n, midi) for n, midi in enumerate([55, 57, 55, 58.4])
    ]
    take = hear(sing([*seeking, PartNote.at_pitch(1.8, 3.3, 60.2)]))
    (note,) = recorded(take, "hold").notes
    assert (note.name, note.cents) == ("C4", pytest.approx(20, abs=3))


def test_real_sight_singing_is_followed_note_for_note(recordings):
    paths = sorted((recordings / "check" / "ssvd").glob("*.flac"))[:3]
    is_placed, error_cents = np.concatenate([sight_singing(path, hear(path)) for path in paths]).T
    assert is_placed.mean() > 0.9
    assert np.nanmedian(np.abs(error_cents)) < 6


def test_a_squeak_and_a_creak_are_not_part_of_the_range():
    down = np.r_[np.linspace(57, 45, 200), np.full(60, 45), np.full(50, 33)]
    up = np.r_[np.linspace(57, 67, 200), np.full(60, 67), np.linspace(67, 76, 12)]
    times_s = np.r_[np.arange(len(down)), 500 + np.arange(len(up))] / 100
    contour = Contour(times_s, 440 * 2 ** ((np.r_[down, up] - 69) / 12))
    assert held_range(Take({"voice": TakePart(contour, [], [])}, 9)) == (45, 67)
    assert nearest_voice(45, 67) == "baritone"


@pytest.mark.parametrize("text", ["A2-E4", "a2 e4", "A2 to E4", "45..64", " A2 – E4 "])
def test_a_range_may_be_written_in_several_ways(text):
    assert parse_range(text) == (45, 64)
