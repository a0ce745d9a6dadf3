"""Trains the perceptron that tells a note's place in the bar from its accent."""

from collections.abc import Sequence

import numpy as np
import torch

from intona.notation.accents import accent_features
from intona.notation.grid import LEVELS
from intona.notation.prior import ART_SONG, STYLES
from tools.fit.rhythm.songs import GRIDS, Song, with_missed_notes

HIDDEN, STEPS, BATCH = 128, 2500, 384
DRAWS = 3
SCATTER_S = 0.025


def fit_accents(songs: Sequence[Song]) -> dict[str, np.ndarray]:
    """The other styles have few songs, so their outputs are art song's plus a small difference."""
    random = np.random.default_rng(0)
    sung = [_sung(song, random) for song in songs for _ in range(DRAWS)]
    features, levels, styles = (torch.tensor(np.concatenate(column)) for column in zip(*sung, strict=True))
    torch.manual_seed(0)
    hidden, output = torch.nn.Linear(features.shape[1], HIDDEN), torch.nn.Linear(HIDDEN, len(STYLES) * LEVELS)
    optimiser = torch.optim.AdamW([*hidden.parameters(), *output.parameters()], weight_decay=0.2)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 8e-3, total_steps=STEPS)
    for _ in range(STEPS):
        batch = torch.randint(len(levels), (BATCH,))
        odds = output(torch.nn.functional.dropout(hidden(features[batch]).relu(), 0.35)).view(
            BATCH, -1, LEVELS
        )
        own = odds[torch.arange(BATCH), styles[batch]] * (styles[batch, None] != ART_SONG)
        loss = torch.nn.functional.cross_entropy(odds[:, ART_SONG] + own, levels[batch])
        optimiser.zero_grad()
        (loss + 0.005 * (output.weight[LEVELS:] ** 2).sum()).backward()
        optimiser.step()
        schedule.step()

    weight = output.weight.detach().view(len(STYLES), LEVELS, HIDDEN).transpose(1, 2).numpy().copy()
    bias = output.bias.detach().view(len(STYLES), LEVELS).numpy().copy()
    weight[1:] += weight[ART_SONG]
    bias[1:] += bias[ART_SONG]
    counts = np.array(
        [np.bincount(levels[styles == style], minlength=LEVELS) + 1 for style in range(len(STYLES))]
    )
    return {
        "hidden": hidden.weight.detach().numpy().T,
        "hidden_bias": hidden.bias.detach().numpy(),
        "output": weight,
        "output_bias": bias,
        "usual_levels": np.log(counts / counts.sum(axis=1, keepdims=True)),
    }


def _sung(song: Song, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Features, levels and styles, at another tempo. Some singers hold their notes through the rests."""
    song = with_missed_notes(song._replace(tick_s=song.tick_s * np.exp(random.normal(0, 0.12))), random)
    onsets_s = song.ticks * song.tick_s + random.normal(0, SCATTER_S, len(song.ticks))
    held_s = np.minimum(np.append(onsets_s[1:], np.inf), onsets_s + random.uniform(1, 2))
    offsets_s = song.ends * song.tick_s if random.random() < 0.6 else held_s
    grid = GRIDS[song.metre]
    features = accent_features(onsets_s, offsets_s, song.keys.astype(int)).astype(np.float32)
    return features, grid.levels[song.ticks % grid.bar], np.full(len(features), song.style)
