"""The network in torch. `intona.pitch.network.forward` is the same one, a frame at a time."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from intona.pitch.network import shape
from intona.pitch.network.features import BINS, FRAME_FEATURES, PITCH_FEATURES

Memory = tuple[Tensor, Tensor]
SUMMARY = 2 * shape.WIDTH + 2 * (2 * shape.TRACE_REACH + 1) + 2 + FRAME_FEATURES


class Ear(nn.Module):
    """Convolutions shared across pitch, around one recurrent layer that sees the frame as a whole."""

    def __init__(self) -> None:
        super().__init__()
        self.entry = nn.Linear(PITCH_FEATURES, shape.ENTRY_WIDTH)
        self.narrow = nn.Linear(shape.ENTRY_WIDTH, shape.WIDTH)
        self.convolutions = nn.ModuleList(
            nn.Conv2d(shape.WIDTH, shape.WIDTH, (2, 3), dilation=(dilation, 1), padding=(dilation, 1))
            for dilation in shape.DILATIONS
        )
        self.attention = nn.Linear(shape.WIDTH, 1, bias=False)
        self.summary = nn.Linear(SUMMARY, shape.MEMORY)
        self.memory = nn.LSTM(shape.MEMORY, shape.MEMORY, batch_first=True)
        self.advice = nn.Linear(shape.MEMORY, shape.WIDTH)
        self.recall = nn.Linear(len(shape.TRACE_RATES) + 1, shape.WIDTH, bias=False)
        self.by_pitch = nn.Linear(shape.WIDTH, 3, bias=False)
        self.head = nn.Linear(shape.MEMORY * len(shape.HEAD_TAPS), shape.HEAD_WIDTH)
        self.by_frame = nn.Linear(shape.HEAD_WIDTH, shape.FRAME_OUTPUTS)

    def _convolve(self, layer: int, hidden: Tensor) -> Tensor:
        return self.convolutions[layer](hidden.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)[:, : hidden.shape[1]]

    def forward(
        self, by_pitch: Tensor, frames: Tensor, memory: Memory | None = None
    ) -> tuple[Tensor, Tensor, Tensor, Memory]:
        """(batch, time, BINS, features) and (batch, time, features) to logits: by pitch, by frame, of attention."""
        steps = frames.shape[1]
        hidden = self.narrow(self.entry(by_pitch).relu_())
        for layer in range(len(shape.DILATIONS) - 1):
            hidden = hidden + self._convolve(layer, hidden).relu()
        attention_logits = self.attention(hidden)[..., 0]
        attention = attention_logits.softmax(-1)
        focus = attention.detach()
        traces = _traces(focus * focus.amax(-1, keepdim=True))
        reach = functional.pad(traces[:2], (shape.TRACE_REACH, shape.TRACE_REACH)).unfold(-1, BINS, 1)
        summary = [
            (attention[:, :, None] @ hidden)[:, :, 0] / 4,
            hidden.mean(2) / 2,
            *(4 * (reach * focus[:, :, None]).sum(-1)).sqrt(),
            focus.amax(-1, keepdim=True),
            focus @ torch.linspace(-1, 1, BINS)[:, None],
            frames,
        ]
        states, memory = self.memory(self.summary(torch.cat(summary, -1)).relu(), memory)
        recalled = self.recall(torch.stack([*traces, focus], -1).sqrt())
        hidden = (
            hidden + (recalled.add_(self.advice(states)[:, :, None]).add_(self._convolve(-1, hidden))).relu_()
        )
        taps = [functional.pad(states, (0, 0, tap, 0))[:, :steps] for tap in shape.HEAD_TAPS]
        by_frame = self.by_frame(self.head(torch.cat(taps, -1)).relu())
        return self.by_pitch(hidden), by_frame, attention_logits, memory


def _traces(focus: Tensor) -> Tensor:
    """Running averages of the frames before each one, (rates, batch, time, BINS)."""
    steps = torch.arange(focus.shape[1])
    back = steps[:, None] - steps - 1
    rates = torch.tensor(shape.TRACE_RATES)[:, None, None]
    return (rates * (1 - rates) ** back.clamp(min=0) * (back >= 0))[:, None] @ focus
