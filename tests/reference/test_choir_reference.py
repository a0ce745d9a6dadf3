"""McLeod's streaming stages against `offline_ref`."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from intona import load_config, transcribe
from intona.analysis.choir import plca, spectrogram
from intona.analysis.choir.assignment import VoiceAssignment
from intona.analysis.choir.heard import Heard
from intona.config.choir import AssignmentConfig
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from offline_ref import mcleod, voice_assignment

RATE = 16000
LINES = [(72, 71), (64, 62), (57, 55), (41, 43)]
AUDIO = sum(
    sing(
        [PartNote.at_pitch(0, 0.5, first), PartNote.at_pitch(0.5, 1, second)],
        RATE,
        Voice(15, 5 + n / 3, jitter_cents=4),
        n,
    )
    for n, (first, second) in enumerate(LINES)
)[:RATE]
PARTIALS = plca.read_dictionary()


@pytest.fixture(scope="module")
def spectra():
    frames = sliding_window_view(np.pad(AUDIO, spectrogram.FRAME // 2), spectrogram.FRAME)[
        : RATE : spectrogram.HOP
    ]
    return spectrogram.variable_q(spectrogram.centred_spectra(frames), spectrogram.NARROW)[0]


def test_the_spectrogram_is_that_of_a_window_for_each_bin(spectra):
    wanted = mcleod.variable_q(AUDIO.astype(float))
    np.testing.assert_allclose(spectra, wanted, atol=0.005 * wanted.max())


def test_an_em_step_over_partials_is_the_papers_over_bins(spectra):
    model, frame = plca.Plca(load_config("mcleod").choir), spectra[12]
    templates = mcleod.dictionary(np.array([PARTIALS[kind] for kind in "SATB"], float))
    pitch, singer, vowel, shift = (factor[None].copy() for factor in model.factors)
    wanted = mcleod.em_step(
        frame[None], templates, mcleod.Parameters(singer, vowel, shift, pitch, np.full(4, 0.25))
    )
    shares = model.iterate(frame, 1)
    np.testing.assert_allclose(shares, wanted.mixture, atol=2e-3)
    np.testing.assert_allclose(model.factors.pitch, mcleod.normalised(wanted.pitch[0]), atol=3e-3)
    for key in np.array(LINES)[:, 0] - spectrogram.LOWEST_KEY:
        for name in ("singer", "vowel", "shift"):
            np.testing.assert_allclose(
                getattr(model.factors, name)[key], getattr(wanted, name)[0, key], atol=0.01
            )


@pytest.mark.parametrize("seed", range(3))
def test_with_unbounded_lag_the_voice_assignment_is_the_papers(seed):
    random, frames = np.random.default_rng(seed), 30
    lines = np.array([70, 63, 57, 48]) + random.normal(0, 0.8, (frames, 4)).cumsum(axis=0)
    pitches = [random.permutation(line[random.random(4) > 0.2]) for line in lines]
    observed = [(midi, random.dirichlet(np.ones(4), len(midi)).T.copy()) for midi in pitches]
    streaming = VoiceAssignment(AssignmentConfig(settled_lag_s=1.0), 4)
    for midi, posterior in observed:
        streaming.push(Heard(midi, 0 * midi, 0 * midi, 0 * midi, np.log(posterior)))
    path = np.array([streaming.read(lag)[:, 0] for lag in reversed(range(frames))])
    assert np.array_equal(path, voice_assignment.assign(observed, 4))


@pytest.mark.slow
def test_the_preset_and_the_whole_file_system_mostly_agree():
    wanted = mcleod.transcribe(AUDIO.astype(float), PARTIALS)
    parts = transcribe(AUDIO, RATE, load_config("mcleod")).parts.values()
    ours = np.column_stack([part.contour_midi()[::2] for part in parts])
    steady = np.r_[8:21, 33:46]
    assert wanted[steady].any(axis=0).all()
    assert np.mean(abs(ours - wanted)[steady] < 0.5) > 0.6
