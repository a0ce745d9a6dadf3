import numpy as np
import pytest

from intona.analysis.choir.harmony import Drift, chord_name
from intona.model.names import note_name


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ([48, 55, 64, 72], "C major"),
        ([52, 60, 67, 72], "C major / E"),
        ([43, 62, 65, 71], "G 7"),
        ([45, 60, 64, 67], "A minor 7"),
        ([48, 64, 67, 69], "C 6"),
        ([50, 57, 62], "fifth on D"),
        ([60, 60], "unison on C"),
        ([60, 61, 62], ""),
        ([60], ""),
    ],
)
def test_chords_are_named(keys, name):
    assert chord_name(keys, lambda key: note_name(key)[:-1]) == name


def test_drift_is_measured_from_the_opening_and_followed_past_a_semitone():
    drift, sinking = Drift(), np.concatenate([np.zeros(400), np.linspace(0, -1.3, 4000), np.full(1000, -1.3)])
    for frame, sunk in enumerate(sinking):
        drift.push([key + 0.2 + sunk for key in (48, 55, 64)])
        assert (drift.cents is None) == (frame < 300)
    assert drift.cents == pytest.approx(-130, abs=1)
