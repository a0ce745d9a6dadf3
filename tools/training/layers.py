"""The two costly layers with their gradients, on the product's own matrix kernel.

Torch's general kernels stream every intermediate through memory. These keep one frame in the cache,
which nearly halves the time of a training step.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from intona.analysis.network.forward import spread
from intona.analysis.network.matmul import add_product
from intona.dsp.kernel import kernel

Floats = np.ndarray


def _arrays(*tensors: Tensor) -> list[Floats]:
    return [tensor.detach().contiguous().numpy() for tensor in tensors]


@kernel
def _copy(out: Floats, source: Floats) -> None:
    target, values = out.reshape(-1), source.reshape(-1)
    for i in range(len(values)):
        target[i] = values[i]


@kernel
def _transpose(out: Floats, source: Floats, margin: int) -> None:
    for column in range(source.shape[1]):
        target = out[column, margin:]
        for row in range(len(source)):
            target[row] = source[row, column]


@kernel
def _where_greater(out: Floats, values: Floats, left: Floats, right: Floats) -> None:
    target, source, a, b = out.reshape(-1), values.reshape(-1), left.reshape(-1), right.reshape(-1)
    for i in range(len(target)):
        value = source[i]
        target[i] = value if a[i] > b[i] else np.float32(0)


@kernel
def _entry_forward(x: Floats, first: Floats, bias: Floats, second: Floats, wide: Floats, y: Floats) -> None:
    for frame in range(len(x)):
        spread(bias, wide[frame])
        add_product(wide[frame], x[frame], first)
        flat = wide[frame].reshape(-1)
        for i in range(len(flat)):
            flat[i] = max(flat[i], np.float32(0))
        y[frame] = 0
        add_product(y[frame], wide[frame], second)


@kernel
def _entry_backward(
    x: Floats, wide: Floats, back: Floats, dy: Floats, d_first: Floats, d_bias: Floats, d_second: Floats
) -> None:
    """The weights' gradients come out transposed, which turns the narrower arrays."""
    raw, gradient, zeros = np.empty_like(wide[0]), np.empty_like(wide[0]), np.zeros_like(wide[0])
    turned, dy_turned = np.empty(wide[0].T.shape, np.float32), np.empty(dy[0].T.shape, np.float32)
    for frame in range(len(x)):
        _copy(raw, zeros)
        add_product(raw, dy[frame], back)
        _where_greater(gradient, raw, wide[frame], zeros)
        _transpose(turned, gradient, 0)
        _transpose(dy_turned, dy[frame], 0)
        add_product(d_first, turned, x[frame])
        add_product(d_second, dy_turned, wide[frame])
        for channel in range(len(turned)):
            total = np.float32(0)
            for pitch in range(turned.shape[1]):
                total += turned[channel, pitch]
            d_bias[channel] += total


class Entry(torch.autograd.Function):
    """relu(x @ first + bias) @ second, for x (frames, pitches, features) that needs no gradient."""

    @staticmethod
    def forward(context: Any, x: Tensor, first: Tensor, bias: Tensor, second: Tensor) -> Tensor:
        wide, y = (torch.empty(*x.shape[:2], weights.shape[1]) for weights in (first, second))
        _entry_forward(*_arrays(x, first, bias, second, wide, y))
        context.save_for_backward(x, wide, second)
        return y

    @staticmethod
    def backward(context: Any, dy: Tensor) -> tuple[Tensor | None, ...]:
        x, wide, second = context.saved_tensors
        width = len(second)
        d_first, d_bias, d_second = (
            torch.zeros(width, x.shape[2]),
            torch.zeros(width),
            torch.zeros(second.T.shape),
        )
        _entry_backward(*_arrays(x, wide, second.T, dy, d_first, d_bias, d_second))
        return None, d_first.T, d_bias, d_second.T


@kernel
def _block_forward(
    x: Floats, weights: Floats, bias: Floats, side: Floats, side_weights: Floats, dilation: int, y: Floats
) -> None:
    ring = np.zeros((dilation + 1, x.shape[1] + 2, x.shape[2]), np.float32)
    for frame in range(len(x)):
        now, then = ring[frame % len(ring)], ring[(frame + 1) % len(ring)]
        _copy(now[1:], x[frame])
        spread(bias[frame], y[frame])
        add_product(y[frame], then, weights[0])
        add_product(y[frame], now, weights[1])
        if len(side_weights):
            add_product(y[frame], side[frame], side_weights)
        out, residual = y[frame].reshape(-1), x[frame].reshape(-1)
        for i in range(len(out)):
            out[i] = residual[i] + max(out[i], np.float32(0))


@kernel
def _block_backward(
    x: Floats,
    y: Floats,
    dy: Floats,
    side: Floats,
    back: Floats,
    dilation: int,
    dx: Floats,
    d_weights: Floats,
    d_bias: Floats,
    d_side: Floats,
) -> None:
    _, pitches, width = x.shape
    ring = np.zeros((dilation + 1, pitches + 2, width), np.float32)
    turned, side_turned = (
        np.zeros((width + 1, pitches + 2), np.float32),
        np.empty(side[0].T.shape, np.float32),
    )
    ones, sums = np.ones((4, pitches), np.float32), np.empty((4, width), np.float32)
    for step in range(len(x)):
        frame = len(x) - 1 - step
        now, later = ring[step % len(ring)], ring[(step + 1) % len(ring)]
        _where_greater(now[1:-1], dy[frame], y[frame], x[frame])
        _copy(dx[frame], dy[frame])
        add_product(dx[frame], later, back[0])
        add_product(dx[frame], now, back[1])
        _transpose(turned, x[frame], 1)
        for tap in range(3):
            shifted = turned.reshape(-1)[tap : tap + width * (pitches + 2)].reshape(width, pitches + 2)
            add_product(d_weights[0, tap * width : (tap + 1) * width], shifted, later[1:-1])
            add_product(d_weights[1, tap * width : (tap + 1) * width], shifted, now[1:-1])
        sums[:] = 0
        add_product(sums, ones, now[1:-1])
        _copy(d_bias[frame], sums[0])
        if len(d_side):
            _transpose(side_turned, side[frame], 0)
            add_product(d_side, side_turned, now[1:-1])


class Block(torch.autograd.Function):
    """x + relu(convolution + bias + side @ side_weights), for x (clips, frames, pitches, width).

    `weights` is (2, 3 * width, width): the frame `dilation` ago and this one, each at three pitches.
    `bias` is (clips, frames, width). `side` gets no gradient, and may have no channels.
    """

    @staticmethod
    def forward(
        context: Any,
        x: Tensor,
        weights: Tensor,
        bias: Tensor,
        side: Tensor,
        side_weights: Tensor,
        dilation: int,
    ) -> Tensor:
        y = torch.empty(x.shape)
        for clip in range(len(x)):
            _block_forward(
                *_arrays(x[clip], weights, bias[clip], side[clip], side_weights), dilation, *_arrays(y[clip])
            )
        context.save_for_backward(x, y, weights, side)
        context.dilation = dilation
        return y

    @staticmethod
    def backward(context: Any, dy: Tensor) -> tuple[Tensor | None, ...]:
        x, y, weights, side = context.saved_tensors
        clips, frames, _, width = x.shape
        back = weights.unflatten(1, (3, width)).flip(1).transpose(2, 3).flatten(1, 2)
        dx, d_weights = torch.empty(x.shape), torch.zeros(weights.shape)
        d_bias, d_side = torch.empty(clips, frames, width), torch.zeros(side.shape[3], width)
        for clip in range(clips):
            given = _arrays(x[clip], y[clip], dy[clip], side[clip], back)
            _block_backward(*given, context.dilation, *_arrays(dx[clip], d_weights, d_bias[clip], d_side))
        return dx, d_weights, d_bias, None, d_side, None
