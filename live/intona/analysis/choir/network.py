"""The choir's acoustic model: a small causal network, with the same weights at every pitch.

The spectrogram is stacked at each pitch's partials and folded to one vector a semitone. Residual blocks then
let each key consult other moments, its harmonic relatives, and how many voices sound above and below it.
Out come a salience every 20 cents and, for a note on each key, the odds that each part is singing it.
`python -m tools.training.choir.train` makes the weights.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.analysis.choir.features import SEATS, STACK, VIEWS, registers
from intona.analysis.choir.spectrogram import BINS, FIRST_PITCH_BIN, KEYS, STEPS, Floats
from intona.analysis.network.matmul import add_product
from intona.analysis.network.weights import read_arrays
from intona.config.choir import ChoirPart
from intona.dsp.kernel import kernel

WEIGHTS = Path(__file__).with_name("network.npz")
FINE_WIDTH = 16
FOLD_MARGIN = 2  # bins of the neighbouring semitones that each key sees
WIDTH = 48
OUTPUTS = 16  # STEPS saliences and SEATS odds, rounded up to a whole tile
TALLY_SCALE = 0.125
PEAK_SEMITONES = 0.25  # the spread of the bell that the salience is taught to draw around a pitch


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
AHEAD_FRAMES = sum(block.ahead for block in BLOCKS)


class Network:
    """Each frame pushed gives the logits of the frame `AHEAD_FRAMES` before it."""

    def __init__(self, parts: tuple[ChoirPart, ...]) -> None:
        self._weights = w = read_arrays(WEIGHTS)
        self._key_bias = registers(parts) @ w["register.weight"] + w["register.bias"] + w["fold.bias"]
        self._stack = np.zeros((KEYS * STEPS, VIEWS * len(STACK)), np.float32)
        self._fine = np.zeros(((KEYS + 1) * STEPS, FINE_WIDTH), np.float32)
        self._blocks = [_Stream(block, w, index) for index, block in enumerate(BLOCKS)]
        self._frame = 0

    def push(self, features: Floats) -> tuple[Floats, Floats]:
        """(VIEWS, BINS) -> salience (KEYS * STEPS,) and parts (KEYS, SEATS)."""
        w, fine = self._weights, self._fine[FOLD_MARGIN : FOLD_MARGIN + KEYS * STEPS]
        _stack_partials(features, STACK, self._stack)
        _dense(self._stack, w["stack.weight"], w["stack.bias"], True, fine)
        x = self._key_bias.copy()
        add_product(x, self._fine.reshape(KEYS + 1, -1), w["fold.weight"])
        for block in self._blocks:
            _advance(x, self._frame, *block.arguments)
        self._frame += 1
        out = np.empty((KEYS, OUTPUTS), np.float32)
        _dense(x, w["head.weight"], w["head.bias"], False, out)
        return out[:, :STEPS].ravel(), out[:, STEPS : STEPS + SEATS]


class _Stream:
    """One block's weights, and the rings of what it must remember."""

    def __init__(self, block: Block, weights: dict[str, Floats], index: int) -> None:
        taps = np.array(block.taps, np.int64)
        self.arguments = (
            weights[f"down.{index}.weight"],
            weights[f"down.{index}.bias"],
            weights[f"up.{index}.weight"],
            taps,
            np.zeros((block.ahead + 1, KEYS, WIDTH), np.float32),
            np.zeros((taps[:, 0].max() + 1, KEYS, block.width), np.float32),
            np.zeros((KEYS, block.inputs), np.float32),
        )


@kernel
def _stack_partials(features: Floats, offsets: NDArray[np.int64], stack: Floats) -> None:
    for pitch in range(len(stack)):
        for h in range(len(offsets)):
            source = FIRST_PITCH_BIN + pitch + offsets[h]
            if 0 <= source < BINS:
                for view in range(VIEWS):
                    stack[pitch, h * VIEWS + view] = features[view, source]


@kernel
def _dense(source: Floats, weight: Floats, bias: Floats, rectify: bool, out: Floats) -> None:
    for row in range(len(out)):
        for c in range(len(bias)):
            out[row, c] = bias[c]
    add_product(out, source, weight)
    if rectify:
        for row in range(len(out)):
            for c in range(len(bias)):
                out[row, c] = max(out[row, c], np.float32(0))


@kernel
def _advance(
    x: Floats,
    frame: int,
    down: Floats,
    bias: Floats,
    up: Floats,
    taps: NDArray[np.int64],
    past_x: Floats,
    past_hidden: Floats,
    read: Floats,
) -> None:
    """One frame of one block, in place. `read` is (KEYS, inputs), and stays zero beyond the keyboard."""
    width, hidden = len(bias), past_hidden[frame % len(past_hidden)]
    _dense(x, down, bias, width > 0, hidden)
    for tap in range(len(taps)):
        then, step = past_hidden[(frame - taps[tap, 0]) % len(past_hidden)], taps[tap, 1]
        for key in range(max(0, -step), min(KEYS, KEYS - step)):
            source, target = then[key + step], read[key, tap * width :]
            for c in range(width):
                target[c] = source[c]
    below = len(taps) * width
    if read.shape[1] > below:
        for c in range(width):
            lower = higher = np.float32(0)
            for key in range(KEYS):
                read[key, below + c] = lower * TALLY_SCALE
                read[KEYS - 1 - key, below + width + c] = higher * TALLY_SCALE
                lower += hidden[key, c]
                higher += hidden[KEYS - 1 - key, c]
    if len(past_x) > 1:
        newest, oldest = past_x[frame % len(past_x)], past_x[(frame + 1) % len(past_x)]
        for key in range(KEYS):
            for c in range(WIDTH):
                newest[key, c] = x[key, c]
                x[key, c] = oldest[key, c]
    add_product(x, read, up)
