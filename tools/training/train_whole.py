"""The first stage: the whole network learns from scenes that are made as it goes."""

import sys

import torch

from tools.training import lanes, loop, model, scenes, targets
from tools.training.corpus import Corpus
from tools.training.graph import Named, State
from tools.training.model import Network
from tools.training.run import Run, seeded

SHARES = {"ssvd": 10, "pjs": 4, "mir1k": 34, "nursery": 8, "actors": 4, "gtsinger": 12, "makam": 3, "csd": 3}
SHARES |= {"spoken-words": 3, "corrected-words": 2, "expressive": 3, "straight": 3, "plain": 3, "vibrato": 2}
SHARES |= {"whistle": 3, "bass": 1, "tone": 2.5, "buzz": 2.5, "noise": 2, "band": 1.5, "ensemble": 3}
STEPS, RATE, LANES, FRAMES, LONGEST, BAND_ODDS = 1900, 1.3e-3, 12, 100, 700, 0.68


def listen(network: Network, batch: Named, state: State) -> Named:
    """What the note layers are given, and where the key lies for them."""
    by_pitch = batch["by_pitch"].contiguous(memory_format=torch.channels_last)
    heard = network.listen(by_pitch, batch["sound"], by_pitch.new_ones(1), state)
    return heard | {"place_st": targets.key_place_st(batch, heard["centre"])}


def _losses(network: Network, batch: Named, state: State) -> torch.Tensor:
    heard = listen(network, batch, state)
    of_notes = targets.note_losses(network.notes(heard, state), batch | heard)
    return torch.cat([targets.pitch_losses(heard, batch), of_notes])


def _lanes(corpus: Corpus, name: str) -> lanes.Lanes:
    rng, kinds = seeded(name), scenes.kinds(corpus)
    draws, shares = scenes.Scenes(corpus, rng, BAND_ODDS), {k: v for k, v in SHARES.items() if k in kinds}

    def draw() -> lanes.Example:
        return lanes.example(draws.draw(lanes.choose(rng, shares), LONGEST, FRAMES))

    return lanes.Lanes(draw, Network.start(LANES), LANES, FRAMES, rng)


def train(network: Network, fitted: Corpus, held: Corpus, run: Run, start: str) -> str:
    """`start` is the digest of the network's weights. Returns that of the new ones."""
    sources = sys.modules[__name__], lanes, model, targets, scenes, *scenes.MODULES
    checkpoint = run.cache.path("whole", start, fitted.digest, run.size, *sources)
    lessons = _lanes(fitted, f"whole {loop.steps_done(checkpoint)}")
    network.to(memory_format=torch.channels_last)  # a quarter faster

    def report() -> str:
        checks = _lanes(held, "held")
        return loop.listed(
            torch.stack([_losses(network, *checks.next()) for _ in range(run.scaled(21))]).mean(0)
        )

    loop.optimise(
        network, lambda: _losses(network, *lessons.next()), report, run.scaled(STEPS), RATE, checkpoint
    )
    return checkpoint.name
