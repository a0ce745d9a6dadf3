"""Sutton's and Rao's streaming stages against `offline_ref`, on a synthetic and on a real mixture."""

import numpy as np
import pytest
import soundfile

from intona import load_config
from intona.analysis.estimators import autocorrelation, gammatone
from intona.analysis.estimators.cancellation import Canceller
from intona.analysis.estimators.estimator import build_estimator
from intona.analysis.estimators.sinusoids import AMPLITUDE, HZ, SINUSOIDALITY, Sinusoids, count_sinusoids
from intona.analysis.estimators.submultiples import WELL_FORMED, find_candidates
from intona.analysis.tracking.pair_scores import Weights, score_nodes
from intona.analysis.tracking.pair_terms import describe
from intona.analysis.tracking.pairs import Nodes, PairTracker, joined
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.model.units import midi_to_hz
from offline_ref import rao, sutton
from offline_ref.yin import frames
from tools.fit.evidence import analyse

RATE = 16000
SUTTON = load_config("sutton")
AS_PRINTED = load_config("rao", pairs={"window_s": 0.04, "top_hz": 5000.0}).pairs


@pytest.fixture(scope="module", params=["synthetic", "check/mir1k-reed"])
def mixture(request):
    if request.param == "synthetic":
        time_s = np.arange(RATE // 2) / RATE
        reed = sum(0.05 / h * np.sin(2 * np.pi * h * midi_to_hz(55) * time_s) for h in range(1, 12))
        return (
            sing([PartNote.at_pitch(0, 0.5, 64)], RATE, Voice(vibrato_cents=40))[: len(reed)] + reed
        ).astype(np.float32)
    path = min((request.getfixturevalue("recordings") / request.param).glob("*.flac"))
    return soundfile.read(path, RATE // 2, 2 * RATE, dtype="float32")[0]


@pytest.fixture(scope="module")
def sinusoids(mixture):
    return analyse([Sinusoids(AS_PRINTED)], mixture, RATE)[0][3:-3]


def as_rows(frame):
    return frame[[HZ, AMPLITUDE, SINUSOIDALITY], : count_sinusoids(frame)].T


def test_the_notches_take_out_what_the_papers_fft_does():
    impulse = np.eye(1, 4 * RATE, dtype=np.float32)[0]
    causal = Canceller(load_config("sutton", cancellation={"tuning_memory_s": 0.0}).cancellation).push(
        impulse
    )
    keys = np.arange(72, 92)
    for output in (causal, sutton.cancel_semitones(impulse.astype(float), RATE)):
        hz, power = np.fft.rfftfreq(len(output), 1 / RATE), abs(np.fft.rfft(output)) ** 2
        on, between = (np.interp(440 * 2 ** ((keys + shift - 69) / 12), hz, power) for shift in (0, 0.5))
        assert (on < 0.02 * between).all()
        assert power[hz < 100].max() < 0.1 * between.mean()


@pytest.mark.parametrize("cents", [-40, 25])
def test_the_notches_follow_the_bands_tuning(cents):
    time_s = np.arange(2 * RATE) / RATE
    band = sum(0.1 * np.sin(2 * np.pi * midi_to_hz(key + cents / 100) * time_s) for key in (69, 73, 76, 81))
    canceller = Canceller(SUTTON.cancellation)
    assert canceller.push(band.astype(np.float32))[RATE:].std() < 0.12 * band.std()
    assert 100 * canceller.tuning.offset_st == pytest.approx(cents, abs=1)


@pytest.mark.parametrize("rate", [16000, 44100])
def test_the_channels_are_the_papers(rate):
    ours = gammatone.channel_centres_hz(SUTTON.correlogram.low_hz, min(15000, 0.46 * rate))
    assert ours == pytest.approx(sutton.channel_centres(rate))


def test_the_incremental_autocorrelation_is_that_of_each_window():
    envelopes = np.random.default_rng(0).standard_normal((4000, 3)).astype(np.float32)
    sliding = autocorrelation.SlidingAutocorrelation(3)
    ours = np.concatenate([sliding.push(block) for block in np.array_split(envelopes, 17)])
    for channel in range(3):
        windows = frames(envelopes[:, channel].astype(float), autocorrelation.WINDOW, autocorrelation.HOP)
        wanted = sutton.autocorrelation(windows)[: len(ours), : autocorrelation.LAGS]
        np.testing.assert_allclose(ours[:, channel], wanted, atol=1e-5)


@pytest.mark.parametrize("midi", [45, 50.4])
def test_the_correlogram_names_the_papers_pitch(midi):
    samples = sing([PartNote.at_pitch(0, 0.5, midi, "e")], 44100, Voice(vibrato_cents=20))
    (ours,) = analyse([build_estimator("correlogram", SUTTON, 44100)], samples, 44100)
    wanted = sutton.correlogram(samples.astype(float), 44100)
    # The paper's lags are whole samples, and it may take a multiple of the period.
    apart = (ours[8:42, 0, 0] - wanted[8:42, 0] + 6) % 12 - 6
    assert abs(apart).max() < 0.1
    assert abs(ours[8:42, 0, 0] - midi).max() < 0.3


def test_the_sinusoids_are_the_papers(mixture, sinusoids):
    for frame, wanted in zip(sinusoids, rao.sinusoids(mixture.astype(float), RATE)[3:], strict=False):
        ours, clear = as_rows(frame), wanted[wanted[:, 2] > 0.65]
        nearest = abs(ours[:, 0] - clear[:, :1]).argmin(axis=1)
        assert len(clear) > 3
        np.testing.assert_allclose(ours[nearest], clear, atol=0.02)


def test_the_candidates_are_the_papers(sinusoids):
    for frame, ours in zip(sinusoids, find_candidates(sinusoids, rao.MIN_HZ, rao.MAX_HZ, 10), strict=True):
        assert ours[ours > 0] == pytest.approx(rao.candidates(as_rows(frame), well_formed=WELL_FORMED))


def test_a_pair_scores_the_papers_joint_error_and_related_pitches_never_pair(sinusoids):
    candidates_hz = find_candidates(sinusoids, rao.MIN_HZ, rao.MAX_HZ, 6)
    own = {"predicted_error": -1.0}
    weights = Weights.named(own, own, {"joint_error": -rao.RHO_DUAL})
    scores = score_nodes(describe(sinusoids, candidates_hz, refine=False), weights)
    for frame, pitches, table in zip(sinusoids[::5], candidates_hz[::5], scores[::5], strict=True):
        for a, b in zip(*np.triu_indices(np.count_nonzero(pitches), 1), strict=True):
            if rao.related(pitches[a], pitches[b]):
                assert table[a + 1, b + 1] < -1e5
            else:
                wanted = rao.joint_error(pitches[a], pitches[b], as_rows(frame))
                assert -table[a + 1, b + 1] == pytest.approx(wanted, abs=1e-4)


def test_with_unbounded_lag_the_path_over_pairs_is_the_papers():
    random, count, slots = np.random.default_rng(0), 40, 5
    midi, costs = random.uniform(45, 75, (count, slots)), random.random((count, slots, slots))
    midi[:, 0], costs[:, 0], costs[:, :, 0] = 0, 1e6, 1e6
    settings = {"glide_cents": 1200 * rao.SIGMA**0.5, "leap_cost": 1.0, "rest_cost": 0.0}
    tracker = PairTracker(load_config("rao", pairs=settings).pairs, slots, [count], either_way=False)
    ours = joined(*tracker.push(Nodes(midi, -costs)), *tracker.flush()).midi[:, 1:]
    hz = 440 * 2 ** ((midi - 69) / 12)
    nodes = [np.array([(first, second) for first in row for second in row]) for row in hz]
    assert 440 * 2 ** ((ours - 69) / 12) == pytest.approx(
        rao.best_path(nodes, list(costs.reshape(count, -1)))
    )
