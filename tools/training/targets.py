"""What the network should have said about a scene, and the loss for what it did say."""

import numpy as np
import torch
from scipy.special import ndtr
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from intona.analysis.network import shape
from intona.analysis.network.features import BINS, BINS_PER_SEMITONE, HOP, LOWEST_MIDI
from tools.training.corpus import HOP_S, Clip, carried_on
from tools.training.graph import Named

PITCH_SPREAD_ST, KEY_SPREAD_ST = 0.25, 0.12
ONSET_SPREAD_S, OFFSET_SPREAD_S = 0.016, 0.025
KEY_LEAD_S = 0.03  # the key is asked for from just before the onset


def _bumps(times_s: np.ndarray, marks_s: np.ndarray, spread_s: float) -> np.ndarray:
    return np.exp(-0.5 * (abs(times_s[:, None] - marks_s).min(axis=1, initial=1) / spread_s) ** 2)


def boundaries(notes: np.ndarray, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How near each time is to an onset and to an offset, and whether it lies within a note."""
    onsets_s, offsets_s = notes[:, 0], notes[:, 1]
    in_note = ((times_s[:, None] >= onsets_s) & (times_s[:, None] < offsets_s)).any(axis=1)
    return _bumps(times_s, onsets_s, ONSET_SPREAD_S), _bumps(times_s, offsets_s, OFFSET_SPREAD_S), in_note


def flag_losses(logits: Tensor, wanted: Tensor, weight: Tensor) -> Tensor:
    return binary_cross_entropy_with_logits(logits, wanted, reduction="none") * weight


def boundary_losses(logits: Tensor, wanted: Tensor, weight: Tensor) -> Tensor:
    return flag_losses(logits, wanted, weight[..., None] * logits.new_tensor([6, 2, 1]))


def _live_note_targets(notes: np.ndarray, now_s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pitch that the present note settles on, its weight, and the odds of each age of that note."""
    key, weight = np.zeros((2, len(now_s)))
    ages = np.zeros((len(now_s), shape.AGES + 2))
    ages[:, 0] = 1
    edges_s = (np.arange(shape.AGES + 1) - 1) * shape.AGE_STEP_S
    for onset_s, offset_s, midi in notes:
        age_s, near = now_s - onset_s, slice(*np.searchsorted(now_s, [onset_s - 0.07, offset_s + 0.02]))
        older = ndtr((age_s[near, None] - edges_s) / 0.01)
        ages[near] *= 1 - older[:, :1]
        ages[near, 1:] += -np.diff(older, append=0)
        during = (age_s >= (0 if key[abs(age_s).argmin()] else -KEY_LEAD_S)) & (now_s < offset_s + 0.01)
        key[during], weight[during] = midi, np.where(age_s[during] < 0.16, 2.0, 0.5)
    return key, weight, ages


def wanted(scene: Clip) -> dict[str, np.ndarray]:
    """For each frame of the scene, as the network will hear it."""
    newest = np.arange(len(scene.audio) // HOP) + shape.LIVE_DELAY

    def earlier(labels: np.ndarray, delay: int) -> np.ndarray:
        return np.interp(newest - delay, np.arange(len(labels)), labels, left=0)

    notes = carried_on(scene)
    key, key_weight, ages = _live_note_targets(notes, newest * HOP_S)
    delays = shape.LIVE_DELAY, shape.SETTLED_DELAY
    live, settled = (earlier(scene.midi, delay) for delay in delays)
    live_trust, settled_trust = (earlier(scene.midi_trust, delay) for delay in delays)
    notes_trust, several = earlier(scene.notes_trust, 0), (settled > 0) * (scene.name == "ensemble")
    midi_weight = [0.5 * live_trust * (live > 0), key_weight * notes_trust, settled_trust * (settled > 0)]
    return {
        "midi": np.column_stack([live, key, settled]),
        "midi_weight": np.column_stack(midi_weight),
        "ages": ages,
        "ages_weight": notes_trust,
        "voiced": np.column_stack([live > 0, settled > 0, several]),
        "voiced_weight": np.column_stack(
            [live_trust, 2 * settled_trust, np.maximum(several, 0.3 * settled_trust)]
        ),
        "bounds": np.column_stack(boundaries(notes, (newest - shape.NOTE_DELAY) * HOP_S)),
        "bounds_weight": earlier(scene.notes_trust, shape.NOTE_DELAY),
    }


def pitch_losses(heard: Named, batch: Named) -> Tensor:
    """Divergences from the three pitches, and that of the attention from the live one."""
    bins_midi = LOWEST_MIDI + torch.arange(BINS, device=batch["midi"].device) / BINS_PER_SEMITONE
    bell = (-0.5 * ((bins_midi - batch["midi"][..., None]) / PITCH_SPREAD_ST) ** 2).clamp(min=-60)
    bell, weight = bell.log_softmax(-1)[:, [0, 1, 2, 0]], batch["midi_weight"][:, [0, 1, 2, 0]]
    logits = torch.cat([heard["pitches"], heard["attention"]], 1)
    return ((bell.exp() * (bell - logits.log_softmax(-1))).sum(-1) * weight).mean(0)


def _key_place_st(batch: Named) -> Tensor:
    """Where the note will settle, above the first of the steps."""
    centre_midi = LOWEST_MIDI + batch["centre"] / BINS_PER_SEMITONE
    return batch["midi"][:, shape.KEY] - centre_midi + shape.STEPS / shape.STEPS_PER_SEMITONE / 2


def note_losses(notes: Named, batch: Named) -> Tensor:
    """Of the key, the age, live and settled voicing, several voices, and the three boundaries."""
    place_st, last_st = _key_place_st(batch)[:, None], (shape.STEPS - 1) / shape.STEPS_PER_SEMITONE
    off_st = torch.linspace(0, last_st, shape.STEPS, device=place_st.device) - place_st
    is_outside = (place_st < -0.25) | (place_st > last_st)
    near = (-0.5 * (off_st.clamp(-1.2, 1.2) / KEY_SPREAD_ST) ** 2).softmax(-1)
    key = -(torch.cat([near * ~is_outside, is_outside], -1) * notes["keys"].log_softmax(-1)).sum(-1)
    age = -(batch["ages"] * notes["ages"].log_softmax(-1)).sum(-1)
    each = [
        (key * batch["midi_weight"][:, shape.KEY])[:, None],
        (1.5 * age * batch["ages_weight"])[:, None],
        flag_losses(notes["flags"][:, : shape.ONSET], batch["voiced"], batch["voiced_weight"]),
        boundary_losses(notes["flags"][:, shape.ONSET :], batch["bounds"], batch["bounds_weight"]),
    ]
    return torch.cat(each, -1).mean(0)
