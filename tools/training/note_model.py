"""The note network in torch, and its teacher, which hears a whole clip. Both read tables of `examples`."""

import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from intona.analysis.network import shape
from intona.analysis.network.features import BINS_PER_SEMITONE
from intona.analysis.network.note_inputs import ODDS_SCALE
from tools.training import examples
from tools.training.pitch_model import Memory, tapped

KEY_SPREAD_ST, DROPOUT = 0.12, 0.08
TEACHER_DELAY = 4


class NoteModel(nn.Module):
    """`intona.analysis.network.note_network.forward` is the same one, a frame at a time."""

    def __init__(self) -> None:
        super().__init__()
        size = shape.NOTE_MEMORY
        self.entry = nn.Linear(shape.NOTE_INPUTS, size)
        self.lstm = nn.LSTM(size, size, batch_first=True)
        self.live_head = nn.Linear(2 * size, shape.LIVE_WIDTH)
        self.live = nn.Linear(shape.LIVE_WIDTH, shape.LIVE_OUTPUTS)
        self.steps = nn.Linear(shape.STEP_FEATURES, shape.STEP_WIDTH, bias=False)
        self.settled_head = nn.Linear(len(shape.NOTE_TAPS) * size, shape.SETTLED_WIDTH)
        self.settled = nn.Linear(shape.SETTLED_WIDTH, shape.SETTLED_OUTPUTS)

    def forward(self, inputs: Tensor, memory: Memory | None = None) -> tuple[Tensor, Tensor, Memory]:
        entered = self.entry(_dropped(inputs, self.training)).relu_()
        states, memory = self.lstm(entered, memory)
        live = self.live(self.live_head(torch.cat([entered, states], -1)).relu_())
        features = _step_features(inputs)
        hidden = (self.steps(features) + live[..., None, shape.STEP_BIASES : shape.STEP_GATES]).relu_()
        steps = ODDS_SCALE * features[..., 0] + (hidden * live[..., None, shape.STEP_GATES :]).sum(-1)
        keys = live[..., : shape.NOTE_AGES] + torch.cat(
            [steps, ODDS_SCALE * inputs[..., shape.WINDOW, None]], -1
        )
        settled = self.settled(self.settled_head(tapped(states, shape.NOTE_TAPS)).relu_())
        return torch.cat([keys, live[..., shape.NOTE_AGES : shape.STEP_BIASES]], -1), settled, memory


def _step_features(inputs: Tensor) -> Tensor:
    """(clips, time, STEPS, STEP_FEATURES)."""
    columns = inputs.flatten(0, 1).T.contiguous()  # gathering whole rows is far quicker
    first, second = (columns[pair] for pair in torch.from_numpy(shape.STEP_PLANES).to(inputs.device))
    places_st = (
        torch.arange(shape.STEPS, device=inputs.device) - shape.STEPS // 2
    ) / shape.STEPS_PER_SEMITONE
    away_st = places_st[:, None, None] - shape.ANCHOR_SCALE_ST * columns[list(shape.ANCHORS)]
    distances = torch.stack([away_st.clamp(-3, 3), away_st.abs().clamp(max=1.5)], 2).flatten(1, 2)
    features = torch.cat([first.add_(second).div_(2), distances], 1).flatten(0, 1).T.contiguous()
    return features.view(*inputs.shape[:2], shape.STEPS, -1)


class Teacher(nn.Module):
    """Logits of an onset, an offset and a sounding note, TEACHER_DELAY frames back."""

    def __init__(self) -> None:
        super().__init__()
        self.entry = nn.Linear(shape.NOTE_INPUTS, 160)
        self.lstm = nn.LSTM(160, 96, num_layers=2, batch_first=True, bidirectional=True)
        self.out = nn.Linear(2 * 96, 3)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.out(self.lstm(self.entry(_dropped(inputs, self.training)).relu_())[0])


def _dropped(inputs: Tensor, training: bool) -> Tensor:
    """Dropout of an input for a whole excerpt, as a strange voice or microphone would spoil it."""
    return inputs * nn.functional.dropout(torch.ones_like(inputs[:, :1]), DROPOUT, training)


def _flag_losses(logits: Tensor, wanted: Tensor, weight: Tensor) -> Tensor:
    return binary_cross_entropy_with_logits(logits, wanted, reduction="none") * weight


def boundary_losses(logits: Tensor, table: Tensor) -> Tensor:
    weight = table[..., examples.NOTES_WEIGHT, None] * logits.new_tensor([6, 2, 1])
    return _flag_losses(logits, table[..., examples.ONSET : examples.NOTES_WEIGHT], weight)


def losses(live: Tensor, settled: Tensor, table: Tensor) -> Tensor:
    """For each frame, of the key, the age, live and settled voicing, and the three boundaries."""
    place = table[..., examples.PLACE, None]
    steps_st = torch.arange(shape.STEPS, device=place.device) / shape.STEPS_PER_SEMITONE
    off_st = steps_st - place / BINS_PER_SEMITONE
    is_outside = (place < -0.5) | (place > shape.WINDOW - 0.5)
    near = (-0.5 * (off_st.clamp(-1.2, 1.2) / KEY_SPREAD_ST) ** 2).softmax(-1)
    wanted = torch.cat([near * ~is_outside, is_outside], -1)
    key = -(wanted * live[..., : shape.NOTE_AGES].log_softmax(-1)).sum(-1)
    ages = live[..., shape.NOTE_AGES : shape.NOTE_VOICED].log_softmax(-1)
    age = -(table[..., examples.AGES : examples.AGES_WEIGHT] * ages).sum(-1)
    each = [
        key * table[..., examples.PLACE_WEIGHT],
        1.5 * age * table[..., examples.AGES_WEIGHT],
        _flag_losses(live[..., -1], table[..., examples.LIVE_VOICED], table[..., examples.LIVE_WEIGHT]),
        _flag_losses(
            settled[..., 0], table[..., examples.SETTLED_VOICED], table[..., examples.SETTLED_WEIGHT]
        ),
    ]
    return torch.cat([torch.stack(each, -1), boundary_losses(settled[..., 1:], table)], -1)
