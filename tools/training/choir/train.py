"""Train the choir's network from a seed: 25 minutes on one core.

    python -m tools.training.choir.train DATA/fit

A run that is stopped goes on from its checkpoint in --runs. The weights go into the package.
"""

from collections import deque
from pathlib import Path

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view

from intona.analysis.choir import network
from intona.analysis.choir.features import SEATS, Features, registers, seats
from intona.analysis.choir.spectrogram import FRAME, HOP, centred_spectra
from tools.training import loop
from tools.training.choir.model import Model, losses
from tools.training.choir.scenes import Scenes, split_choristers
from tools.training.corpus import load_cached

SCENE_FRAMES, EXCERPT_FRAMES, BATCH = 300, 90, 3
POOL, NEW_SCENE_ODDS = 400, 0.5
STEPS, RATE = 8300, 4e-3
LOSS_WEIGHTS = torch.tensor([1.0, 0.7])
VALIDATION_SCENES = 30


def example(scenes):
    """A scene's features, its ensemble's registers, and each seat's true pitch."""
    scene = scenes.draw(2 * SCENE_FRAMES)
    frames = sliding_window_view(np.pad(scene.audio, FRAME // 2), FRAME)[::HOP][:SCENE_FRAMES]
    truth = np.zeros((SCENE_FRAMES, SEATS))
    truth[:, seats(len(scene.parts))] = scene.midi[::2]
    return Features().push(centred_spectra(frames))[0], registers(scene.parts), truth


def loss_of(model, example, span=slice(None)):
    features, key_registers, truth = example
    return losses(*model(features[span], key_registers), truth[span]) * LOSS_WEIGHTS


def main():
    parser = loop.options(__doc__)
    parser.add_argument("--output", type=Path, default=network.WEIGHTS)
    args = parser.parse_args()
    loop.prepare_process(args.seed)
    fitted, held = split_choristers(*load_cached(args.fit, args.runs))
    model, rng = Model(), np.random.default_rng(args.seed)
    held_scenes, scenes = Scenes(held, np.random.default_rng(0)), Scenes(fitted, rng)
    validation = [example(held_scenes) for _ in range(VALIDATION_SCENES)]
    pool = deque((example(scenes) for _ in range(POOL // 4)), POOL)

    def excerpt_losses():
        if rng.random() < NEW_SCENE_ODDS:
            pool.append(example(scenes))
        last = SCENE_FRAMES - EXCERPT_FRAMES
        starts = rng.integers(-20, last + 20, BATCH).clip(0, last)
        spans = (slice(start, start + EXCERPT_FRAMES) for start in starts)
        return torch.stack([loss_of(model, pool[rng.integers(len(pool))], span) for span in spans]).mean(0)

    def held_back_losses():
        return torch.stack([loss_of(model, one) for one in validation]).mean(0)

    loop.optimise(model, excerpt_losses, held_back_losses, args.steps or STEPS, RATE, args.runs / "choir.pt")
    model.export(args.output)


if __name__ == "__main__":
    main()
