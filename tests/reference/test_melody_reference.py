"""The streaming stages against the papers as `offline_ref` prints them."""

import numpy as np
import pytest
import soundfile

from intona import Note, load_config
from intona.analysis.estimators.estimator import build_estimator
from intona.analysis.notes.fitted import fitted
from intona.analysis.notes.onsets import Meter
from intona.analysis.notes.voicing import LevelVoicing
from intona.analysis.pipelines import sipth as streaming_sipth
from intona.analysis.tracking.evidence import load_evidence
from intona.analysis.tracking.hmm import Tracker
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.model.units import hz_to_midi
from offline_ref.sipth import sipth
from offline_ref.twm import twm
from offline_ref.viterbi import Model, viterbi
from offline_ref.yin import yin
from tools.fit.evidence import analyse

RATE, SECONDS = 16000, 5
RULES = load_config("rules")
EVIDENCE = load_evidence([("yin", 3), ("twm", 2)], RULES.hmm.agreement)
CLIPS = [
    "bass",
    "soprano",
    "check/ssvd/100135.flac",
    "check/ssvd-room/101666.flac",
    "check/mir1k/abjones_1_01.flac",
]
AS_PRINTED = Model()
AS_SHIPPED = Model(**{name: getattr(RULES.hmm, name) for name in vars(AS_PRINTED)})


def synthetic(tonic):
    steps = zip([0, 2, 4, 5, 7, 7, 12, 0], ["do", "re", "mi", "fa", "so", "o", "la", "a"], strict=True)
    notes = [
        PartNote.at_pitch(0.3 + n / 2, 0.8 + n / 2 - n % 3 // 2 * 0.15, tonic + step, text)
        for n, (step, text) in enumerate(steps)
    ]
    samples = sing(
        notes, RATE, Voice(vibrato_cents=50, scoop_cents=100, glide_s=0.06, breaths=True), duration_s=4.5
    )
    return samples + np.random.default_rng(0).normal(0, 0.001, len(samples)).astype(np.float32)


@pytest.fixture(scope="module", params=CLIPS)
def samples(request):
    if "/" not in request.param:
        return synthetic({"bass": 38, "soprano": 70}[request.param])
    return soundfile.read(
        request.getfixturevalue("recordings") / request.param, RATE * SECONDS, dtype="float32"
    )[0]


@pytest.fixture(scope="module")
def rows(samples):
    return analyse([Meter(), *(build_estimator(name, RULES, RATE) for name in ("yin", "twm"))], samples, RATE)


def cents_apart(midi, hz):
    return 100 * np.abs(midi - [hz_to_midi(each) for each in hz])


def settled_path(candidates, voicing, **settings):
    tracker = Tracker(load_config("rules", hmm=settings).hmm, EVIDENCE)
    return np.concatenate((tracker.push(candidates, voicing)[1], tracker.flush()[1]))[:, 0]


def test_yin_agrees_within_a_cent(samples, rows):
    hz, aperiodicity = yin(samples, RATE, repeats=True)
    # The reference's filter stops at the ends of the recording, so its first and last frames differ.
    assert cents_apart(rows[1][:, 0, 0], hz)[2:-2].max() < 1
    assert rows[1][2:-2, 0, 1] == pytest.approx(1 - aperiodicity[2:-2], abs=1e-3)


@pytest.mark.parametrize("midi", [36, 50.5, 62.2, 69])
def test_yin_agrees_with_the_papers_single_period_on_a_steady_voice(midi):
    samples = sing([PartNote.at_pitch(0, 0.3, midi)])
    (ours,) = analyse([build_estimator("yin", RULES, RATE)], samples, RATE)
    assert cents_apart(ours[:, 0, 0], yin(samples, RATE)[0])[5:-5].max() < 1


def test_twm_agrees_within_a_cent(samples, rows):
    hz, reliability = twm(samples, RATE)
    assert cents_apart(rows[2][:, 0, 0], hz).max() < 1
    assert rows[2][:, 0, 1] == pytest.approx(reliability, abs=1e-2)


def test_with_unbounded_lag_the_path_is_the_papers(rows):
    candidates = np.concatenate(rows[1:], axis=1)
    path = settled_path(candidates, None, **vars(AS_PRINTED), settled_lag_s=SECONDS, max_states=64)
    assert path.any() and np.array_equal(path, viterbi(candidates, EVIDENCE, AS_PRINTED))


def test_as_shipped_the_path_is_the_full_viterbis_and_the_lag_and_the_cap_cost_under_one_percent(rows):
    candidates = np.concatenate(rows[1:], axis=1)
    voicing = LevelVoicing(RULES.voicing).push(rows[0], candidates)
    full = viterbi(candidates, EVIDENCE, AS_SHIPPED, voicing)
    assert np.array_equal(settled_path(candidates, voicing, settled_lag_s=SECONDS, max_states=64), full)
    assert np.mean(settled_path(candidates, voicing) == full) >= 0.99


def test_sipth_gives_the_references_notes(samples):
    pipeline = streaming_sipth.Pipeline(load_config("sipth"), RATE)
    events = pipeline.push(samples) + pipeline.flush()
    notes = np.array([(e.time_s, e.offset_s, e.midi) for e in events if type(e) is Note])
    assert len(notes) > 2
    assert notes == pytest.approx(sipth(samples, RATE, fitted("voicing_tree")), abs=0.001)
