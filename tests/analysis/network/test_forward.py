"""The streaming kernels against the torch models. tests/reference holds them against plain numpy."""

import numpy as np
import pytest

from intona.analysis.choir import network as choir_network
from intona.analysis.choir import spectrogram
from intona.analysis.choir.features import VIEWS, registers
from intona.analysis.network import features, note_network, pitch_network, shape
from intona.analysis.network.features import BINS, FRAME_FEATURES
from intona.analysis.network.weights import load_note_weights, load_pitch_weights
from intona.config.choir import ensemble
from intona.dsp.kernel import kernel
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote

torch = pytest.importorskip("torch", reason="training needs torch: install the extra 'train'")

from tools.training import note_model, pitch_model  # noqa: E402
from tools.training.choir.model import Model as ChoirModel  # noqa: E402
from tools.training.weights import load_weights, save_weights  # noqa: E402

STEPS = 120


def saved(model, path):
    """The model as it is after its weights have been rounded for the file."""
    save_weights(model, path)
    load_weights(model, path)
    return model.eval()


def test_saved_pitch_weights_do_what_the_trained_model_does(tmp_path):
    tune = [PartNote.at_pitch(0.1, 0.5, 57, "la"), PartNote.at_pitch(0.6, 1.1, 64, "ta")]
    audio = sing(tune, voice=Voice(vibrato_cents=50), duration_s=1.4)
    by_pitch = np.empty((STEPS, BINS, features.PITCH_FEATURES), np.float32)
    frames = np.empty((STEPS, FRAME_FEATURES + shape.MEMORY + shape.FRAME_OUTPUTS), np.float32)
    features.extract(audio, 0, tuple(features.feature_state()), by_pitch, frames, 0)
    torch.manual_seed(0)
    model = saved(pitch_model.PitchModel(16), tmp_path / "pitch.npz")
    with torch.no_grad():
        pitches, flags = model(torch.tensor(by_pitch)[None], torch.tensor(frames[None, :, :FRAME_FEATURES]))[
            :2
        ]

    weights, odds = load_pitch_weights(tmp_path / "pitch.npz", 16), np.empty((STEPS, 3, BINS), np.float32)
    pitch_network.forward(0, by_pitch, tuple(weights), tuple(pitch_network.pitch_state(16)), odds, frames, 0)
    np.testing.assert_allclose(odds, pitches[0].softmax(1).transpose(1, 2), rtol=1e-3)
    wanted = torch.cat([flags[0, :, : shape.REST].sigmoid(), flags[0, :, shape.REST :].softmax(1)], 1)
    np.testing.assert_allclose(frames[:, -shape.FRAME_OUTPUTS :], wanted, rtol=1e-3)


def test_saved_note_weights_do_what_the_trained_model_does(tmp_path):
    torch.manual_seed(0)
    model, inputs = saved(note_model.NoteModel(), tmp_path / "notes.npz"), torch.randn(24, shape.NOTE_INPUTS)
    with torch.no_grad():
        wanted_live, wanted_settled, _ = model(inputs[None])

    weights, state = load_note_weights(tmp_path / "notes.npz"), note_network.note_state()
    live, settled = np.empty((24, shape.LIVE_OUTPUTS), np.float32), np.empty_like(wanted_settled[0].numpy())
    forward = kernel(note_network.forward)
    for step, frame in enumerate(inputs.numpy()):
        forward(step, frame, weights, state, live[step], settled[step])
    np.testing.assert_allclose(live[:, : shape.STEP_BIASES], wanted_live[0], atol=1e-4)
    np.testing.assert_allclose(settled, wanted_settled[0], atol=1e-4)


def test_the_choirs_exported_weights_do_what_its_trained_model_does(tmp_path, monkeypatch):
    torch.manual_seed(0)
    model, parts = ChoirModel(), ensemble("SATB")
    model.export(tmp_path / "choir.npz")
    model.load_state_dict({name: values.half().float() for name, values in model.state_dict().items()})
    monkeypatch.setattr(choir_network, "WEIGHTS", tmp_path / "choir.npz")
    frames = np.random.default_rng(0).random((40, VIEWS, spectrogram.BINS), np.float32)
    with torch.no_grad():
        wanted = model(frames, registers(parts))

    network = choir_network.Network(parts)
    for ours, theirs in zip(zip(*map(network.push, frames), strict=True), wanted, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)
