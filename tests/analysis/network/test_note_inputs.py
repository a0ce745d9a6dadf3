import numpy as np
import pytest

from intona.analysis.network import shape
from intona.analysis.network.key import KEYS, read_key
from intona.analysis.network.note_inputs import LEAST_ODDS, ODDS_SCALE, describe_mains, history
from intona.analysis.network.shape import SCOOP_REACH, STEPS, WINDOW
from intona.analysis.network.singer_inputs import describe_singer, singer
from intona.analysis.network.tuning_inputs import describe_tuning, tuning

SILENT, FRESH, HELD = np.eye(shape.AGES + 2, dtype=np.float32)[[0, 3, -1]]
SURE = np.float32(np.log(LEAST_ODDS + (np.arange(WINDOW) == WINDOW // 2)) / ODDS_SCALE + 1)


def after_singing(notes, now, weight=1.0):
    """`notes` are the bins at which each begins and settles. Returns the inputs at the bin `now`."""
    state, out = singer(weight), np.empty(shape.SINGER_INPUTS, np.float32)
    for start, settled in notes:
        for pitch, ages in [(start, FRESH)] * 3 + [(settled, HELD)] * 5 + [(settled, SILENT)]:
            describe_singer(pitch - WINDOW // 2, SURE, ages, state, out)
    describe_singer(now - WINDOW // 2, SURE, FRESH, state, out)
    return np.split(out, [WINDOW, 2 * WINDOW, 2 * WINDOW + 2 * SCOOP_REACH + 1])[:3]


def test_the_notes_sung_so_far_and_the_one_that_followed_the_last_stand_out():
    sung, followers, _ = after_singing([(50, 50), (54, 54), (46, 46), (50, 50)], now=52)
    assert np.flatnonzero(sung > 0).tolist() == [2, 6, 10]  # the window begins at bin 44
    assert np.flatnonzero(followers > 0).tolist() == [10]


def test_a_singer_who_scoops_is_known_by_it():
    assert after_singing([(47, 50), (51, 54)], now=50)[2].argmax() == SCOOP_REACH - 3


def test_with_no_weight_on_habit_the_singer_stays_unknown():
    for unknown, new in zip(after_singing([(47, 50)] * 3, 50, weight=0), after_singing([], 50), strict=True):
        assert unknown == pytest.approx(new, abs=1e-3)


@pytest.mark.parametrize("quarters_sharp", range(4))
def test_a_singers_tuning_is_known_at_pitches_not_yet_sung(quarters_sharp):
    past, held_s, inputs = history(1), tuning(), np.zeros(shape.NOTE_INPUTS, np.float32)
    past.pitches[:] = 50 + quarters_sharp / 4, 1
    for step in range(50):
        describe_tuning(step, 49, 1.0, past, held_s, inputs, inputs[shape.TUNING :])  # from the key 58
    assert inputs[shape.TUNING + STEPS :][:4].argmax() == quarters_sharp


@pytest.mark.parametrize(("hz", "repeats"), [(50, True), (60, True), (120, True), (115, False)])
def test_only_the_mains_repeats_after_a_tenth_of_a_second(hz, repeats):
    out = np.empty(len(shape.MAINS_LAGS), np.float32)
    describe_mains(np.float32(np.sin(2 * np.pi * hz * np.arange(2432) / 16000)), out)
    assert (out[-1] > 2) == repeats


def test_a_key_takes_the_odds_on_both_sides_of_it():
    odds = np.zeros(STEPS, np.float32)
    odds[[6, 10, 24]] = 0.3, 0.3, 0.4  # 57.5, 58.5 and 62
    keys = np.zeros(1 + KEYS)
    assert read_key(odds, 56.0, 0.0, keys) == pytest.approx((58, 0.6, 0.6))
    assert keys == pytest.approx([56, 0, 0.3, 0.6, 0.3, 0, 0, 0.4, 0])


def test_keys_follow_the_concert_pitch():
    odds = np.zeros(STEPS, np.float32)
    odds[[8, 12]] = 0.5  # 58 and 59, either side of a key that is half a semitone sharp
    assert read_key(odds, 56.0, 0.5, np.zeros(1 + KEYS))[:2] == pytest.approx((58.5, 1))
