"""The second stage: the note layers alone learn on, from long scenes that the pitch layers hear once."""

import functools
import sys

import numpy as np
import torch

from tools.training import lanes, loop, scenes, targets, train_whole
from tools.training.corpus import HOP_S, Corpus
from tools.training.lanes import Example
from tools.training.model import NOTE_INPUTS, Network, NoteLayers
from tools.training.run import Run, seeded

# For each kind of scene: the minutes that are made, at 5 MB each, and its share of the frames in training.
MINUTES_AND_SHARES = {
    "ssvd": (120, 20),
    "pjs": (45, 10),
    "mir1k": (130, 21),
    "nursery": (80, 13),
    "actors": (35, 6),
    "gtsinger": (45, 7),
    "makam": (10, 1.5),
    "csd": (8, 1),
    "spoken-words": (50, 6),
    "sung-words": (30, 4),
    "pjs-words": (20, 2.5),
    "plain": (45, 5),
    "vibrato": (25, 6),
    "straight": (18, 2.5),
    "expressive": (40, 2.5),
    "whistle": (12, 1.5),
    "bass": (35, 5),
    "tone": (45, 5),
    "buzz": (45, 5),
    "noise": (16, 2),
    "tones": (10, 3),
    "motor": (10, 4),
    "band": (10, 1),
    "chords": (10, 1.5),
    "duo": (35, 5),
    "fry": (20, 5),
    "ensemble": (15, 1.5),
}
STEPS, RATE, LANES, FRAMES, BAND_ODDS = 6000, 2.5e-3, 24, 200, 0.3
# Long scenes show a singer's habits, and short ones how a stream begins.
LONGEST, LONGEST_MADE_UP = 2400, (200, 200, 400, 800)
HELD_BACK_MINUTES = {"ssvd": 4, "pjs": 4, "mir1k": 4, "nursery": 4}


@torch.no_grad()
def _examples(network: Network, corpus: Corpus, kind: str, minutes: float) -> list[Example]:
    rng, examples = seeded(f"notes {kind}"), list[Example]()
    draws = scenes.Scenes(corpus, rng, BAND_ODDS * (2 if kind == "mir1k" else 1))
    while sum(len(each["sound"]) for each in examples) * HOP_S < 60 * minutes:
        longest = (
            LONGEST
            if kind in corpus.voices
            else int(rng.choice(LONGEST_MADE_UP[-1 if kind == "duo" else 0 :]))
        )
        whole, pieces = lanes.example(draws.draw(kind, longest, FRAMES)), []
        state = {name: values.to(loop.DEVICE) for name, values in network.start().items()}
        for start in range(0, len(whole["sound"]), FRAMES):
            batch = {name: loop.to_tensor(rows[start : start + FRAMES]) for name, rows in whole.items()}
            heard = train_whole.listen(network, batch, state)
            pieces.append({name: heard[name] for name in (*NOTE_INPUTS, "place_st")})
        del whole["by_pitch"], whole["midi"]
        whole |= {name: torch.cat([piece[name] for piece in pieces]).cpu().numpy() for name in pieces[0]}
        examples.append({name: rows.astype(np.float16) for name, rows in whole.items()})
    return examples


def train(network: Network, fitted: Corpus, held: Corpus, run: Run, start: str) -> None:
    """`start` is the digest of the network's weights."""
    sources = start, sys.modules[__name__]

    def examples(corpus: Corpus, kind: str, minutes: float) -> list[Example]:
        make = functools.partial(_examples, network, corpus, kind, minutes * run.size)
        return run.cache.get(f"notes-{kind}", make, corpus.digest, *sources)

    kinds = MINUTES_AND_SHARES.keys() & scenes.kinds(fitted)
    sets = {kind: examples(fitted, kind, MINUTES_AND_SHARES[kind][0]) for kind in sorted(kinds)}
    checks = {
        kind: examples(held, kind, minutes)
        for kind, minutes in HELD_BACK_MINUTES.items()
        if kind in held.voices
    }
    lengths = {kind: np.mean([len(each["sound"]) for each in made]) for kind, made in sets.items()}
    shares = {kind: MINUTES_AND_SHARES[kind][1] / length for kind, length in lengths.items()}
    checkpoint = run.cache.path("notes", fitted.digest, *sources)
    rng = seeded(f"notes {loop.steps_done(checkpoint)}")

    def draw() -> Example:
        made = sets[lanes.choose(rng, shares)]
        return made[rng.integers(len(made))]

    def losses(batch: dict[str, torch.Tensor], state: dict[str, torch.Tensor]) -> torch.Tensor:
        return targets.note_losses(network.notes(batch, state), batch)

    def report() -> str:
        def of(made: list[Example]) -> torch.Tensor:
            whole = (lanes.Lanes(each.copy, NoteLayers.start(1), 1, len(each["sound"]), rng) for each in made)
            return torch.stack([losses(*each.next()) for each in whole]).mean(0)

        return "".join(f"\n  {kind}: {loop.listed(of(made))}" for kind, made in checks.items())

    lessons = lanes.Lanes(draw, NoteLayers.start(LANES), LANES, FRAMES, rng)
    loop.optimise(network.notes, lambda: losses(*lessons.next()), report, run.scaled(STEPS), RATE, checkpoint)
