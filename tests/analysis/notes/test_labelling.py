import numpy as np
import pytest

from intona import Engine, NoteOff, NoteOn, load_config
from intona.analysis.notes.key import KeyEstimator, estimate_key
from intona.analysis.notes.labelling import Labeller
from intona.config.tuning import TuningConfig
from intona.dsp.singer import sing
from intona.model.note import PartNote
from intona.model.scales import parse_key
from tools.benchmark.simulated.singers import evenly_timed
from tools.benchmark.simulated.tunes import TUNES
from tools.benchmark.tuning import in_hindsight, labelled, simulated_errors

MELODY = [60, 62, 64, 65, 67, 65, 64, 62, 60, 64, 67, 72, 67, 64, 62, 60] * 2


def ars(notes):
    return labelled(notes, method="ars")


def played(pitches, **options):
    labeller, events = Labeller(TuningConfig(**options)), []
    for n, midi in enumerate(pitches):
        on = NoteOn(time_s=n, decided_s=n, key=round(midi), midi=midi, level_db=-20)
        events += labeller.push([on]) + labeller.push(
            [NoteOff(time_s=n + 0.5, decided_s=n + 0.5, key=on.key)]
        )
    assert [event.key for event in events[::2]] == [event.key for event in events[1::2]]
    return [event.key for event in events[::2]]


@pytest.mark.parametrize("label", [ars, in_hindsight])
def test_a_singer_who_drifts_a_semitone_and_shrinks_intervals_keeps_the_tune(label):
    sung = 60 + 0.95 * (np.array(MELODY) - 60) + np.linspace(0.1, -0.9, len(MELODY))
    assert labelled(evenly_timed(sung), method="fixed") != MELODY
    assert label(evenly_timed(sung)) == MELODY


@pytest.mark.parametrize("label", [ars, in_hindsight])
def test_one_wrong_interval_does_not_transpose_the_rest(label):
    sung = np.array(MELODY, float)
    sung[10:12] += 0.6, 0.25
    assert labelled(evenly_timed(sung), method="intervals")[12:] != MELODY[12:]
    assert label(evenly_timed(sung))[12:] == MELODY[12:]


def test_ars_has_30_percent_fewer_errors_and_the_default_spoils_no_singer_who_is_in_tune():
    errors = simulated_errors(["`fixed`", "`ars`", "hindsight"], takes=2)
    fixed, adaptive = (errors[name]["normal"][0] + errors[name]["poor"][0] for name in ("`fixed`", "`ars`"))
    assert adaptive < 0.7 * fixed
    assert errors["hindsight"]["in tune"][0] <= errors["`fixed`"]["in tune"][0]


def test_a_key_locks_live_notes_and_a_neighbour_must_be_clearly_nearer():
    assert played([62, 65.9, 62, 66.1], key="D minor") == [62, 65, 62, 67]
    assert played([65, 66.1, 66.3, 65.9], key="D minor") == [65, 65, 67, 67]


def test_a_list_of_notes_is_a_scale():
    assert played([60, 65.2, 70.9], scale="C D E G A") == [60, 64, 72]


@pytest.mark.parametrize("method", ["ars", "mcnab", "intervals", "haus"])
def test_labelling_holds_no_note_on_back(method):
    samples = sing([PartNote.at_pitch(0.2 + n / 2, 0.6 + n / 2, 57.3 + 2 * n, "da") for n in range(3)])
    plain, tuned = (
        [event.decided_s for event in Engine(config, 16000).push(samples) if type(event) is NoteOn]
        for config in (load_config(), load_config(tuning={"method": method}))
    )
    assert len(plain) == 3
    assert tuned == plain


def test_the_signature_of_nearly_every_tune_is_found():
    found = [estimate_key([(key, off - on) for on, off, key in tune.timed()]) for tune in TUNES]
    assert sum(key.sharps == parse_key(tune.key).sharps for key, tune in zip(found, TUNES, strict=True)) >= 18


def test_the_running_key_waits_for_some_notes_and_follows_a_modulation():
    estimator = KeyEstimator()
    estimator.push(evenly_timed(MELODY[:3]))
    assert estimator.key is None
    estimator.push(evenly_timed(MELODY))
    assert estimator.key.name == "C major"
    estimator.push(evenly_timed([key + 3.2 for key in MELODY]))
    assert estimator.key.name == "Eb major"
