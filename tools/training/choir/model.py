"""The choir's network, with the same weights at every pitch. The product runs its exported graph.

The spectrogram is stacked at each pitch's partials and folded to one vector a semitone. Residual blocks then
let each key consult other moments, its harmonic relatives, and how many voices sound above and below it.
Out come a salience every 20 cents and, for a note on each key, the odds that each part is singing it.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from intona.analysis.choir.features import REGISTER_INPUTS, SEATS, STACK, VIEWS
from intona.analysis.choir.salience import AHEAD_FRAMES, PEAK_SEMITONES
from intona.analysis.choir.spectrogram import BINS, FIRST_PITCH_BIN, KEYS, LOWEST_KEY, PITCH_MIDI, STEPS
from tools.training.graph import Named, State, delayed

FINE_WIDTH, WIDTH = 16, 48
FOLD_MARGIN = 2  # bins of the neighbouring semitones that each key sees
TALLY_SCALE = 0.125


class Block(NamedTuple):
    """x += up(relu(down(x)) read at `taps`), each (frames ago, semitones up).

    The result is `ahead` frames old. With `tallies`, the sums over all lower and higher keys are read too.
    """

    width: int
    taps: tuple[tuple[int, int], ...]
    ahead: int = 0
    tallies: bool = False

    @property
    def inputs(self) -> int:
        return self.width * (len(self.taps) + 2 * self.tallies)


def _across(*semitones: int) -> tuple[tuple[int, int], ...]:
    return tuple((0, step) for step in semitones)


def _along(*frames: int) -> tuple[tuple[int, int], ...]:
    return tuple((ago, 0) for ago in frames)


_ORDER = Block(16, _across(0), tallies=True)
BLOCKS = (
    Block(32, _along(0, 1, 2), ahead=1),
    Block(16, _across(0, -1, 1, -5, 5, -7, 7, -12, 12, -19, 19, -24)),
    Block(32, (*_along(0, 2, 4), (4, -1), (4, 1)), ahead=2),
    _ORDER,
    Block(32, _along(0, 3, 6), ahead=3),
    Block(16, _across(0, -1, 1, -2, 2, -12, 12, -19)),
    _ORDER,
    Block(16, (*_along(0, 4, 9, 16, 26, 40), (9, -2), (9, 2))),
    _ORDER,
    Block(64, _across(0)),
)
assert sum(block.ahead for block in BLOCKS) == AHEAD_FRAMES


def _places(rows: np.ndarray, count: int, plane: np.ndarray | int = 0) -> Tensor:
    """Indices for `_gathered`, into planes of `count` rows each. A row beyond its plane is zeros."""
    return torch.from_numpy(np.where((rows >= 0) & (rows < count), 1 + rows + count * plane, 0).ravel())


def _gathered(rows: Tensor, places: Tensor, count: int, width: int) -> Tensor:
    return functional.pad(rows, (0, 0, 1, 0)).index_select(1, places).reshape(-1, count, width)


class _Layer(nn.Module):
    def __init__(self, block: Block, name: str) -> None:
        super().__init__()
        self._block, self._name = block, name
        self.down, self.up = nn.Linear(WIDTH, block.width), nn.Linear(block.inputs, WIDTH, bias=False)
        self._agos = sorted({ago for ago, _ in block.taps})
        planes, steps = np.array([(self._agos.index(ago), step) for ago, step in block.taps]).T
        self.places = nn.Buffer(_places(np.arange(KEYS)[:, None] + steps, KEYS, planes), persistent=False)
        below = torch.ones(KEYS, KEYS).tril(-1) * TALLY_SCALE
        self.tallies = nn.Buffer(
            torch.stack([torch.eye(KEYS), below, below.T], 1).flatten(0, 1), persistent=False
        )

    def forward(self, x: Tensor, state: State) -> Tensor:
        block, read = self._block, self.down(x).relu()
        if earlier := self._agos[1:]:
            read = torch.cat(
                [read, *delayed(read, state, self._name, [ago / earlier[-1] for ago in earlier])], 1
            )
        if len(block.taps) > 1:
            read = _gathered(read, self.places, KEYS, block.inputs)
        if block.tallies:
            read = (self.tallies @ read).reshape(-1, KEYS, block.inputs)
        if block.ahead:
            (x,) = delayed(x, state, f"{self._name}_ahead", (1,))
        return x + self.up(read)

    def start(self) -> State:
        sizes = {
            self._name: (self._agos[-1], self._block.width),
            f"{self._name}_ahead": (self._block.ahead, WIDTH),
        }
        return {name: torch.zeros(frames, KEYS, width) for name, (frames, width) in sizes.items() if frames}


class Model(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stack = nn.Linear(VIEWS * len(STACK), FINE_WIDTH)
        self.fold = nn.Linear((STEPS + 2 * FOLD_MARGIN) * FINE_WIDTH, WIDTH)
        self.register = nn.Linear(REGISTER_INPUTS, WIDTH)
        self.layers = nn.ModuleList(_Layer(block, f"block{n}") for n, block in enumerate(BLOCKS))
        self.head = nn.Linear(WIDTH, STEPS + SEATS)
        partials = FIRST_PITCH_BIN + np.arange(KEYS * STEPS)[:, None] + STACK
        self.partials = nn.Buffer(_places(partials, BINS), persistent=False)
        near = STEPS * np.arange(KEYS)[:, None] + np.arange(-FOLD_MARGIN, STEPS + FOLD_MARGIN)
        self.near = nn.Buffer(_places(near, KEYS * STEPS), persistent=False)
        with torch.no_grad():
            self.stack.weight *= 3
            self.fold.weight *= 2
            self.head.bias[:STEPS] = -3.5
            self.head.bias[STEPS:] = -1

    def forward(self, state: State, features: Tensor, registers: Tensor) -> Named:
        """(frames, VIEWS, BINS) to logits: (frames, KEYS * STEPS) of salience, (frames, KEYS, SEATS)."""
        stack = _gathered(features.transpose(1, 2), self.partials, KEYS * STEPS, self.stack.in_features)
        folded = _gathered(self.stack(stack).relu_(), self.near, KEYS, self.fold.in_features)
        x = self.fold(folded) + self.register(registers)
        for layer in self.layers:
            x = layer(x, state)
        salience, parts = self.head(x).split([STEPS, SEATS], 2)
        return {"salience": salience.flatten(1), "parts": parts}

    def start(self) -> State:
        return {name: values for layer in self.layers for name, values in layer.start().items()}

    @staticmethod
    def example() -> tuple[Named, Named]:
        return {"features": torch.zeros(3, VIEWS, BINS)}, {"registers": torch.zeros(KEYS, REGISTER_INPUTS)}


def losses(salience: Tensor, parts: Tensor, truth: np.ndarray) -> Tensor:
    """Nats a frame, of the pitches and of who sings them. `truth` is (frames, SEATS) in MIDI numbers."""
    truth = truth[:-AHEAD_FRAMES, None, :]
    salience, parts = salience[AHEAD_FRAMES:], parts[AHEAD_FRAMES:]
    distance = np.minimum(np.abs(PITCH_MIDI[:, None] - truth).min(axis=2), 2)
    peaks = torch.from_numpy(np.exp(-0.5 * (distance / PEAK_SEMITONES) ** 2)).float()
    sings = torch.from_numpy(np.abs(LOWEST_KEY + np.arange(KEYS)[:, None] - truth) < 0.75)
    sounds = sings.any(dim=2)
    entropy = functional.binary_cross_entropy_with_logits
    least = -(torch.xlogy(peaks, peaks) + torch.xlogy(1 - peaks, 1 - peaks)).sum()
    pitch_loss = entropy(salience, peaks, reduction="sum") - least
    part_loss = entropy(parts[sounds], sings[sounds].float(), reduction="sum")
    return torch.stack([pitch_loss, part_loss]) / len(truth)
