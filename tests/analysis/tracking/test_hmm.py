import numpy as np
import pytest

from intona.analysis.tracking.hmm import Tracker
from intona.config.melody import HmmConfig


def contours(candidates, voicing, **settings):
    tracker = Tracker(HmmConfig(**settings))
    pieces = tracker.push(np.array(candidates, float), np.array(voicing, float)), tracker.flush()
    return [np.concatenate(rows)[:, 0].tolist() for rows in zip(*pieces, strict=True)]


def test_a_stray_octave_and_a_missing_candidate_are_bridged():
    candidates = [[(60, 0.9), (72, 0.1)]] * 20
    candidates[8], candidates[12] = [(72, 0.8), (60, 0.2)], [(0, 0), (0, 0)]
    assert contours(candidates, [0.99] * 20)[1] == [60] * 20


def test_hindsight_removes_a_blip_that_the_live_contour_showed():
    live, settled = contours([[(60, 1)]] * 9, [0.01] * 4 + [0.99] + [0.01] * 4)
    assert live == [0] * 4 + [60] + [0] * 4
    assert settled == [0] * 9


@pytest.mark.parametrize("frames", [0, 1, 3, 40])
def test_both_contours_have_every_frame_whatever_the_lags(frames):
    pitches = 60 + 0.1 * np.arange(frames)
    candidates = np.stack((pitches, np.ones(frames)), axis=1)[:, None]
    assert contours(candidates, [1] * frames, live_lag_s=0.02, settled_lag_s=0.1) == [pitches.tolist()] * 2


def test_a_tight_cap_on_states_keeps_the_melody_among_many_strays():
    random = np.random.default_rng(0)
    candidates = np.stack((random.uniform(70, 100, (200, 8)), np.full((200, 8), 0.1)), axis=2)
    candidates[:, 5] = 60, 0.3
    assert contours(candidates, [0.99] * 200, max_states=3)[1] == [60] * 200
