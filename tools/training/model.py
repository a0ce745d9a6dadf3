"""The network in torch. `intona.analysis.network.forward` is the same one, a frame at a time."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from intona.analysis.network import shape
from intona.analysis.network.features import BINS, PITCH_FEATURES
from tools.training.layers import Block, Entry

Memory = tuple[Tensor, Tensor]


class Ear(nn.Module):
    """Convolutions shared across pitch, around one recurrent layer that sees the frame as a whole."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.entry = nn.Linear(PITCH_FEATURES, width + shape.ENTRY_EXTRA)
        self.narrow = nn.Linear(width + shape.ENTRY_EXTRA, width, bias=False)
        self.convolutions = nn.ModuleList(nn.Linear(6 * width, width) for _ in shape.DILATIONS)
        self.attention = nn.Linear(width, 1, bias=False)
        self.summary = nn.Linear(2 * width + shape.SUMMARY_EXTRA, shape.MEMORY)
        self.memory = nn.LSTM(shape.MEMORY, shape.MEMORY, batch_first=True)
        self.advice = nn.Linear(shape.MEMORY, width, bias=False)
        self.recall = nn.Linear(shape.RECALLED, width, bias=False)
        self.by_pitch = nn.Linear(width, shape.PITCH_OUTPUTS, bias=False)
        self.head = nn.Linear(shape.MEMORY * len(shape.HEAD_TAPS), shape.HEAD_WIDTH)
        self.by_frame = nn.Linear(shape.HEAD_WIDTH, shape.FRAME_OUTPUTS)

    def forward(
        self, by_pitch: Tensor, frames: Tensor, memory: Memory | None = None
    ) -> tuple[Tensor, Tensor, Tensor, Memory]:
        """From (clips, time, [BINS,] features) to logits: by pitch, by frame, of attention."""
        clips, steps, _ = frames.shape
        hidden = Entry.apply(
            by_pitch.flatten(0, 1), self.entry.weight.T, self.entry.bias, self.narrow.weight.T
        )
        hidden = hidden.unflatten(0, (clips, steps))
        for layer in range(len(shape.DILATIONS) - 1):
            hidden = self._block(layer, hidden, torch.zeros(clips, steps, 1), by_pitch[..., :0])
        attention_logits = self.attention(hidden)[..., 0]
        attention = attention_logits.softmax(-1)
        focus = attention.detach()
        traces = _traces(focus * focus.amax(-1, keepdim=True))
        reach = functional.pad(traces[:2], (shape.TRACE_REACH, shape.TRACE_REACH)).unfold(-1, BINS, 1)
        pooling = torch.stack([attention / 4, torch.full_like(focus, 0.5 / BINS)], 2)
        summary = [
            (pooling @ hidden).flatten(2),
            *(4 * (reach * focus[:, :, None]).sum(-1)).sqrt(),
            focus.amax(-1, keepdim=True),
            focus @ torch.linspace(-1, 1, BINS)[:, None],
            frames,
        ]
        states, memory = self.memory(self.summary(torch.cat(summary, -1)).relu(), memory)
        hidden = self._block(-1, hidden, self.advice(states), torch.stack([*traces, focus], -1).sqrt())
        taps = [functional.pad(states, (0, 0, tap, 0))[:, :steps] for tap in shape.HEAD_TAPS]
        by_frame = self.by_frame(self.head(torch.cat(taps, -1)).relu())
        return self.by_pitch(hidden), by_frame, attention_logits, memory

    def _block(self, layer: int, hidden: Tensor, advice: Tensor, side: Tensor) -> Tensor:
        convolution, side_weights = self.convolutions[layer], self.recall.weight.T[: side.shape[-1]]
        weights = convolution.weight.T.unflatten(0, (2, -1))
        return Block.apply(
            hidden, weights, convolution.bias + advice, side, side_weights, shape.DILATIONS[layer]
        )


def _traces(focus: Tensor) -> Tensor:
    """Running averages of the frames before each one, (rates, clips, time, BINS)."""
    steps = torch.arange(focus.shape[1])
    back = steps[:, None] - steps - 1
    rates = torch.tensor(shape.TRACE_RATES)[:, None, None]
    return (rates * (1 - rates) ** back.clamp(min=0) * (back >= 0))[:, None] @ focus
