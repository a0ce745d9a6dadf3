"""Train the layer that weighs a key by the singer's habit, on what a trained network says of long takes.

    python -m tools.training.habit DATA/fit solo

`tools.training.train` ends with this. The weights go into the package.
"""

import argparse
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from intona.analysis.network import features, habit, shape
from intona.analysis.network.estimator import COLUMNS, FRESH, SOUNDING, read_age
from intona.analysis.network.features import BINS, BINS_PER_SEMITONE, HOP, LONG, LOWEST_MIDI
from intona.analysis.network.forward import NetworkState, forward, network_state, softmax
from intona.analysis.network.weights import FOLDER, HABIT_SHAPES, Weights, load_weights
from intona.dsp.kernel import kernel
from tools.training import checkpoint, corpus, targets
from tools.training.corpus import HOP_S, Clip
from tools.training.scenes import Scenes

TAKES, FRAMES = 900, 2800
STEPS, BATCH, RATE = 6000, 256, 8e-3
SPREAD_ST = 0.2


def _joined(clips: list[Clip]) -> Clip:
    """MIR-1K cuts its songs into phrases, too short for a habit to form."""
    frames = [len(clip.audio) // HOP for clip in clips]
    starts_s = (np.cumsum(frames) - frames) * HOP_S

    def along(name: str, per_frame: int = 1) -> np.ndarray:
        return np.concatenate([getattr(c, name)[: n * per_frame] for c, n in zip(clips, frames, strict=True)])

    notes = np.concatenate([c.notes + np.array([s, s, 0]) for c, s in zip(clips, starts_s, strict=True)])
    audio, band = along("audio", HOP), along("band", HOP)
    return Clip(clips[0].name, audio, along("midi"), along("midi_trust"), notes, along("notes_trust"), band)


def with_whole_songs(clips: corpus.Corpus) -> corpus.Corpus:
    songs = groupby(clips.mir1k, lambda clip: clip.name.rpartition("_")[0])
    return replace(clips, mir1k=[_joined(list(phrases)) for _, phrases in songs])


@kernel
def _hear(
    by_pitch: np.ndarray,
    frames: np.ndarray,
    weights: Weights,
    network: NetworkState,
    state: habit.HabitState,
    planes: np.ndarray,
    context: np.ndarray,
    first_bins: np.ndarray,
) -> None:
    logits = np.empty(shape.FRAME_OUTPUTS, np.float32)
    odds = np.empty((shape.PITCH_OUTPUTS, BINS), np.float32)
    for step in range(len(planes)):
        forward(step, by_pitch[step], frames[step], weights, network, odds, logits)
        row = np.zeros(COLUMNS)
        softmax(odds[shape.KEY])
        read_age(logits[shape.REST :], row)
        habit.remember(odds[shape.KEY], row[SOUNDING], row[FRESH], state)
        first_bins[step] = habit.describe(odds[shape.KEY], logits[shape.REST :], state)
        planes[step], context[step] = state.planes, state.context


def hear(audio: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each frame: the layer's planes and context, and the pitch of the first bin."""
    state, count = habit.habit_state(), len(audio) // HOP
    planes = np.empty((count, *state.planes.shape), np.float32)
    context, first_bins = np.empty((count, shape.HABIT_CONTEXT), np.float32), np.empty(count, np.int64)
    by_pitch = np.empty((count, BINS, features.PITCH_FEATURES), np.float32)
    frames = np.empty((count, features.FRAME_FEATURES), np.float32)
    padded = np.concatenate([np.zeros(LONG - HOP, np.float32), audio])
    features.extract_all(padded, features.feature_state(), by_pitch, frames)
    weights, network = load_weights(FOLDER / f"{name}.npz"), network_state(shape.WIDTHS[name])
    _hear(by_pitch, frames, weights, network, state, planes, context, first_bins)
    return planes, context, LOWEST_MIDI + first_bins / BINS_PER_SEMITONE


def examples(scenes: Scenes, name: str, takes: int) -> list[Tensor]:
    """Planes, context and the right pitch in bins from the first, drawn by their weight in the loss."""
    drawn = []
    while len(drawn) < takes:
        scene = scenes.draw(FRAMES)
        if not len(scene.notes):
            continue
        planes, context, first_midi = hear(scene.audio[: int(scene.notes[-1, 1] / HOP_S) * HOP], name)
        midi, weight, _ = targets.live_note_targets(scene, (np.arange(len(context)) + 1) * HOP_S)
        place = (midi - first_midi) * BINS_PER_SEMITONE
        chance = (weight / weight.max()) ** 2 * scene.notes_trust[1 : len(context) + 1]
        kept = (scenes.rng.random(len(context)) < chance) & (place > 0) & (place < shape.HABIT_BINS - 1)
        drawn.append((planes[kept], context[kept], place[kept]))
    return [torch.from_numpy(np.concatenate(part, dtype=np.float32)) for part in zip(*drawn, strict=True)]


def logits_of(weights: dict[str, Tensor], planes: Tensor, context: Tensor) -> Tensor:
    """`intona.analysis.network.habit.weigh`, in torch."""
    taps = torch.cat([planes[:, tap : tap + shape.HABIT_BINS] for tap in range(shape.HABIT_TAPS)], -1)
    hidden = taps @ weights["convolution"] + (context @ weights["by_context"])[:, None] + weights["by_place"]
    own = taps[..., shape.HABIT_TAPS // 2 * shape.HABIT_PLANES]
    return habit.ODDS_SCALE * own + hidden.relu() @ weights["out"]


def loss(weights: dict[str, Tensor], planes: Tensor, context: Tensor, place: Tensor) -> Tensor:
    off_st = (torch.arange(shape.HABIT_BINS) - place[:, None]) / BINS_PER_SEMITONE
    wanted = (-0.5 * (off_st / SPREAD_ST) ** 2).softmax(-1)
    return torch.nn.functional.cross_entropy(logits_of(weights, planes, context), wanted)


def train(fit: Path, name: str, seed: int, runs: Path) -> None:
    fitted, held_back = (with_whole_songs(clips) for clips in corpus.load_cached(fit, runs))
    data, validation = (
        examples(
            Scenes(clips, np.random.default_rng(seed), name == "mix", round(FRAMES * HOP_S)), name, takes
        )
        for clips, takes in ((fitted, TAKES), (held_back, TAKES // 10))
    )
    torch.manual_seed(seed)
    weights = {key: (0.1 * torch.randn(size)).requires_grad_() for key, size in HABIT_SHAPES.items()}
    optimiser = torch.optim.AdamW(weights.values(), RATE, weight_decay=0.05)
    for step in range(STEPS):
        optimiser.param_groups[0]["lr"] = RATE * (1 - step / STEPS)
        batch = torch.randint(len(data[0]), (BATCH,))
        optimiser.zero_grad()
        loss(weights, *(part[batch] for part in data)).backward()
        optimiser.step()
    weights = {key: values.detach() for key, values in weights.items()}
    without = loss(weights | {"out": 0 * weights["out"]}, *validation)
    print(f"habit, held back: {loss(weights, *validation):.3f}; without it {without:.3f}")
    np.savez(FOLDER / f"{name}.habit.npz", **{key: values.numpy() for key, values in weights.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit", type=Path)
    parser.add_argument("name", choices=shape.WIDTHS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=Path, default=Path("runs"))
    args = parser.parse_args()
    checkpoint.prepare_process()
    train(args.fit, args.name, args.seed, args.runs)


if __name__ == "__main__":
    main()
