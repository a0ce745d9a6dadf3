"""The network learns from scenes that are made as it goes.

The pitch layers are dear to teach, and learn most from a voice in a band. The note layers are cheap, and
need many notes. So each step also shows those alone a larger batch, of longer scenes that are used again.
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
    "ssvd": (8, 22),
    "pjs": (4, 10),
    "mir1k": (42, 25),
    "nursery": (6, 15),
    "actors": (4, 6),
    "gtsinger": (12, 7),
    "makam": (3, 1.5),
    "csd": (2, 1),
    "spoken-words": (2, 6),
    "sung-words": (0, 4),
    "pjs-words": (0, 2.5),
    "corrected-words": (1.5, 0.5),
    "plain": (1, 4),
    "vibrato": (1, 4),
    "straight": (1.5, 2),
    "expressive": (2, 2),
    "duo": (2, 4),
    "fry": (1, 4),
    "whistle": (1.2, 1),
    "bass": (0.8, 3.5),
    "tone": (0.8, 4),
    "tones": (0.5, 2),
    "buzz": (1, 4),
    "noise": (0.6, 2.5),
    "motor": (0.3, 2),
    "band": (1.5, 1),
    "chords": (0.4, 1),
    "ensemble": (1.3, 1.5),
}
STEPS, RATE = 2800, 9e-4
LANES, FRAMES, LONGEST, BAND_ODDS = 12, 100, 700, 0.8
NOTE_LANES, NOTE_FRAMES, NOTE_BAND_ODDS = 24, 200, 0.3
# Long scenes show a singer's habits, and short ones how a stream begins.
NOTE_LONGEST, NOTE_LONGEST_MADE_UP = 2000, (200, 200, 400, 800)
USES, KEPT_FRAMES, FRAMES_FOR_EACH_GRAPH = 4, 500_000, 100_000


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
        self._shown, self._made = dict.fromkeys(self._shares, 0), dict.fromkeys(self._shares, 0)

    def draw(self) -> Example:
        kind = min(self._shares, key=lambda kind: self._shown[kind] / self._shares[kind])
        kept, most = self._kept[kind], KEPT_FRAMES * self._shares[kind] / sum(self._shares.values())
        # Until there is a choice, every other scene is new.
        if self._made[kind] * (USES if self._made[kind] > most / 2 else 2) <= self._shown[kind]:
            kept.append(example := self._heard(kind))
            self._made[kind] += len(example["sound"])
            while len(kept) > 1 and sum(len(each["sound"]) for each in kept) > most:
                kept.popleft()
        else:
            example = kept[self._rng.integers(len(kept))]
        self._shown[kind] += len(example["sound"])
        return example

    def _heard(self, kind: str) -> Example:
        path = self._folder / str(sum(self._made.values()) // FRAMES_FOR_EACH_GRAPH)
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
    return torch.cat([targets.pitch_losses(heard, batch), 0.6 * of_notes])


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
    checkpoint = run.cache.path("network", start, fitted.digest, run.size, *sources)
    seed = f"{start} {loop.steps_done(checkpoint)}"

    def report() -> str:
        checks = _whole_lessons(network, held, "held")
        return loop.listed(
            torch.stack([_whole_losses(network, *checks.next()) for _ in range(run.scaled(21))]).mean(0)
        )

    with tempfile.TemporaryDirectory() as folder:
        whole, draw = (
            _whole_lessons(network, fitted, seed),
            _NoteLessons(network, fitted, "notes" + seed, Path(folder)).draw,
        )
        notes = Lanes(draw, NoteLayers.start(NOTE_LANES), NOTE_LANES, NOTE_FRAMES, seeded("lanes" + seed))

        def losses() -> Tensor:
            batch, state = notes.next()
            of_notes = targets.note_losses(network.notes(batch, state), batch)
            return torch.cat([_whole_losses(network, *whole.next()), 1.5 * of_notes])

        loop.optimise(network, losses, report, run.scaled(STEPS), RATE, checkpoint)
