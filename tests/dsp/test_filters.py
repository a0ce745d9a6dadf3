import numpy as np
import pytest
from scipy import ndimage, signal

from intona.dsp import filters


@pytest.mark.parametrize("shape", [(1,), (5,), (300,), (40, 3)])
def test_smoothing_is_scipys_to_the_ends(shape):
    values = np.random.default_rng(0).normal(size=shape)
    for ours, theirs in [
        (filters.blurred(values, 1.5, 0), ndimage.gaussian_filter1d(values, 1.5, 0)),
        (filters.moving_mean(values, 8, 0), ndimage.uniform_filter1d(values, 8, 0)),
        (filters.moving_mean(values, 9, 0, before=0), ndimage.uniform_filter1d(values, 9, 0, origin=-4)),
    ]:
        assert ours == pytest.approx(theirs)


def test_peaks_are_scipys_also_with_flat_tops():
    random = np.random.default_rng(1)
    values = np.repeat(random.random(500), random.integers(1, 5, 500))
    assert filters.peaks_apart(values, 8).tolist() == signal.find_peaks(values, distance=8)[0].tolist()
    assert filters.peaks_apart(np.zeros(9), 8).size == 0


def test_only_short_gaps_between_set_frames_are_closed():
    flags = np.array([0, 1, 0, 0, 1, 0, 0, 0, 1, 0], bool)
    assert filters.gaps_closed(flags, 3).tolist() == [0, 1, 1, 1, 1, 0, 0, 0, 1, 0]
    assert filters.frames_to_nearest(flags).tolist() == [1, 0, 1, 1, 0, 1, 2, 1, 0, 1]
    assert not filters.gaps_closed(np.zeros(4, bool), 3).any()
