"""The streaming events of the default preset against their whole-file twin in `offline_ref`."""

import gzip

import msgspec
import numpy as np
import pytest
import soundfile

from intona import Note, NoteOn, Pitch, SettledPitch, load_config
from intona.analysis.network.features import HOP, SPAN, Features
from intona.analysis.network.shape import GRAPH, LIVE_DELAY
from intona.analysis.pipelines.learned import Pipeline
from intona.model.units import hz_to_midi
from offline_ref import learned
from tests.reference.test_melody_reference import synthetic

RATE = 16000


@pytest.fixture(
    scope="module",
    params=[None, "check/pjs/pjs004.flac", "check/mir1k-0db/abjones_1_01.flac"],
    ids=str,
)
def samples(request):
    if not request.param:
        return synthetic(55)
    path = request.getfixturevalue("recordings") / request.param
    return soundfile.read(path, dtype="float32")[0][: 7 * RATE]


def streamed_features(audio):
    span = np.pad(audio.astype(np.float32), (SPAN - LIVE_DELAY * HOP, 0))
    return Features().push(span, (len(span) - SPAN) // HOP + 1)


@pytest.fixture(scope="module")
def both(samples):
    config = load_config()
    pipeline = Pipeline(config, RATE)
    events = [event for block in np.array_split(samples, 37) for event in pipeline.push(block)]
    with pytest.MonkeyPatch.context() as patch:
        # The graph rounds its input to bytes, where a last digit may tip one. So both get the same.
        patch.setattr(learned, "features", streamed_features)
        graph = gzip.decompress(GRAPH.read_bytes())
        twin = learned.transcribe(samples.astype(float), graph, msgspec.to_builtins(config))
    return events + pipeline.flush(), twin


def test_the_features_agree(samples):
    for ours, twins in zip(streamed_features(samples), learned.features(samples.astype(float)), strict=True):
        np.testing.assert_allclose(ours, twins, atol=2e-4)


@pytest.mark.parametrize(("kind", "name"), [(Pitch, "live"), (SettledPitch, "settled")])
def test_the_contours_agree_to_a_tenth_of_a_cent(both, kind, name):
    events, twin = both
    midi = np.array([hz_to_midi(e.f0_hz) if e.f0_hz else 0 for e in events if type(e) is kind])
    assert np.count_nonzero(midi) > 200
    np.testing.assert_allclose(midi, getattr(twin, name), atol=1e-3)


def test_the_same_keys_are_sent_at_the_same_frames(both):
    events, twin = both
    assert len(twin.note_ons) >= 5
    assert [(round(100 * e.decided_s) - 2, e.key) for e in events if type(e) is NoteOn] == twin.note_ons


def test_the_same_notes_are_cut(both):
    events, twin = both
    notes = [(100 * e.time_s, 100 * e.offset_s, e.midi) for e in events if type(e) is Note]
    assert len(notes) >= 5
    np.testing.assert_allclose(notes, twin.notes, atol=1e-3)
