"""The network learns from scenes that are made as it goes.

The pitch layers are dear to teach, and learn most from a voice in a band. The note layers are cheap, and
need many notes. So each step also shows those alone a larger batch, of longer scenes that are used again.
They also learn on alone at the end.
"""

import sys
import tempfile
from collections import deque
from pathlib import Path

import torch
from torch import Tensor, nn

from intona.analysis.graph import Graph
from tools.training import graph, lanes, loop, model, quantising, scenes, targets
from tools.training.corpus import Corpus
from tools.training.graph import Named, State
from tools.training.lanes import Example, Lanes
from tools.training.model import NOTE_INPUTS, Network, NoteLayers
from tools.training.run import Run, seeded

# For each kind of scene, its share of the frames: for the whole network, and for the note layers alone.
SHARES = {
    "ssvd": (8, 20),
    "pjs": (4, 10),
    "mir1k": (42, 28),
    "nursery": (6, 15),
    "actors": (4, 7),
    "gtsinger": (12, 7),
    "makam": (3, 1.5),
    "csd": (2, 1),
    "spoken-words": (2, 8),
    "sung-words": (0, 4),
    "pjs-words": (0, 2.5),
    "corrected-words": (1.5, 0.5),
    "plain": (9, 5),
    "vibrato": (1, 4),
    "straight": (5, 2),
    "expressive": (2, 1.5),
    "duo": (2, 3),
    "fry": (1, 4.5),
    "whistle": (1.5, 2),
    "bass": (2, 6),
    "tone": (0.8, 5),
    "tones": (0.5, 2),
    "buzz": (1, 6),
    "noise": (0.6, 2.5),
    "motor": (0.3, 3.5),
    "band": (1.5, 1),
    "chords": (0.4, 1),
    "ensemble": (1.5, 2.5),
}
STEPS, RATE, NOTE_STEPS, NOTE_RATE = 400, 4e-4, 1700, 8e-4
LANES, FRAMES, LONGEST, BAND_ODDS = 12, 100, 700, 0.8
NOTE_LANES, NOTE_FRAMES, NOTE_BAND_ODDS = 24, 200, 0.3
# Long scenes show a singer's habits, and short ones how a stream begins.
NOTE_LONGEST, NOTE_LONGEST_MADE_UP = 2000, (200, 200, 200, 400, 800)
# In the order of `targets`' losses. The key that a note will settle on is much a guess, and at full weight
# its noise would drown what the pitch layers must learn of a band.
WHOLE_WEIGHTS = (2, 0.6, 3, 1, 0.3, 0.3, 2, 2.5, 0.6, 0.4, 0.4, 0.6)
NOTE_WEIGHTS = (1.5, 1.5, 3, 2.5, 2.5, 1.8, 1.5, 1.5)
# How often a scene is shown. A recording only changes its dress, while made-up sounds are always new.
USES, MADE_UP_USES = 6, 2
KEPT_FRAMES, FRAMES_FOR_EACH_GRAPH = 700_000, 100_000


class _Listener(nn.Module):
    """All that comes before the note layers, as a graph."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network, self.example = network, network.example

    def start(self) -> State:
        return {name: values for name, values in self.network.start().items() if not name.startswith("note")}

    def forward(self, state: State, **inputs: Tensor) -> Named:
        heard = self.network.listen(state, **inputs)
        return {f"heard_{name}": heard[name].clone() for name in (*NOTE_INPUTS, "centre")}


class _NoteLessons:
    """Scenes as the pitch layers have lately heard them, in 8 bits like the product's."""

    def __init__(self, network: Network, corpus: Corpus, name: str, folder: Path) -> None:
        self._network, self._corpus, self._folder, self._rng = network, corpus, folder, seeded(name)
        self._scenes = scenes.Scenes(corpus, self._rng, NOTE_BAND_ODDS)
        self._shares = {kind: SHARES[kind][1] for kind in sorted(SHARES.keys() & scenes.kinds(corpus))}
        self._kept = {kind: deque[Example]() for kind in self._shares}
        self._made, self._shown = 0, dict.fromkeys(self._shares, 0)
        self._due = dict.fromkeys(self._shares, 0.0)  # frames to show before a new scene is made

    def draw(self) -> Example:
        kind = min(self._shares, key=lambda kind: self._shown[kind] / self._shares[kind])
        kept, most = self._kept[kind], KEPT_FRAMES * self._shares[kind] / sum(self._shares.values())
        if self._due[kind] <= 0:
            kept.append(example := self._heard(kind))
            uses = USES if kind in self._corpus.voices else MADE_UP_USES
            self._due[kind] += len(example["sound"]) * min(uses, 1 + len(kept) / 8)  # once there is a choice
            self._made += len(example["sound"])
            while len(kept) > 1 and sum(len(each["sound"]) for each in kept) > most:
                kept.popleft()
        else:
            example = kept[self._rng.integers(len(kept))]
        self._shown[kind] += len(example["sound"])
        self._due[kind] -= len(example["sound"])
        return example

    def _heard(self, kind: str) -> Example:
        path = self._folder / str(self._made // FRAMES_FOR_EACH_GRAPH)
        if not path.exists():
            graph.export(_Listener(self._network), path)
        made_up = NOTE_LONGEST_MADE_UP[-1] if kind == "duo" else int(self._rng.choice(NOTE_LONGEST_MADE_UP))
        self._scenes.band_odds = NOTE_BAND_ODDS * (2 if kind == "mir1k" else 1)
        scene = self._scenes.draw(kind, NOTE_LONGEST if kind in self._corpus.voices else made_up, NOTE_FRAMES)
        example, listener = lanes.example(scene), Graph(path, habits=Network.example()[1]["habits"].numpy())
        heard = listener.run(example.pop("by_pitch"), example["sound"])
        return example | dict(zip((*NOTE_INPUTS, "centre"), heard, strict=True))


def _whole_losses(network: Network, batch: Named, state: State) -> Tensor:
    heard = network.listen(state, batch["by_pitch"], batch["sound"], batch["sound"].new_ones(1))
    of_notes = targets.note_losses(network.notes(heard, state), batch | heard)
    losses = torch.cat([targets.pitch_losses(heard, batch), of_notes])
    return losses * losses.new_tensor(WHOLE_WEIGHTS)


def _whole_lessons(network: Network, corpus: Corpus, name: str) -> Lanes:
    rng, shares = (
        seeded(name),
        {kind: SHARES[kind][0] for kind in sorted(SHARES.keys() & scenes.kinds(corpus))},
    )
    draws = scenes.Scenes(corpus, rng, BAND_ODDS)

    def draw() -> Example:
        return lanes.example(draws.draw(lanes.choose(rng, shares), LONGEST, FRAMES))

    return Lanes(draw, network.start(LANES), LANES, FRAMES, rng)


def train(network: Network, fitted: Corpus, held: Corpus, run: Run, start: str) -> None:
    """`start` is the digest of the network's weights."""
    sources = sys.modules[__name__], lanes, model, quantising, targets, scenes, *scenes.MODULES
    first, second = (
        run.cache.path(stage, start, fitted.digest, run.size, *sources) for stage in ("whole", "notes")
    )
    seed = f"{start} {loop.steps_done(first)} {loop.steps_done(second)}"

    def report() -> str:
        checks = _whole_lessons(network, held, "held")
        return loop.listed(
            torch.stack([_whole_losses(network, *checks.next()) for _ in range(run.scaled(21))]).mean(0)
        )

    with tempfile.TemporaryDirectory() as folder:
        whole = _whole_lessons(network, fitted, seed)
        draw = _NoteLessons(network, fitted, "notes" + seed, Path(folder)).draw
        notes = Lanes(draw, NoteLayers.start(NOTE_LANES), NOTE_LANES, NOTE_FRAMES, seeded("lanes" + seed))

        def of_notes() -> Tensor:
            batch, state = notes.next()
            losses = targets.note_losses(network.notes(batch, state), batch)
            return losses * losses.new_tensor(NOTE_WEIGHTS)

        def of_both() -> Tensor:
            return torch.cat([_whole_losses(network, *whole.next()), of_notes()])

        loop.optimise(network, of_both, report, run.scaled(STEPS), RATE, first)
        loop.optimise(network.notes, of_notes, report, run.scaled(NOTE_STEPS), NOTE_RATE, second)
