import numpy as np
import pytest

from intona.analysis.network.key import KEYS, read_key
from intona.analysis.network.shape import STEPS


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
