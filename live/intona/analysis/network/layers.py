"""The layers that work on one vector, for both networks."""

import math

import numpy as np
from numpy.typing import NDArray

from intona.dsp.kernel import subroutine
from intona.model.units import Samples as Floats

Halves = NDArray[np.uint32]
"""bfloat16, the upper halves of floats. Each word holds a weight of an even row, then that of the next."""

_NEGLIGIBLE_LOGIT = -18.0


@subroutine
def highest(values: Floats) -> int:
    """As argmax, which is slow to compile."""
    best = 0
    for i in range(len(values)):
        if values[i] > values[best]:
            best = i
    return best


@subroutine
def softmax(values: Floats) -> None:
    """In place."""
    top, total = values[highest(values)], np.float32(0)
    for i in range(len(values)):
        logit = values[i] - top
        values[i] = math.exp(logit) if logit > _NEGLIGIBLE_LOGIT else 0
        total += values[i]
    for i in range(len(values)):
        values[i] /= total


@subroutine
def sigmoid(logit: np.float32) -> np.float32:
    return np.float32(1) / (np.float32(1) + math.exp(-logit))


@subroutine
def tanh(value: np.float32) -> np.float32:
    """Within 2e-4, by Lambert's continued fraction, which vectorises where the library's does not."""
    x = min(max(np.float32(value), np.float32(-4.97)), np.float32(4.97))
    square = x * x
    above = np.float32(135135) + square * (np.float32(17325) + square * (np.float32(378) + square))
    below = np.float32(62370) + square * (np.float32(3150) + square * np.float32(28))
    return x * above / (np.float32(135135) + square * below)


@subroutine
def dense(weights: Halves, inputs: Floats, out: Floats, floor: float) -> None:
    """out = max(weights @ [inputs, 1], floor). Its time goes into reading the weights, so they are short."""
    count = weights.shape[1] - 1
    for pair in range(len(weights)):
        even, odd = _widened(weights[pair, count])
        for i in range(count):
            upper, lower = _widened(weights[pair, i])
            even += upper * inputs[i]
            odd += lower * inputs[i]
        out[2 * pair] = even if even > floor else floor
        if 2 * pair + 1 < len(out):
            out[2 * pair + 1] = odd if odd > floor else floor


@subroutine
def _widened(word: np.uint32) -> tuple[np.float32, np.float32]:
    upper, lower = np.uint32(word & np.uint32(0xFFFF0000)), np.uint32(word << np.uint32(16))
    return upper.view(np.float32), lower.view(np.float32)


@subroutine
def lstm_step(
    step: int, weights: Halves, inputs: Floats, gates: Floats, states: Floats, cell: Floats
) -> None:
    """`states` is a ring of outputs. `inputs` has room after the input, where the last output is put."""
    size, half = len(cell), np.float32(0.5)
    before, now = states[(step - 1) % len(states)], states[step % len(states)]
    for i in range(size):
        inputs[size + i] = before[i]
    dense(weights, inputs, gates, -math.inf)
    enter, keep, news, show = gates[:size], gates[size:], gates[2 * size :], gates[3 * size :]
    for i in range(size):  # sigmoid(x) is (1 + tanh(x / 2)) / 2
        kept = (half + half * tanh(half * keep[i])) * cell[i]
        cell[i] = kept + (half + half * tanh(half * enter[i])) * tanh(news[i])
    for i in range(size):
        now[i] = (half + half * tanh(half * show[i])) * tanh(cell[i])


@subroutine
def read_taps(step: int, states: Floats, taps: NDArray[np.int64], out: Floats) -> None:
    """The ring's states of so many steps ago, side by side."""
    for index in range(len(taps)):
        past, target = states[(step - taps[index]) % len(states)], out[index * states.shape[1] :]
        for i in range(len(past)):
            target[i] = past[i]
