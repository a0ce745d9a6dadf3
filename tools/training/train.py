"""Train the solo network, or the accompanied one, from a seed.

    python -m tools.training.train DATA/fit solo
    python -m tools.training.train DATA/fit mix

A run that is stopped goes on from its checkpoint in --runs. The weights go into the package.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch

from intona.analysis.network.features import BINS, FRAME_FEATURES, PITCH_FEATURES
from intona.analysis.network.shape import WIDTHS
from intona.analysis.network.weights import FOLDER
from tools.training import checkpoint, corpus, habit, targets
from tools.training.export import export
from tools.training.model import Ear
from tools.training.scenes import Scenes
from tools.training.soap import Soap

BATCH, FRAMES = 5, 240
STEPS = {"solo": 16_000, "mix": 15_000}
RATE, WARM_UP_STEPS, COOLING_SHARE = 4e-3, 100, 0.6
REPORT_STEPS, VALIDATION_BATCHES = 500, 16


def draw_batch(scenes: Scenes) -> targets.Batch:
    by_pitch = np.empty((BATCH, FRAMES, BINS, PITCH_FEATURES), np.float32)
    frames = np.empty((BATCH, FRAMES, FRAME_FEATURES), np.float32)
    examples = [
        targets.example(scenes.draw(FRAMES), *inputs) for inputs in zip(by_pitch, frames, strict=True)
    ]
    batch = {name: np.stack([one[name] for one in examples], dtype=np.float32) for name in examples[0]}
    return {
        name: torch.from_numpy(values)
        for name, values in (batch | {"by_pitch": by_pitch, "frames": frames}).items()
    }


@torch.no_grad()
def validate(model: Ear, batches: list[targets.Batch]) -> torch.Tensor:
    each = [targets.losses(*model(batch["by_pitch"], batch["frames"])[:3], batch) for batch in batches]
    return torch.stack(each).mean(0)


def train(args: argparse.Namespace) -> Ear:
    fitted, held = corpus.load_cached(args.fit, args.runs)
    accompanied, steps = args.name == "mix", args.steps or STEPS[args.name]
    path = args.runs / f"{args.name}.pt"
    torch.manual_seed(args.seed)
    model = Ear(WIDTHS[args.name])
    optimiser = Soap(model.parameters(), RATE, weight_decay=0.02)
    done = checkpoint.resume(path, model, optimiser)
    held_scenes = Scenes(held, np.random.default_rng(0), accompanied)
    validation = [draw_batch(held_scenes) for _ in range(VALIDATION_BATCHES)]
    scenes = Scenes(fitted, np.random.default_rng([args.seed, done]), accompanied)
    memory, total = None, 0
    for step in range(done + 1, steps + 1):
        optimiser.param_groups[0]["lr"] = RATE * min(
            step / WARM_UP_STEPS, 1, (1.01 - step / steps) / COOLING_SHARE
        )
        batch = draw_batch(scenes)
        *outputs, memory = model(batch["by_pitch"], batch["frames"], memory)
        # Most clips inherit the last one's state, so the network learns to run for ever, and to forget.
        memory = tuple(part.detach() * (torch.arange(BATCH) > 0)[:, None] for part in memory)
        loss = targets.losses(*outputs, batch)
        optimiser.zero_grad()
        loss.sum().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 3.0, error_if_nonfinite=True)
        optimiser.step()
        total = total + loss.detach()
        if step % REPORT_STEPS == 0 or step == steps:
            checkpoint.save(path, model, optimiser, step)
            export(model.state_dict(), path.with_suffix(".npz"))
            held_loss = validate(model, validation)
            parts = " ".join(f"{part:.3f}" for part in held_loss)
            progress = f"{step} cpu {time.process_time():.0f} s, fit {total.sum() / REPORT_STEPS:.3f}"
            print(f"{progress}, held back {held_loss.sum():.3f}: {parts}", flush=True)
            total = 0
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit", type=Path)
    parser.add_argument("name", choices=STEPS)
    parser.add_argument("--steps", type=int)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=Path, default=Path("runs"))
    args = parser.parse_args()
    checkpoint.prepare_process()
    export(train(args).state_dict(), FOLDER / f"{args.name}.npz")
    habit.train(args.fit, args.name, args.seed, args.runs)


if __name__ == "__main__":
    main()
