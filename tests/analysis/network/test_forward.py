import numpy as np
import pytest
from scipy.special import expit, softmax

from intona.analysis.network import features, shape
from intona.analysis.network.features import BINS
from intona.analysis.network.forward import forward, network_state
from intona.analysis.network.weights import FOLDER, load_weights
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote

STEPS = 120


@pytest.fixture(scope="module")
def inputs():
    audio = sing(
        [PartNote.at_pitch(0.1, 0.5, 57, "la"), PartNote.at_pitch(0.6, 1.1, 64, "ta")],
        voice=Voice(vibrato_cents=50),
        duration_s=1.4,
    )
    by_pitch = np.empty((STEPS, BINS, features.PITCH_FEATURES), np.float32)
    frames = np.empty((STEPS, features.FRAME_FEATURES), np.float32)
    features.extract_all(audio, features.feature_state(), by_pitch, frames)
    return by_pitch, frames


def relu(x):
    return np.maximum(x, 0)


def delayed(x, steps):
    return np.concatenate([np.zeros_like(x[:steps]), x[: len(x) - steps]])


def dense(weights, x):
    return x @ weights[:, :-1].T + weights[:, -1]


def plain_forward(w, by_pitch, frames):
    """The whole clip at once, in numpy."""

    def convolution(layer, x):
        padded = np.pad(x, ((0, 0), (1, 1), (0, 0)))
        wide = np.concatenate([padded[:, tap : tap + BINS] for tap in range(3)], -1)
        then, now = w.convolutions[layer]
        return delayed(wide, shape.DILATIONS[layer]) @ then + wide @ now + w.convolution_bias[layer]

    hidden = relu(by_pitch @ w.entry + w.entry_bias) @ w.narrow
    for layer in range(3):
        hidden = hidden + relu(convolution(layer, hidden))
    focus = softmax((hidden @ w.attention)[..., 0], axis=1)
    rates, traces = np.array(shape.TRACE_RATES)[:, None], np.zeros((STEPS, 3, BINS))
    for t in range(1, STEPS):
        traces[t] = (1 - rates) * traces[t - 1] + rates * focus[t - 1] * focus[t - 1].max()
    padded = np.pad(traces, ((0, 0), (0, 0), (shape.TRACE_REACH,) * 2))
    shifts = range(2 * shape.TRACE_REACH + 1)
    overlaps = [(focus * padded[:, trace, at : at + BINS]).sum(1) for trace in range(2) for at in shifts]
    pooled = np.einsum("tp,tpc->tc", focus, hidden) / 4, hidden.mean(1) / 2
    summary = np.column_stack(
        [*pooled, *(2 * np.sqrt(overlaps)), focus.max(1), focus @ np.linspace(-1, 1, BINS), frames]
    )
    states, cell = [np.zeros(shape.MEMORY)], 0
    for x in relu(dense(w.summary, summary)):
        take, keep, news, give = dense(w.memory, np.concatenate([x, states[-1]])).reshape(4, -1)
        cell = expit(keep) * cell + expit(take) * np.tanh(news)
        states.append(expit(give) * np.tanh(cell))
    states = np.array(states[1:])
    recalled = np.sqrt(np.concatenate([traces, focus[:, None]], 1)).transpose(0, 2, 1) @ w.recall
    hidden = hidden + relu(convolution(3, hidden) + recalled + dense(w.advice, states)[:, None])
    taps = np.hstack([delayed(states, tap) for tap in shape.HEAD_TAPS])
    return hidden @ w.by_pitch[:, : shape.PITCH_OUTPUTS], dense(w.by_frame, relu(dense(w.head, taps)))


def streamed(weights, by_pitch, frames):
    state = network_state(len(weights.advice))
    pitch_logits = np.empty((STEPS, shape.PITCH_OUTPUTS, BINS), np.float32)
    frame_logits = np.empty((STEPS, shape.FRAME_OUTPUTS), np.float32)
    for step in range(STEPS):
        forward(step, by_pitch[step], frames[step], weights, state, pitch_logits[step], frame_logits[step])
    return pitch_logits.transpose(0, 2, 1), frame_logits


@pytest.mark.parametrize("name", ["solo", "mix"])
def test_the_streaming_kernels_equal_a_plain_forward_pass(name, inputs):
    weights = load_weights(FOLDER / f"{name}.npz")
    for ours, plain in zip(streamed(weights, *inputs), plain_forward(weights, *inputs), strict=True):
        assert plain.std() > 1
        np.testing.assert_allclose(ours, plain, atol=5e-3)


def test_exported_weights_do_what_the_trained_model_does(inputs, tmp_path):
    torch = pytest.importorskip("torch", reason="training needs torch: install the extra 'train'")
    from tools.training.export import export
    from tools.training.model import Ear

    torch.manual_seed(0)
    model = Ear(shape.WIDTHS["solo"])
    export(model.state_dict(), tmp_path / "solo.npz")
    trained = model(*(torch.from_numpy(values)[None] for values in inputs))[:2]
    for ours, theirs in zip(streamed(load_weights(tmp_path / "solo.npz"), *inputs), trained, strict=True):
        np.testing.assert_allclose(ours, theirs[0].detach(), atol=1e-4)
