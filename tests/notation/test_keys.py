"""The keys of the written notes, and their signature."""

import numpy as np
import pytest

from intona.config.tuning import TuningConfig
from intona.model.note import PartNote
from intona.notation.keys import likely_keys, written_keys

TUNE = [0, 4, 7, 4, 5, 2, -1, 0, 4, 7, 9, 7, 5, 4, 2, 0]


def sung(pitches):
    return [PartNote.at_pitch(index / 2, index / 2 + 0.45, pitch) for index, pitch in enumerate(pitches)]


@pytest.mark.parametrize(
    ("tonic", "key", "written"),
    [
        (65.6, None, 65),
        (66.35, None, 67),
        (66.1, None, 66),
        (60.4, None, 60),
        (60.4, "Db", 61),
        (60, "Db", 60),
    ],
)
def test_a_singer_between_two_keys_gets_the_simpler_or_the_one_asked_for(tonic, key, written):
    assert written_keys(sung(np.add(TUNE, tonic)), TuningConfig(key=key)) == [written + n for n in TUNE]


@pytest.mark.parametrize(("seventh", "name"), [(-1, "Gb major"), (-2, "F# major")])
def test_six_flats_become_six_sharps_where_they_would_need_an_f_flat(seventh, name):
    notes = sung(66 + np.array([*TUNE, 0, seventh, 0, 11, 12, 7, 4, 0]))
    assert likely_keys([notes], TuningConfig())[0].name == name


def test_a_loose_singers_doubtful_note_is_of_the_scale_and_a_good_singers_accidental_stays():
    loose = 60.0 + np.array(TUNE * 2) + np.resize([0.3, -0.25, 0.1, -0.35, 0.2], 32)
    loose[9] = 66.4
    assert written_keys(sung(loose), TuningConfig())[9] == 67
    exact = 60.0 + np.array(TUNE * 2)
    exact[9] = 66
    assert written_keys(sung(exact), TuningConfig()) == exact.tolist()
