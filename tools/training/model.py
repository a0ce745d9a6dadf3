"""The network that follows a lead voice. This is its one definition: the product runs its exported graph.

Tensors have one row for each frame of each clip, all clips' first frames first. A call for one frame costs
mostly by the count of its operations, so these are few, and whatever remembers is one recurrent layer.
"""

import numpy as np
import torch
from torch import Tensor, nn

from intona.analysis.network import shape
from intona.analysis.network.features import (
    BINS,
    BINS_PER_SEMITONE,
    FRAME_FEATURES,
    HEIGHT_BINS,
    LOWEST_MIDI,
    PERIODICITY,
    PITCH_FEATURES,
)
from intona.model.units import HOP_S
from tools.training.graph import Named, State, delayed, remembered
from tools.training.quantising import ByteConvolution, Bytes

WIDTH, DILATIONS, PITCH_MEMORY = 32, (1, 2, 4, 8), 64
TRACES, TRACE_REACH = len(shape.TRACE_SPANS_S), 4
NOTE_MEMORY, NOTE_TAPS, STEP_WIDTH = 128, (0, 7, 12, 16, 20), 24
WINDOW = shape.STEPS * BINS_PER_SEMITONE // shape.STEPS_PER_SEMITONE  # bins around the likeliest key
LAGS = 25  # frames of the contour that the note layers are shown
DROPOUT = 0.06

_TRACED = 8  # bins that share a lane of the traces' filter, whose cost is mostly by the lane
_OCTAVE = 12 * BINS_PER_SEMITONE
_SCALE_INTERVALS = (
    0,
    7,
    -7,
    6,
)  # how much these were sung, in any octave, shows whether a key is in the scale
_BIN_PLANES = shape.PITCH_OUTPUTS + TRACES + 1
PLANES = _BIN_PLANES + len(_SCALE_INTERVALS)
NOTE_INPUTS = {
    "window": PLANES * WINDOW,
    "contour": 2 * LAGS,
    "register": 1 + len(shape.MAINS_MIDI),
    "sound": FRAME_FEATURES,
    "memory": PITCH_MEMORY,
}


class Filter(nn.RNN):
    """A fixed linear filter of values that are never negative."""

    def __init__(self, inputs: np.ndarray, feedback: np.ndarray) -> None:
        super().__init__(inputs.shape[1], len(inputs), nonlinearity="relu")
        self.requires_grad_(False)
        self.weight_ih_l0.copy_(torch.from_numpy(inputs))
        self.weight_hh_l0.copy_(torch.from_numpy(feedback))
        self.bias_ih_l0.fill_(1e-14)  # keeps what fades out of the slow denormal numbers
        self.bias_hh_l0.zero_()


def _recur(lstm: nn.LSTM, rows: Tensor, state: State, name: str) -> Tensor:
    before = state[f"{name}_output"], state[f"{name}_cell"]
    outputs, after = lstm(rows.reshape(-1, *map(int, before[0].shape[1:])), before)
    state[f"{name}_output"], state[f"{name}_cell"] = after
    return outputs.reshape(-1, lstm.hidden_size)


class PitchLayers(nn.Module):
    """Convolutions with the same weights at every pitch, around an LSTM that sees the frame as a whole."""

    def __init__(self) -> None:
        super().__init__()
        shifts = 2 * TRACE_REACH + 1
        self.features, self.sums = Bytes(), nn.ModuleList(Bytes() for _ in DILATIONS[1:])
        self.entry, self.narrow = ByteConvolution(PITCH_FEATURES, 48), ByteConvolution(48, WIDTH, relu=False)
        self.convolutions = nn.ModuleList(
            ByteConvolution(WIDTH, WIDTH, (2, 3), relu=frames < DILATIONS[-1]) for frames in DILATIONS
        )
        self.attention = nn.Linear(WIDTH, 1, bias=False)
        rates = HOP_S / np.array(shape.TRACE_SPANS_S)
        self.traces = Filter(
            *(np.kron(np.eye(_TRACED), each) for each in (rates[:, None], np.diag(1 - rates)))
        )
        self.summary = nn.Linear(2 * WIDTH + 2 * shifts + 2 + FRAME_FEATURES, PITCH_MEMORY)
        self.lstm = nn.LSTM(PITCH_MEMORY, PITCH_MEMORY)
        self.projection = nn.Linear(PITCH_MEMORY, WIDTH, bias=False)
        self.recall = nn.Linear(TRACES + 1, WIDTH, bias=False)
        self.by_pitch = nn.Linear(WIDTH, shape.PITCH_OUTPUTS, bias=False)
        self.shifts = nn.Buffer(4 * torch.eye(shifts).view(shifts, 1, shifts), persistent=False)
        self.evenly = nn.Buffer(torch.full((1, BINS), 1 / BINS), persistent=False)
        self.heights = nn.Buffer(torch.arange(BINS)[:, None] / HEIGHT_BINS - 1, persistent=False)

    def forward(self, by_pitch: Tensor, sound: Tensor, habits: Tensor, state: State) -> Named:
        image = self.features.pack(by_pitch).transpose(1, 2).contiguous()[None]
        hidden = self.entry(image, self.features)
        hidden, source = self.narrow(hidden, self.entry.result), self.narrow.result
        for layer, total in enumerate(self.sums):
            added = self._convolve(layer, hidden, source, state)
            hidden, source = total.pack(source.unpack(hidden) + added), total
        last = self._convolve(len(self.sums), hidden, source, state).flatten(0, -2)
        flat = source.unpack(hidden).flatten(0, -2)
        hidden, attention = flat.reshape(-1, BINS, WIDTH), self.attention(flat).reshape(-1, 1, BINS)
        weights = attention.softmax(-1)
        focus = weights.detach()
        clarity = focus.amax(-1, keepdim=True)
        lanes = int(state["traces"].shape[1])
        traces, state["traces"] = self.traces((focus * clarity).reshape(-1, lanes, _TRACED), state["traces"])
        traces = (traces.reshape(-1, BINS, TRACES) * habits).transpose(1, 2)
        # How well the pitch fits the two quick traces, when it is moved up or down.
        moved = nn.functional.conv1d(focus, self.shifts, padding=TRACE_REACH)
        summary = [
            weights @ hidden,
            self.evenly @ hidden,
            (traces[:, :2] @ moved.transpose(1, 2)).sqrt().reshape(-1, 1, 2 * len(self.shifts)),
            clarity,
            focus @ self.heights,
        ]
        summary = torch.cat([torch.cat(summary, 2).flatten(1), sound], 1)
        memory = _recur(self.lstm, self.summary(summary).relu(), state, "pitch")
        context = self.recall(torch.cat([traces, focus], 1).sqrt().transpose(1, 2))
        context = (context + self.projection(memory)[:, None]).flatten(0, -2)
        pitches = self.by_pitch(flat + (last + context).relu_()).reshape(-1, BINS, shape.PITCH_OUTPUTS)
        named = {"attention": attention, "clarity": clarity, "traces": traces, "memory": memory}
        return named | {"pitches": pitches.transpose(1, 2)}

    def _convolve(self, layer: int, hidden: Tensor, source: Bytes, state: State) -> Tensor:
        convolution, name = self.convolutions[layer], f"layer{layer}"
        rows_apart, image = int(state[name].shape[1]), remembered(hidden, state, name, 1)
        return convolution.result.unpack(convolution(image, source, rows_apart))


class Surroundings(nn.Module):
    """What the note layers are told of pitch, all relative to the likeliest key. Nothing here is learnt."""

    def __init__(self) -> None:
        super().__init__()
        bins = np.arange(BINS)[:, None] + np.arange(WINDOW) - WINDOW // 2
        planes = [plane * BINS + bins.clip(0, BINS - 1) for plane in range(_BIN_PLANES)]
        planes += [_BIN_PLANES * BINS + (bins + BINS_PER_SEMITONE * st) % _OCTAVE for st in _SCALE_INTERVALS]
        floors = np.array([1e-3, 1e-4, 1e-3, *[1e-3] * 3, 5e-4, 2e-4, 2, *[4e-4] * len(_SCALE_INTERVALS)])
        gains = np.where(floors < 1, 0.3, 3)
        midi = LOWEST_MIDI + np.arange(BINS)[:, None] / BINS_PER_SEMITONE
        constants = {
            "places": np.hstack(planes),
            "octaves": np.eye(_OCTAVE)[np.arange(BINS) % _OCTAVE],
            "floors": floors.repeat(WINDOW),
            "gains": gains.repeat(WINDOW),
            "offsets": np.where(floors < 1, 1.5, -2.5).repeat(WINDOW),
            "registers": np.hstack([(midi - 58) / 12, 2 * np.exp(-((midi - shape.MAINS_MIDI) ** 2))]),
            "midi": midi,
            "window_st": (np.arange(WINDOW)[:, None] - WINDOW // 2) / BINS_PER_SEMITONE,
            "magnifications": np.array([[0.4], [1.5]]),
        }
        for name, values in constants.items():
            values = torch.from_numpy(values)
            self.register_buffer(name, values if name == "places" else values.float(), persistent=False)
        self.lags = Filter(np.kron(np.eye(2), np.eye(LAGS, 1)), np.kron(np.eye(2), np.eye(LAGS, k=-1)))

    @torch.no_grad()
    def forward(self, odds: Tensor, by_pitch: Tensor, pitch: Named, state: State) -> tuple[Tensor, Named]:
        """The likeliest key's bin, and the inputs."""
        centre = odds[:, shape.KEY].argmax(-1).reshape(-1)
        planes = torch.cat([odds, pitch["traces"], by_pitch[:, PERIODICITY : PERIODICITY + 1]], 1).flatten(1)
        longest = (shape.PITCH_OUTPUTS + TRACES - 1) * BINS
        planes = torch.cat([planes, planes[:, longest : longest + BINS] @ self.octaves], 1)
        logs = (planes.gather(1, self.places[centre]) + self.floors).log()
        centre_midi = self.midi[centre]
        live_midi = centre_midi + logs[:, :WINDOW].softmax(-1) @ self.window_st
        newest = torch.cat([live_midi, pitch["clarity"].reshape(-1, 1)], 1)
        lags, state["lags"] = self.lags(newest.reshape(-1, int(state["lags"].shape[1]), 2), state["lags"])
        midi, clarity = lags.reshape(-1, 2, LAGS).split(1, 1)
        contour = ((midi - centre_midi[:, None]) * self.magnifications).tanh() * clarity
        window = logs * self.gains + self.offsets
        return centre, {"window": window, "contour": contour.flatten(1), "register": self.registers[centre]}


class NoteLayers(nn.Module):
    """An LSTM that tells where notes lie. It steers a small layer that weighs each pitch near the key."""

    def __init__(self) -> None:
        super().__init__()
        self.entry = nn.Linear(sum(NOTE_INPUTS.values()), NOTE_MEMORY)
        self.lstm = nn.LSTM(NOTE_MEMORY, NOTE_MEMORY)
        self.live_head = nn.Linear(2 * NOTE_MEMORY, 96)
        self._live_sizes = [shape.STEPS + 1, shape.AGES + 2, 1, STEP_WIDTH, 2 * STEP_WIDTH]
        self.live = nn.Linear(96, sum(self._live_sizes))
        self.steps = nn.Conv1d(PLANES, STEP_WIDTH, 5, padding=2, bias=False)
        self.prior = nn.Linear(PLANES * WINDOW + shape.STEPS, shape.STEPS + 1, bias=False)
        self.settled_head = nn.Linear(len(NOTE_TAPS) * NOTE_MEMORY, 48)
        self.settled = nn.Linear(48, shape.FLAGS - 1)

    def forward(self, inputs: Named, state: State) -> Named:
        """Logits."""
        joined = torch.cat([inputs[name] for name in NOTE_INPUTS], 1)
        if self.training:  # for a whole excerpt, as a strange voice or microphone would spoil an input
            kept = nn.functional.dropout(torch.ones_like(joined[: state["note_cell"].shape[1]]), DROPOUT)
            joined = (joined.view(-1, *kept.shape) * kept).flatten(0, 1)
        entered = self.entry(joined).relu_()
        memory = _recur(self.lstm, entered, state, "note")
        live = self.live(self.live_head(torch.cat([entered, memory], 1)).relu_())
        keys, ages, voiced, biases, gates = live.split(self._live_sizes, 1)
        hidden = (self.steps(inputs["window"].reshape(-1, PLANES, WINDOW)) + biases[:, :, None]).relu_()
        steps = gates.reshape(-1, 2, STEP_WIDTH) @ hidden  # two for each bin
        keys = keys + self.prior(torch.cat([inputs["window"], steps.flatten(1)], 1))
        taps = delayed(memory, state, "note_taps", [tap / NOTE_TAPS[-1] for tap in NOTE_TAPS[1:]])
        settled = self.settled(self.settled_head(torch.cat([memory, *taps], 1)).relu_())
        return {"keys": keys, "ages": ages, "flags": torch.cat([voiced, settled], 1)}

    @staticmethod
    def start(clips: int) -> State:
        sizes = dict.fromkeys(("note_output", "note_cell"), (1, clips, NOTE_MEMORY))
        sizes["note_taps"] = NOTE_TAPS[-1] * clips, NOTE_MEMORY
        return {name: torch.zeros(size) for name, size in sizes.items()}


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.pitch, self.surroundings, self.notes = PitchLayers(), Surroundings(), NoteLayers()

    def listen(self, state: State, by_pitch: Tensor, sound: Tensor, habits: Tensor) -> Named:
        """All that comes before the note layers, with their inputs."""
        pitch = self.pitch(by_pitch, sound, habits, state)
        odds = pitch["pitches"].softmax(-1)
        centre, inputs = self.surroundings(odds, by_pitch, pitch, state)
        return pitch | inputs | {"odds": odds, "centre": centre, "sound": sound}

    def forward(self, state: State, by_pitch: Tensor, sound: Tensor, habits: Tensor) -> Named:
        """The graph's outputs, which `intona.analysis.network.shape` explains. `state` moves on."""
        heard = self.listen(state, by_pitch, sound, habits)
        notes = self.notes(heard, state)
        odds = {"keys": notes["keys"].softmax(-1), "ages": notes["ages"].softmax(-1)}
        return {
            "pitches": heard["odds"],
            "centre": heard["centre"],
            **odds,
            "flags": notes["flags"].sigmoid(),
        }

    def start(self, clips: int = 1) -> State:
        sizes = dict.fromkeys(("pitch_output", "pitch_cell"), (1, clips, PITCH_MEMORY))
        sizes |= {"traces": (1, clips * BINS // _TRACED, _TRACED * TRACES), "lags": (1, clips, 2 * LAGS)}
        layers = {
            f"layer{n}": self.pitch.features.zeros(1, frames * clips, BINS, WIDTH)
            for n, frames in enumerate(DILATIONS)
        }
        return layers | {name: torch.zeros(size) for name, size in sizes.items()} | NoteLayers.start(clips)

    @staticmethod
    def example() -> tuple[Named, Named]:
        """Inputs of the right shapes: those with a row for each frame, and the others."""
        frames = {
            "by_pitch": torch.zeros(3, PITCH_FEATURES, BINS),
            "sound": torch.zeros(3, FRAME_FEATURES),
        }
        return frames, {"habits": torch.ones(BINS, TRACES)}
