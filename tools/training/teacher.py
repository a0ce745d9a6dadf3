"""The teacher, which hears a whole clip with ears of its own: Whisper's encoder, a spectrum, the contour."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from intona.analysis.network.features import HOP, RATE_HZ
from tools.training.corpus import Clip
from tools.training.loop import DEVICE, to_tensor
from tools.training.noises import rms

SPEECH_MODEL, LAYERS = "openai/whisper-base", (2, 4)
_SPEECH, _BANDS, _LAGS = 512 * len(LAYERS), 80, (-14, -7, -3, -1, 1, 3, 7, 14)
_WINDOW, _OVERLAP = 1400, 100  # in frames; a longer window costs more for each frame
_DROPOUT = 0.15


class Heard(NamedTuple):
    """Rows of 20 ms. Each row of `sound` holds two frames."""

    speech: np.ndarray
    sound: np.ndarray


class Ears:
    def __init__(self) -> None:
        from transformers import WhisperFeatureExtractor, WhisperModel

        self._spectrum = WhisperFeatureExtractor.from_pretrained(SPEECH_MODEL)
        self._encoder = WhisperModel.from_pretrained(SPEECH_MODEL).encoder.to(DEVICE).eval()

    @torch.no_grad()
    def hear(self, clip: Clip) -> Heard:
        frames = len(clip.audio) // HOP // 2 * 2
        audio = clip.audio[: frames * HOP] * (0.05 / rms(clip.audio))
        bands = self._spectrum(audio, sampling_rate=RATE_HZ, padding="longest", truncation=False)
        bands, pieces = bands.input_features[0], []
        for start in range(0, frames, _WINDOW):
            first = max(start - _OVERLAP, 0)
            piece = self._encode(to_tensor(bands[None, :, first : start + _WINDOW + _OVERLAP]))
            pieces.append(piece[(start - first) // 2 :][: _WINDOW // 2])
        sound = np.column_stack([bands.T, _movement(clip.midi)[:frames]]).reshape(frames // 2, -1)
        return Heard(torch.cat(pieces).half().cpu().numpy(), sound.astype(np.float16))

    def _encode(self, bands: Tensor) -> Tensor:
        """Whisper's own `forward` takes only 30 s, and runs every layer."""
        encoder, gelu, kept = self._encoder, nn.functional.gelu, []
        hidden = gelu(encoder.conv2(gelu(encoder.conv1(bands)))).transpose(1, 2)
        hidden = hidden + encoder.embed_positions.weight[: hidden.shape[1]]
        for number, layer in enumerate(encoder.layers[: LAYERS[-1]], 1):
            hidden = layer(hidden, None)
            if number in LAYERS:
                kept.append(nn.functional.layer_norm(hidden[0], hidden.shape[-1:]))
        return torch.cat(kept, -1)


def _movement(midi: np.ndarray) -> np.ndarray:
    """How far the pitch is from where it was and will be. Not voicing, which each set marks its own way."""
    frames, voiced = np.arange(len(midi)), np.flatnonzero(midi)
    if not len(voiced):
        return np.zeros((len(midi), len(_LAGS)))
    here = np.interp(frames, voiced, midi[voiced])
    return np.column_stack([np.tanh((np.interp(frames + lag, frames, here) - here) / 1.5) for lag in _LAGS])


class Teacher(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.speech = nn.Linear(_SPEECH, 96)
        self.sound = nn.Conv1d(2 * (2 * _BANDS + len(_LAGS)), 80, 3, padding=1)
        self.lstm = nn.LSTM(96 + 80, 80, num_layers=2, batch_first=True, bidirectional=True)
        self.out = nn.Linear(2 * 80, 2 * 3)

    def forward(self, speech: Tensor, sound: Tensor) -> Tensor:
        """For each 10 ms, logits of an onset, an offset and a sounding note."""
        frames = sound.view(len(sound), -1, _BANDS + len(_LAGS))
        bands = frames[..., :_BANDS]
        rise = 4 * bands.diff(dim=1, prepend=bands[:, :1])
        frames = torch.cat([2 * (bands - bands.mean(1, keepdim=True)), rise, 2 * frames[..., _BANDS:]], -1)
        sound = self.sound(self._dropped(frames.view(*sound.shape[:2], -1)).transpose(1, 2)).transpose(1, 2)
        entered = torch.cat([self.speech(self._dropped(speech)), sound], -1).relu()
        return self.out(self.lstm(entered)[0]).view(len(sound), -1, 3)

    def _dropped(self, inputs: Tensor) -> Tensor:
        """For a whole excerpt, as a strange voice or microphone would spoil an input."""
        return inputs * nn.functional.dropout(torch.ones_like(inputs[:, :1]), _DROPOUT, self.training)

    @torch.no_grad()
    def odds(self, heard: Heard) -> np.ndarray:
        """(3, frames)."""
        return self(*(to_tensor(rows[None]) for rows in heard))[0].sigmoid().cpu().numpy().T
