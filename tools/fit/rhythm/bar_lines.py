"""Trains the network that tells the metre and the bar lines from written values and pitches."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn.functional import cross_entropy, dropout, pad

from intona.notation.bar_lines import CHOICES, DILATIONS, choices_of_notes, note_features
from intona.notation.grid import EIGHTH
from intona.notation.prior import METRES, POP, SWING, USUAL_TICK_S
from tools.fit.rhythm.songs import GRIDS, Song, with_missed_notes

HIDDEN, STEPS, BATCH, NOTES = 48, 2600, 32, 40
DRAWS = 30
DOUBLED = {"2/4": "4/4", "6/8": "3/4"}
"""The metre in which the same music has values twice as long."""

Examples = tuple[torch.Tensor, torch.Tensor, torch.Tensor, torch.Tensor]
"""Features, each note's choices, whether there is a note, and the right choice."""


def fit_bar_lines(songs: Sequence[Song]) -> dict[str, np.ndarray]:
    examples = excerpts(songs, DRAWS)
    torch.manual_seed(0)
    shapes = {
        "first": (examples[0].shape[2], HIDDEN),
        "layers": (len(DILATIONS), 3 * HIDDEN, HIDDEN),
        "last": (HIDDEN, len(CHOICES)),
    }
    weights = {name: torch.randn(shape) * 0.7 / shape[-2] ** 0.5 for name, shape in shapes.items()}
    weights["scale"] = torch.tensor(0.1)
    optimiser = torch.optim.AdamW([weights[name].requires_grad_() for name in shapes], weight_decay=0.3)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 8e-3, total_steps=STEPS)
    for _ in range(STEPS):
        batch = torch.randint(len(examples[0]), (BATCH,))
        features, choices, is_note, right = (each[batch] for each in examples)
        odds = odds_of_notes(weights, features, choices, is_note, dropped=0.15)
        # Each note by itself teaches far more than their sum alone would.
        alone = cross_entropy(odds[is_note], right[:, None].expand(-1, NOTES)[is_note])
        optimiser.zero_grad()
        (alone + 0.3 * cross_entropy(weights["scale"] * odds.sum(dim=1), right)).backward()
        optimiser.step()
        schedule.step()
    return {name: weight.detach().numpy() for name, weight in weights.items()}


def odds_of_notes(
    weights: dict[str, torch.Tensor],
    features: torch.Tensor,
    choices: torch.Tensor,
    is_note: torch.Tensor,
    dropped: float = 0.0,
) -> torch.Tensor:
    """Shape (excerpt, note, choice for beat 0)."""

    def thinned(values: torch.Tensor) -> torch.Tensor:
        """Whole channels, which is quicker than single values."""
        return values * dropout(torch.ones(len(values), 1, values.shape[2]), dropped)

    hidden = (thinned(features) @ weights["first"]).relu()
    for dilation, layer in zip(DILATIONS, weights["layers"], strict=True):
        padded = pad(thinned(hidden), (0, 0, dilation, dilation))
        around = torch.cat([padded[:, shift * dilation :][:, :NOTES] for shift in range(3)], dim=2)
        hidden = (hidden + (around @ layer).relu()) * is_note[..., None]
    return (thinned(hidden) @ weights["last"]).gather(2, choices)


def excerpts(songs: Sequence[Song], draws: int) -> Examples:
    """Each starts where its song does, or after a rest."""
    random, rows = np.random.default_rng(0), []
    for song in songs:
        for draw in range(min(draws, len(song.ticks) // (2 if song.style in (POP, SWING) else 4))):
            heard = _in_other_values(with_missed_notes(song, random), random)
            rests = 1 + np.flatnonzero(heard.ticks[1:-8] - heard.ends[:-9] >= EIGHTH / 2)
            first = random.choice(rests) if draw % 6 and len(rests) else 0
            notes = slice(first, first + min(random.integers(14, 2 * NOTES), NOTES))
            grid, ticks = GRIDS[heard.metre], heard.ticks[notes]
            tick_s = (heard.tick_s or USUAL_TICK_S) * np.exp(random.normal(0, 0.25))
            columns = (
                note_features(grid, ticks, heard.keys[notes].astype(int), tick_s).astype(np.float32),
                choices_of_notes(ticks // grid.beat),
            )
            padded = (np.pad(each, ((0, NOTES - len(ticks)), (0, 0))) for each in columns)
            right = CHOICES[:, 0].tolist().index(grid.bar // grid.beat)
            rows.append((*padded, np.arange(NOTES) < len(ticks), right))
    features, choices, is_note, right = (torch.tensor(np.array(column)) for column in zip(*rows, strict=True))
    return features, choices, is_note, right


def _in_other_values(song: Song, random: np.random.Generator) -> Song:
    """One time in four, doubled or halved, as the search may read it."""
    metre = METRES[song.metre]
    other, scale = (DOUBLED[metre], 2) if metre in DOUBLED else ("2/4", 0.5)
    if random.random() > 0.25 or metre not in (*DOUBLED, "4/4"):
        return song
    ticks = np.rint(scale * song.ticks).astype(int)
    return song._replace(
        metre=METRES.index(other), ticks=ticks, ends=scale * song.ends, tick_s=song.tick_s / scale
    )
