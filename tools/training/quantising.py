"""Layers that train in floats, and that the graph runs in 8 bits, which takes under half of the time."""

from typing import Any

import torch
from torch import Tensor, nn

from intona.analysis.graph import BYTE_ZERO

_WEIGHT_STEPS = 63  # with more, a processor without VNNI overflows, and would give other answers
_RANGE_RATE = 0.02


class _Quantise(torch.autograd.Function):
    @staticmethod
    def forward(_: object, values: Tensor, step: Tensor, zero: Tensor) -> Tensor:
        return ((values / step).round() + zero).clamp(0, 255).byte()

    @staticmethod
    def symbolic(graph: torch.Graph, *inputs: torch.Value) -> torch.Value:
        return graph.op("QuantizeLinear", *inputs)


class _Dequantise(torch.autograd.Function):
    """There is one step, or one for each row."""

    @staticmethod
    def forward(_: object, whole: Tensor, step: Tensor, zero: Tensor) -> Tensor:
        return ((whole.float().movedim(0, -1) - zero) * step).movedim(-1, 0)

    @staticmethod
    def symbolic(graph: torch.Graph, *inputs: torch.Value) -> torch.Value:
        return graph.op("DequantizeLinear", *inputs, axis_i=0)


class _Convolve(torch.autograd.Function):
    """conv2d of one image. torch's own gradient of the weights takes thrice as long as these products."""

    @staticmethod
    def forward(context: Any, planes: Tensor, weight: Tensor, bias: Tensor, rows_apart: int) -> Tensor:
        context.save_for_backward(planes, weight)
        context.rows_apart = rows_apart
        return _convolve(planes, weight, bias, rows_apart)

    @staticmethod
    def backward(context: Any, slopes: Tensor) -> tuple[Tensor | None, Tensor, Tensor, None]:
        (planes, weight), rows_apart, of_planes = context.saved_tensors, context.rows_apart, None
        (height, width), bins = weight.shape[2:], planes.shape[3]
        if context.needs_input_grad[0]:
            mirrored = weight.flip(2, 3).transpose(0, 1)
            of_planes = _convolve(slopes, mirrored, None, rows_apart, (height - 1) * rows_apart)
        # The rows are laid end to end, which errs slightly at the lowest and highest bin.
        before, after = (each[0].flatten(1).T for each in (planes, slopes))
        inner = after[width // 2 : len(after) - width // 2]
        starts = (row * rows_apart * bins + column for row in range(height) for column in range(width))
        of_weight = torch.stack([inner.T @ before[start:][: len(inner)] for start in starts], -1)
        return of_planes, of_weight.view(weight.shape), after.sum(0), None


def _convolve(
    planes: Tensor, weight: Tensor, bias: Tensor | None, rows_apart: int, margin: int = 0
) -> Tensor:
    padding = margin, int(weight.shape[3]) // 2
    return nn.functional.conv2d(planes, weight, bias, padding=padding, dilation=(rows_apart, 1))


class Bytes(nn.Module):
    """How one tensor is held in the graph. Training finds its range, and leaves it as it is."""

    def __init__(self, is_signed: bool = True) -> None:
        super().__init__()
        self.is_on, self._zero = False, BYTE_ZERO * is_signed
        self.step = nn.Buffer(torch.tensor(0.1))

    def pack(self, values: Tensor) -> Tensor:
        if self.is_on:
            return _Quantise.apply(values, self.step, torch.tensor(self._zero, dtype=torch.uint8))
        if self.training:
            lowest, highest = values.detach().aminmax()
            self.step.lerp_(max(-lowest, highest) / (255 - self._zero), _RANGE_RATE)
        return values

    def zeros(self, *size: int) -> Tensor:
        return torch.full(size, self._zero, dtype=torch.uint8) if self.is_on else torch.zeros(size)

    def unpack(self, values: Tensor) -> Tensor:
        zero = torch.tensor(self._zero, dtype=torch.uint8)
        return _Dequantise.apply(values, self.step, zero) if self.is_on else values


class ByteConvolution(nn.Conv2d):
    """Over (1, rows, bins, channels) that `source` has packed. The result is packed by `self.result`."""

    def __init__(self, inputs: int, outputs: int, size: tuple[int, int] = (1, 1), relu: bool = True) -> None:
        super().__init__(inputs, outputs, size)
        self._relu, self.result = relu, Bytes(is_signed=not relu)

    def forward(self, image: Tensor, source: Bytes, rows_apart: int = 1) -> Tensor:
        steps = self.weight.detach().abs().amax((1, 2, 3)) / _WEIGHT_STEPS
        weight, bias = self.weight / steps[:, None, None, None], self.bias
        if source.is_on:
            zeros, sums = torch.zeros(self.out_channels, dtype=torch.int8), steps * source.step
            weight = _Dequantise.apply(weight.round().to(torch.int8), steps, zeros)
            bias = _Dequantise.apply((bias / sums).round().int(), sums, zeros.int())
        else:
            weight = (weight + (weight.round() - weight).detach()) * steps[:, None, None, None]
        convolve = _convolve if source.is_on else _Convolve.apply
        planes = convolve(source.unpack(image.permute(0, 3, 1, 2)), weight, bias, rows_apart)
        return self.result.pack(planes.relu_() if self._relu else planes).permute(0, 2, 3, 1)
