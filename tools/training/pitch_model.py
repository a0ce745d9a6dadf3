"""The pitch network in torch. `intona.analysis.network.forward` is the same one, a frame at a time."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from intona.analysis.network import shape
from intona.analysis.network.features import BINS, PITCH_FEATURES

Memory = tuple[Tensor, Tensor]


class PitchModel(nn.Module):
    """Convolutions shared across pitch, around one recurrent layer that sees the frame as a whole."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.entry = nn.Linear(PITCH_FEATURES, width + shape.ENTRY_EXTRA)
        self.narrow = nn.Linear(width + shape.ENTRY_EXTRA, width, bias=False)
        self.convolutions = nn.ModuleList(
            nn.Conv2d(width, width, (2, 3), dilation=(dilation, 1), padding=(dilation, 1))
            for dilation in shape.DILATIONS
        )
        self.attention = nn.Linear(width, 1, bias=False)
        self.summary = nn.Linear(2 * width + shape.SUMMARY_EXTRA, shape.MEMORY)
        self.lstm = nn.LSTM(shape.MEMORY, shape.MEMORY, batch_first=True)
        self.projection = nn.Linear(shape.MEMORY, width, bias=False)
        self.recall = nn.Linear(shape.RECALLED, width, bias=False)
        self.by_pitch = nn.Linear(width, shape.PITCH_OUTPUTS, bias=False)
        self.head = nn.Linear(shape.MEMORY * len(shape.HEAD_TAPS), shape.HEAD_WIDTH)
        self.by_frame = nn.Linear(shape.HEAD_WIDTH, shape.FRAME_OUTPUTS)

    def forward(
        self, by_pitch: Tensor, frames: Tensor, memory: Memory | None = None
    ) -> tuple[Tensor, Tensor, Tensor, Memory]:
        """From (clips, time, [BINS,] features) to logits: by pitch, by frame, of attention."""
        hidden = self.narrow(self.entry(by_pitch).relu_())
        for layer in range(len(shape.DILATIONS) - 1):
            hidden = hidden + self._convolve(layer, hidden).relu()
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
            focus @ torch.linspace(-1, 1, BINS, device=focus.device)[:, None],
            frames,
        ]
        states, memory = self.lstm(self.summary(torch.cat(summary, -1)).relu(), memory)
        context = self.projection(states)[:, :, None] + self.recall(torch.stack([*traces, focus], -1).sqrt())
        hidden = hidden + (self._convolve(-1, hidden) + context).relu_()
        by_frame = self.by_frame(self.head(tapped(states, shape.HEAD_TAPS)).relu())
        return self.by_pitch(hidden), by_frame, attention_logits, memory

    def _convolve(self, layer: int, hidden: Tensor) -> Tensor:
        """The padding at the end is cut off, which leaves the convolution causal."""
        return self.convolutions[layer](hidden.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)[:, : hidden.shape[1]]


def tapped(states: Tensor, taps: tuple[int, ...]) -> Tensor:
    """(clips, time, features) side by side with itself, so many frames earlier."""
    return torch.cat([functional.pad(states, (0, 0, tap, 0))[:, : states.shape[1]] for tap in taps], -1)


def _traces(focus: Tensor) -> Tensor:
    """Running averages of the frames before each one, (rates, clips, time, BINS)."""
    steps = torch.arange(focus.shape[1], device=focus.device)
    back = steps[:, None] - steps - 1
    rates = focus.new_tensor(shape.TRACE_RATES)[:, None, None]
    return (rates * (1 - rates) ** back.clamp(min=0) * (back >= 0))[:, None] @ focus
