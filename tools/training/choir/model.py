"""The network of `intona.analysis.choir.network` in torch, over whole excerpts, with its loss."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from intona.analysis.choir import network
from intona.analysis.choir.features import REGISTER_INPUTS, SEATS, STACK, VIEWS
from intona.analysis.choir.network import BLOCKS, FINE_WIDTH, FOLD_MARGIN, WIDTH
from intona.analysis.choir.spectrogram import BINS, FIRST_PITCH_BIN, KEYS, LOWEST_KEY, PITCH_MIDI, STEPS

# Where each pitch's partials lie in the flattened features. Beyond the spectrogram they read an added zero.
_bins = FIRST_PITCH_BIN + np.arange(KEYS * STEPS)[:, None, None] + STACK[:, None]
STACK_INDEX = np.where((_bins >= 0) & (_bins < BINS), _bins + BINS * np.arange(VIEWS), VIEWS * BINS).ravel()
BELOW = torch.ones(KEYS, KEYS).tril(-1) * network.TALLY_SCALE


def _shifted(hidden, taps):
    """Copies of (frames, KEYS, channels) side by side, each from so many frames ago and keys above."""
    return torch.cat([functional.pad(hidden, (0, 0, -step, step, ago, -ago)) for ago, step in taps], dim=2)


class Model(nn.Module):
    def __init__(self):
        super().__init__()
        self.stack = nn.Linear(VIEWS * len(STACK), FINE_WIDTH)
        self.fold = nn.Linear((STEPS + 2 * FOLD_MARGIN) * FINE_WIDTH, WIDTH)
        self.register = nn.Linear(REGISTER_INPUTS, WIDTH)
        self.down = nn.ModuleList(nn.Linear(WIDTH, block.width) for block in BLOCKS)
        self.up = nn.ModuleList(nn.Linear(block.inputs, WIDTH, bias=False) for block in BLOCKS)
        self.head = nn.Linear(WIDTH, network.OUTPUTS)
        with torch.no_grad():
            self.stack.weight *= 3
            self.fold.weight *= 2
            self.head.bias[:STEPS] = -3.5
            self.head.bias[STEPS:] = -1

    def forward(self, features, registers):
        """(frames, VIEWS, BINS) -> salience (frames, KEYS * STEPS) and parts (frames, KEYS, SEATS)."""
        frames = len(features)
        flat = np.pad(features.reshape(frames, -1), ((0, 0), (0, 1)))
        stack = torch.from_numpy(flat.take(STACK_INDEX, axis=1)).view(frames * KEYS * STEPS, -1)
        fine = self.stack(stack).relu_().view(frames, KEYS * STEPS, FINE_WIDTH)
        fine = functional.pad(fine, (0, 0, FOLD_MARGIN, STEPS - FOLD_MARGIN)).view(frames, KEYS + 1, -1)
        folded = torch.cat([fine[:, :-1], fine[:, 1:, : 2 * FOLD_MARGIN * FINE_WIDTH]], dim=2)
        x = self.fold(folded) + self.register(torch.from_numpy(registers))
        for block, down, up in zip(BLOCKS, self.down, self.up, strict=True):
            read = hidden = down(x).relu()
            if len(block.taps) > 1:
                read = _shifted(hidden, block.taps)
            if block.tallies:
                read = torch.cat([read, BELOW @ hidden, BELOW.T @ hidden], dim=2)
            if block.ahead:
                x = functional.pad(x, (0, 0, 0, 0, block.ahead, -block.ahead))
            x = x + up(read)
        out = self.head(x)
        return out[:, :, :STEPS].flatten(1), out[:, :, STEPS : STEPS + SEATS]

    def export(self, path):
        arrays = {
            name: value.numpy().T.astype(np.float16, order="C") for name, value in self.state_dict().items()
        }
        np.savez_compressed(path, **arrays)


def losses(salience, parts, truth):
    """Nats a frame, of the pitches and of who sings them. `truth` is (frames, SEATS) in MIDI numbers."""
    truth = truth[: -network.AHEAD_FRAMES, None, :]
    salience, parts = salience[network.AHEAD_FRAMES :], parts[network.AHEAD_FRAMES :]
    distance = np.minimum(np.abs(PITCH_MIDI[:, None] - truth).min(axis=2), 2)
    peaks = torch.from_numpy(np.exp(-0.5 * (distance / network.PEAK_SEMITONES) ** 2)).float()
    sings = torch.from_numpy(np.abs(LOWEST_KEY + np.arange(KEYS)[:, None] - truth) < 0.75)
    sounds = sings.any(dim=2)
    entropy = functional.binary_cross_entropy_with_logits
    least = -(torch.xlogy(peaks, peaks) + torch.xlogy(1 - peaks, 1 - peaks)).sum()
    pitch_loss = entropy(salience, peaks, reduction="sum") - least
    part_loss = entropy(parts[sounds], sings[sounds].float(), reduction="sum")
    return torch.stack([pitch_loss, part_loss]) / len(truth)
