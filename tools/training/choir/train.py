"""Train the choir's network from a seed: 25 minutes on one core.

    python -m tools.training.choir.train DATA/fit

A run that is stopped goes on from its checkpoint in --runs. The graph goes into the package.
"""

import argparse
from collections import deque
from pathlib import Path

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view

from intona.analysis.choir.features import SEATS, Features, registers, seats
from intona.analysis.choir.salience import GRAPH
from intona.analysis.choir.spectrogram import FRAME, HOP, centred_spectra
from tools.training import corpus, graph, loop
from tools.training.cache import Cache
from tools.training.choir.model import Model, losses
from tools.training.choir.scenes import Scenes, split_choristers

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
    outputs = model(model.start(), torch.from_numpy(features[span]), torch.from_numpy(key_registers))
    return losses(*outputs.values(), truth[span]) * LOSS_WEIGHTS


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit", type=Path)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=Path, default=Path("runs"))
    parser.add_argument("--output", type=Path, default=GRAPH)
    args = parser.parse_args()
    loop.prepare_process(args.seed)
    cache = Cache(args.runs)
    fitted, held = split_choristers(*corpus.load(args.fit, cache))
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

    def report():
        return loop.listed(torch.stack([loss_of(model, one) for one in validation]).mean(0))

    checkpoint = cache.path(
        "choir", fitted.digest, args.steps, args.seed, *sorted(Path(__file__).parent.glob("*.py"))
    )
    loop.optimise(model, excerpt_losses, report, args.steps, RATE, checkpoint)
    graph.export(model, args.output)


if __name__ == "__main__":
    main()
