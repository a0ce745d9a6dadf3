"""The shipped graphs against their torch models, and what the models are told of a singer."""

import numpy as np
import pytest

from intona.analysis.choir import salience, spectrogram
from intona.analysis.choir.features import VIEWS, registers
from intona.analysis.graph import Graph
from intona.analysis.network import shape
from intona.analysis.network.features import BINS, BINS_PER_SEMITONE, HOP, LOWEST_MIDI, SPAN, Features
from intona.config.choir import ensemble
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote

torch = pytest.importorskip("torch", reason="training needs the extra 'train'")
pytest.importorskip("onnx", reason="training needs the extra 'train'")

from tools.training import graph  # noqa: E402
from tools.training.choir.model import Model as ChoirModel  # noqa: E402
from tools.training.model import TRACES, WINDOW, Network  # noqa: E402

HABITS = np.ones((BINS, TRACES), np.float32)


def heard(keys):
    tune = [PartNote.at_pitch(0.1 + 0.5 * n, 0.5 + 0.5 * n, key, "la") for n, key in enumerate(keys)]
    audio = sing(tune, voice=Voice(vibrato_cents=30))
    by_pitch, sound = Features().push(np.pad(audio, (SPAN, 0)), len(audio) // HOP)
    return {"by_pitch": by_pitch, "sound": sound}


def tensors(arrays):
    return {name: torch.from_numpy(values) for name, values in arrays.items()}


def loaded(model, path):
    graph.load(model, path)
    return model.eval().requires_grad_(False)


def lead():
    return Network(), shape.GRAPH, heard([57, 64]), {"habits": HABITS}


def choir():
    features = np.random.default_rng(0).random((60, VIEWS, spectrogram.BINS), np.float32)
    return ChoirModel(), salience.GRAPH, {"features": features}, {"registers": registers(ensemble("SATB"))}


@pytest.mark.parametrize("network", [lead, choir])
@pytest.mark.parametrize("exported_now", [False, True], ids=["shipped", "exported now"])
def test_a_graph_fed_a_frame_at_a_time_does_what_torch_does_at_once(network, exported_now, tmp_path):
    model, path, frames, constants = network()
    if exported_now:
        graph.load(model, path)
        graph.export(model, path := tmp_path / "graph.onnx.gz")
    model = graph.as_shipped(loaded(model, path))
    wanted = model(model.start(), **tensors(frames | constants)).values()
    stream, count = Graph(path, **constants), len(next(iter(wanted)))
    rows = [stream.run(*(each[n : n + 1] for each in frames.values())) for n in range(count)]
    for ours, theirs in zip(zip(*rows, strict=True), wanted, strict=True):
        errors = abs(np.concatenate(ours) - theirs.numpy())
        # Where a sum lies half way between two bytes, the two may round it differently.
        assert np.quantile(errors, 0.99) < 1e-3 and errors.max() < (2e-2 if network is lead else 1e-3)


def test_clips_in_one_batch_do_not_hear_each_other():
    model, clips = loaded(Network(), shape.GRAPH), [tensors(heard(keys)) for keys in ([57, 64], [70, 62])]
    batch = {name: torch.stack([clip[name] for clip in clips], 1).flatten(0, 1) for name in clips[0]}
    together = model(model.start(2), **batch, habits=torch.ones(1))
    for lane, clip in enumerate(clips):
        for name, alone in model(model.start(), **clip, habits=torch.ones(1)).items():
            np.testing.assert_allclose(together[name][lane::2], alone, atol=1e-3)


@pytest.mark.parametrize(("habit", "known"), [(1, [60, 62, 64]), (0, [])])
def test_the_notes_sung_so_far_stand_out_unless_habit_is_off(habit, known):
    model, habits = loaded(Network(), shape.GRAPH), torch.tensor([1.0, 1, 1, habit, habit])
    told = model.listen(**tensors(heard([60, 64, 62, 60, 64, 62])), habits=habits, state=model.start())
    longest = told["window"][-10].view(-1, WINDOW)[shape.PITCH_OUTPUTS + TRACES - 1].numpy()
    midi = LOWEST_MIDI + (int(told["centre"][-10]) + np.arange(WINDOW) - WINDOW // 2) / BINS_PER_SEMITONE
    is_key = midi % 1 == 0
    assert midi[is_key & (longest > longest.min() + 0.7 * np.ptp(longest) + 1e-3)].tolist() == known
