"""What the network should have said about a clip, and the loss for what it did say."""

import numpy as np
import torch
from scipy.special import ndtr
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from intona.analysis.network import features, shape
from intona.analysis.network.features import BINS, BINS_PER_SEMITONE, HOP, LONG, LOWEST_MIDI
from tools.training.corpus import HOP_S, Clip

PITCH_SPREAD_ST, ONSET_SPREAD_S, OFFSET_SPREAD_S = 0.25, 0.016, 0.025
KEY_LEAD_S = 0.03  # the key is asked for from just before the onset

Batch = dict[str, Tensor]


def _delayed(values: np.ndarray, delay: int) -> np.ndarray:
    """Labels by frame to labels by step; step i has heard up to frame i + 1."""
    return np.concatenate([np.full(delay - 1, values[0] * 0), values])[: len(values) - 1]


def _bumps(times_s: np.ndarray, marks_s: np.ndarray, spread_s: float) -> np.ndarray:
    return np.exp(-0.5 * ((times_s[:, None] - marks_s) / spread_s) ** 2).max(axis=1, initial=0)


def boundaries(clip: Clip, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How near each time is to an onset and to an offset, and whether it lies within a note."""
    onsets_s, offsets_s = clip.notes[:, 0], clip.notes[:, 1]
    in_note = ((times_s[:, None] >= onsets_s) & (times_s[:, None] < offsets_s)).any(axis=1)
    return _bumps(times_s, onsets_s, ONSET_SPREAD_S), _bumps(times_s, offsets_s, OFFSET_SPREAD_S), in_note


def live_note_targets(clip: Clip, now_s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pitch that the present note settles on, its weight, and the odds of each age of that note."""
    key, weight = np.zeros((2, len(now_s)))
    ages = np.zeros((len(now_s), shape.AGES + 2))
    ages[:, 0] = 1
    edges_s = (np.arange(shape.AGES + 1) - 1) * shape.AGE_STEP_S
    for onset_s, offset_s, midi in clip.notes:
        age_s, near = now_s - onset_s, slice(*np.searchsorted(now_s, [onset_s - 0.07, offset_s + 0.02]))
        older = ndtr((age_s[near, None] - edges_s) / 0.01)
        ages[near] *= 1 - older[:, :1]
        ages[near, 1:] += -np.diff(older, append=0)
        during = (age_s >= (0 if key[abs(age_s).argmin()] else -KEY_LEAD_S)) & (now_s < offset_s + 0.01)
        key[during], weight[during] = midi, np.where(age_s[during] < 0.16, 2.0, 0.6)
    return key, weight, ages


def example(clip: Clip, by_pitch: np.ndarray, frames: np.ndarray) -> dict[str, np.ndarray]:
    """Fill in the clip's features, and return its targets."""
    audio = np.concatenate([np.zeros(LONG - HOP, np.float32), clip.audio])
    features.extract(audio, 0, tuple(features.feature_state()), by_pitch, frames, 0)
    now_s = (np.arange(len(frames)) + 1) * HOP_S
    settled_s = now_s - shape.SETTLED_DELAY * HOP_S
    live, settled = (_delayed(clip.midi, delay) for delay in (shape.LIVE_DELAY, shape.SETTLED_DELAY))
    live_trust, settled_trust = (
        _delayed(clip.midi_trust, delay) for delay in (shape.LIVE_DELAY, shape.SETTLED_DELAY)
    )
    notes_trust, settled_notes_trust = clip.notes_trust[1:], _delayed(clip.notes_trust, shape.SETTLED_DELAY)
    key, key_weight, ages = live_note_targets(clip, now_s)
    onset, offset, in_note = boundaries(clip, settled_s)
    return {
        "midi": np.stack([live, key, settled], -1),
        "midi_weight": np.stack(
            [0.5 * live_trust * (live > 0), key_weight * notes_trust, settled_trust * (settled > 0)], -1
        ),
        "flags": np.stack([live > 0, settled > 0, onset, offset, in_note], -1),
        "flags_weight": np.stack(
            [live_trust, 2 * settled_trust, *np.outer([6, 2, 1], settled_notes_trust)], -1
        ),
        "ages": ages,
        "ages_weight": notes_trust,
    }


def losses(by_pitch: Tensor, by_frame: Tensor, attention: Tensor, batch: Batch) -> Tensor:
    """Divergences from the targets: three by pitch, attention's, five flags, and the age."""
    bins_midi = LOWEST_MIDI + torch.arange(BINS, device=by_pitch.device) / BINS_PER_SEMITONE
    wanted = (
        (-0.5 * ((bins_midi - batch["midi"][..., None]) / PITCH_SPREAD_ST) ** 2)
        .clamp(min=-60)
        .log_softmax(-1)
    )
    logits = torch.cat([by_pitch.transpose(2, 3), attention[:, :, None]], 2)
    wanted, weight = wanted[:, :, [0, 1, 2, 0]], batch["midi_weight"][..., [0, 1, 2, 0]]
    pitch = (wanted.exp() * (wanted - logits.log_softmax(-1))).sum(-1) * weight
    flags = binary_cross_entropy_with_logits(
        by_frame[..., : shape.REST], batch["flags"], batch["flags_weight"], reduction="none"
    )
    age = -(batch["ages"] * by_frame[..., shape.REST :].log_softmax(-1)).sum(-1) * batch["ages_weight"]
    return torch.cat([pitch, flags, age[..., None]], -1).mean((0, 1))
