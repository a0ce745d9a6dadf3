"""Train the choir's network from a seed: 25 minutes on one core.

    python -m tools.training.choir.train DATA/fit

A run that is stopped goes on from its checkpoint in --runs. The weights go into the package.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view

from intona.analysis.choir import network
from intona.analysis.choir.features import SEATS, Features, registers, seats
from intona.analysis.choir.spectrogram import FRAME, HOP, centred_spectra
from tools.training import checkpoint
from tools.training.choir.model import Model, losses
from tools.training.choir.scenes import Scenes, split_choristers
from tools.training.corpus import load_cached
from tools.training.soap import Soap

SCENE_FRAMES, EXCERPT_FRAMES, BATCH = 300, 90, 3
POOL, STEPS_PER_SCENE = 400, 2
STEPS, RATE, WARM_UP_STEPS, COOLING_SHARE = 8300, 4e-3, 60, 0.6
LOSS_WEIGHTS = torch.tensor([1.0, 0.7])
REPORT_STEPS, VALIDATION_SCENES = 1000, 30


def example(scenes):
    """A scene's features, its ensemble's registers, and each seat's true pitch."""
    scene = scenes.draw(2 * SCENE_FRAMES)
    frames = sliding_window_view(np.pad(scene.audio, FRAME // 2), FRAME)[::HOP][:SCENE_FRAMES]
    truth = np.zeros((SCENE_FRAMES, SEATS))
    truth[:, seats(len(scene.parts))] = scene.midi[::2]
    return Features().push(centred_spectra(frames))[0], registers(scene.parts), truth


def loss_of(model, example, span=slice(None)):
    features, key_registers, truth = example
    return losses(*model(features[span], key_registers), truth[span])


def take_step(model, optimiser, pool, rng):
    """One excerpt at a time, which stays in the processor's cache."""
    optimiser.zero_grad()
    total = 0
    for index in rng.integers(len(pool), size=BATCH):
        start = np.clip(
            rng.integers(-20, SCENE_FRAMES - EXCERPT_FRAMES + 20), 0, SCENE_FRAMES - EXCERPT_FRAMES
        )
        loss = loss_of(model, pool[index], slice(start, start + EXCERPT_FRAMES)) / BATCH
        (loss @ LOSS_WEIGHTS).backward()
        total += loss.detach()
    torch.nn.utils.clip_grad_norm_(model.parameters(), 10.0, error_if_nonfinite=True)
    optimiser.step()
    return total


def train(args):
    fitted, held = split_choristers(*load_cached(args.fit, args.runs))
    torch.manual_seed(args.seed)
    model, path = Model(), args.runs / "choir.pt"
    optimiser = Soap(model.parameters(), RATE, weight_decay=0.02)
    done = checkpoint.resume(path, model, optimiser)
    held_scenes = Scenes(held, np.random.default_rng(0))
    validation = [example(held_scenes) for _ in range(VALIDATION_SCENES)]
    scenes = Scenes(fitted, np.random.default_rng([args.seed, done]))
    pool, recent = [example(scenes) for _ in range(POOL // 4)], []
    for step in range(done + 1, args.steps + 1):
        cooling = (1.01 - step / args.steps) / COOLING_SHARE
        optimiser.param_groups[0]["lr"] = RATE * min(step / WARM_UP_STEPS, 1, cooling)
        if step % STEPS_PER_SCENE == 0:
            pool = [*pool[1 - POOL :], example(scenes)]
        recent.append(take_step(model, optimiser, pool, scenes.rng))
        if step % REPORT_STEPS == 0 or step == args.steps:
            checkpoint.save(path, model, optimiser, step)
            model.export(args.output)
            with torch.no_grad():
                held_loss = torch.stack([loss_of(model, one) for one in validation]).mean(0)
            fit_loss, recent = torch.stack(recent).mean(0), []
            print(
                f"{step} cpu {time.process_time():.0f} s, fit {fit_loss}, held back {held_loss}", flush=True
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit", type=Path)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=Path, default=Path("runs"))
    parser.add_argument("--output", type=Path, default=network.WEIGHTS)
    args = parser.parse_args()
    checkpoint.prepare_process()
    train(args)


if __name__ == "__main__":
    main()
