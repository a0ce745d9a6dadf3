"""Train the pitch network of `solo` or `mix`. Its note network must be trained again afterwards.

    python -m tools.training.train_pitch DATA/fit mix [--start-from WEIGHTS.npz --rate 0.0015]

`mix` comes after `tools.training.label`, whose notes its resynthesised words need.
The weights go into the package.
"""

from pathlib import Path

import numpy as np
import torch

from intona.analysis.network.features import BINS, FRAME_FEATURES, PITCH_FEATURES
from intona.analysis.network.shape import WIDTHS
from intona.analysis.network.weights import FOLDER
from tools.training import corpus, examples, label, loop, targets
from tools.training.pitch_model import PitchModel
from tools.training.scenes import Scenes
from tools.training.weights import load_weights, save_weights

BATCH, FRAMES, STEPS, VALIDATION_BATCHES = 5, 240, 16_000, 16
SHARES = {
    "solo": {"ssvd": 40, "mir1k": 24, "csd": 4, "gtsinger": 6, "makam": 2, "additive": 24},
    "mix": {"ssvd": 7, "pjs": 4, "mir1k": 47, "csd": 6, "gtsinger": 16, "makam": 5, "additive": 8}
    | {"corrected-words": 7},
}


def draw_batch(scenes: Scenes) -> targets.Batch:
    by_pitch = np.empty((BATCH, FRAMES, BINS, PITCH_FEATURES), np.float32)
    frames = np.empty((BATCH, FRAMES, FRAME_FEATURES), np.float32)
    examples = [
        targets.example(scenes.draw(FRAMES), *inputs) for inputs in zip(by_pitch, frames, strict=True)
    ]
    batch = {name: np.stack([one[name] for one in examples], dtype=np.float32) for name in examples[0]}
    batch |= {"by_pitch": by_pitch, "frames": frames}
    return {name: torch.from_numpy(values).to(loop.DEVICE) for name, values in batch.items()}


def main() -> None:
    parser = loop.options(__doc__)
    parser.add_argument("name", choices=WIDTHS)
    parser.add_argument("--start-from", type=Path)
    parser.add_argument("--rate", type=float, default=4e-3)
    parser.add_argument("--output", type=Path)
    args = parser.parse_args()
    loop.prepare_process(args.seed)
    fitted, held = corpus.load_cached(args.fit, args.runs)
    accompanied, shares = args.name == "mix", SHARES[args.name]
    for name in shares.keys() & examples.WORDS.keys():
        labelled = label.with_labels(fitted, args.runs)
        fitted.voices[name] = examples.Examples(labelled, args.fit, args.runs).words(name)
    model = PitchModel(WIDTHS[args.name]).to(loop.DEVICE)
    if args.start_from:
        load_weights(model, args.start_from)
    held_scenes = Scenes(held, np.random.default_rng(0), accompanied, shares)
    validation = [draw_batch(held_scenes) for _ in range(VALIDATION_BATCHES)]
    scenes, memory = Scenes(fitted, np.random.default_rng(args.seed), accompanied, shares), None

    def losses() -> torch.Tensor:
        nonlocal memory
        batch = draw_batch(scenes)
        *outputs, memory = model(batch["by_pitch"], batch["frames"], memory)
        # Most clips inherit the last one's state, so the network learns to run for ever, and to forget.
        memory = tuple(
            part.detach() * (torch.arange(BATCH, device=loop.DEVICE) > 0)[:, None] for part in memory
        )
        return targets.losses(*outputs, batch)

    @torch.no_grad()
    def held_back_losses() -> torch.Tensor:
        each = [targets.losses(*model(batch["by_pitch"], batch["frames"])[:3], batch) for batch in validation]
        return torch.stack(each).mean(0)

    print("at the start, held back:", held_back_losses(), flush=True)
    checkpoint = args.runs / f"{args.name}.pitch.pt"
    loop.optimise(model, losses, held_back_losses, args.steps or STEPS, args.rate, checkpoint)
    save_weights(model, args.output or FOLDER / f"{args.name}.pitch.npz")


if __name__ == "__main__":
    main()
