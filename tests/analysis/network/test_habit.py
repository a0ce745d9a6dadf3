import numpy as np
import pytest
from scipy.special import softmax

from intona.analysis.network import habit, shape
from intona.analysis.network.features import BINS, BINS_PER_SEMITONE, LOWEST_MIDI
from intona.analysis.network.key import read_key
from intona.analysis.network.weights import FOLDER, load_habit_weights

JUST_BEGUN = np.eye(shape.AGES + 2, dtype=np.float32)[3]


@pytest.fixture(params=shape.WIDTHS)
def weights(request):
    return load_habit_weights(FOLDER / f"{request.param}.habit.npz")


def odds(midi, spread_st=0.25):
    bins_midi = LOWEST_MIDI + np.arange(BINS) / BINS_PER_SEMITONE
    return np.float32(softmax(-0.5 * ((bins_midi - midi) / spread_st) ** 2))


def after_singing(keys, scoop_st=0.3):
    state = habit.habit_state()
    for key in keys:
        for sounding, fresh in [(1.0, 1.0)] * 10 + [(1.0, 0.0)] * 30 + [(0.0, 0.0)] * 3:
            habit.remember(
                odds(key - scoop_st * fresh, 0.25 + 0.3 * scoop_st * fresh), sounding, fresh, state
            )
    return state


def key_of(guess, state, weights, say=1.0):
    habit.weigh(guess, JUST_BEGUN, weights, say, state)
    return round(read_key(guess, 0.0)[0])


@pytest.mark.parametrize("used", [60, 61])
def test_a_doubtful_key_goes_to_the_pitch_that_the_singer_has_used(weights, used):
    assert key_of(odds(60.5, 0.6), after_singing([used, 65, 67] * 3), weights) == used


@pytest.mark.parametrize(("last", "following"), [(55, 60), (67, 61)])
def test_and_between_two_that_were_used_to_the_one_that_came_next_before(weights, last, following):
    state = after_singing([55, 60, 72, 67, 61, 72] * 4 + [72] * 10 + [last])
    assert key_of(odds(60.5, 0.6), state, weights) == following


@pytest.mark.parametrize("key", [34, 59, 61, 89])
def test_a_clear_key_is_kept_though_it_is_new(weights, key):
    assert key_of(odds(key), after_singing([60] * 20), weights) == key


def test_with_no_say_the_odds_stay(weights):
    guess = odds(60.3, 0.6)
    habit.weigh(guess, JUST_BEGUN, weights, 0.0, after_singing([61] * 5))
    np.testing.assert_allclose(guess, odds(60.3, 0.6), atol=1e-3)


def test_the_kernel_equals_plain_numpy(weights):
    state, guess = after_singing([59, 62, 60, 59]), odds(61.2, 0.8)
    first = habit.describe(guess, JUST_BEGUN, state)
    taps = np.hstack([state.planes[tap : tap + shape.HABIT_BINS] for tap in range(shape.HABIT_TAPS)])
    hidden = taps @ weights.convolution + state.context @ weights.by_context + weights.by_place
    near = slice(first, first + shape.HABIT_BINS)
    wanted = guess[near].sum() * softmax(np.log(guess[near] + 1e-4) + hidden.clip(0) @ weights.out)
    habit.weigh(guess, JUST_BEGUN, weights, 1.0, state)
    np.testing.assert_allclose(guess[near], wanted, atol=1e-4)


def test_the_kernel_does_what_was_trained(weights):
    torch = pytest.importorskip("torch", reason="training needs torch: install the extra 'train'")
    from tools.training.habit import logits_of

    state = after_singing([59, 62, 60, 59])
    habit.weigh(odds(61.2, 0.8), JUST_BEGUN, weights, 1.0, state)
    tensors = {name: torch.from_numpy(values) for name, values in weights._asdict().items()}
    trained = logits_of(tensors, torch.from_numpy(state.planes)[None], torch.from_numpy(state.context)[None])
    np.testing.assert_allclose(state.logits, trained[0].softmax(-1), atol=1e-4)
