"""Counts the rhythms of written melodies, and fits the prior's weights to the counts."""

from collections.abc import Sequence

import numpy as np
import torch

from intona.notation import prior
from intona.notation.beam import HISTORY
from intona.notation.grid import SIXTEENTH
from intona.notation.prior import (
    ART_SONG,
    FEATURES,
    LENGTHS,
    METRES,
    NO_PICKUP,
    POP,
    STYLES,
    SWING,
    USUAL_TICK_S,
    Weights,
)
from tools.fit.rhythm.accents import fit_accents
from tools.fit.rhythm.songs import GRIDS, Song, with_missed_notes

REPEAT_SHAPE = (4, 2, 2, 2)
SPREADS = torch.tensor([[0.8, 0, 0, 0], [0.8, 0.25, 0, 0], [0.8, 0, 0.6, 0], [0.8, 0, 0.6, 0.6]])
"""Each style's weights are art song's plus differences, which have Gaussian priors of these spreads."""
POP_DRAWS = 4


def fit_prior(songs: Sequence[Song]) -> Weights:
    tempi = _tempi(songs)
    songs = [song._replace(tick_s=song.tick_s or np.exp(tempi[song.style, song.metre, 0])) for song in songs]
    random = np.random.default_rng(0)
    heard = [
        with_missed_notes(song, random)._replace(weight=song.weight / draws)
        for song in songs
        for draws in [POP_DRAWS if song.style in (POP, SWING) else 1]
        for _ in range(draws)
    ]
    return Weights(*_fit_steps(heard), *_phrase_ends(songs), tempi, **fit_accents(songs))


def _tempi(songs: Sequence[Song]) -> np.ndarray:
    """A metre with few songs keeps close to the tempi of all."""
    stated = np.array([(song.style, song.metre, np.log(song.tick_s)) for song in songs if song.tick_s])
    tempi = np.empty((len(STYLES), len(METRES) + 1, 2))
    for style, metre in np.ndindex(tempi.shape[:2]):
        in_style = stated[stated[:, 0] == style]
        own, usual = in_style[in_style[:, 1] == metre, 2], in_style[:, 2]
        tempi[style, metre] = (own.sum() + 4 * usual.mean()) / (len(own) + 4), usual.std()
    return tempi


def _phrase_ends(songs: Sequence[Song]) -> tuple[np.ndarray, np.ndarray]:
    """Where songs open and close. A phrase between rests counts for a little, as a take may be just one."""
    shape = (len(STYLES), len(METRES) + 1, prior.SIXTEENTHS)
    openings, closings, notes = np.zeros((3, *shape))
    for song in songs:
        grid = GRIDS[song.metre]
        places = prior.sixteenth(song.ticks % grid.bar)
        rests = song.ticks[1:] - song.ends[:-1] >= grid.beat
        np.add.at(openings[song.style, song.metre], places, np.append(1, 0.2 * rests))
        np.add.at(closings[song.style, song.metre], places, np.append(0.2 * rests, 1))
        np.add.at(notes[song.style, song.metre], places, 1)
    # Where nothing was counted, a place goes by its strength.
    strength = np.resize([4, 0.3, 1.5, 0.3], shape).astype(float)
    for metre, grid in enumerate(GRIDS):
        strength[:, metre] = 0
        strength[:, metre, : grid.bar // SIXTEENTH] = np.array([8, 4, 4, 1.5, 0.4])[grid.levels[::SIXTEENTH]]
    strength = _shares(strength + 1e-3)
    notes = _shares(notes + 20 * strength)
    # A take may also break off anywhere.
    closings = 0.8 * _shares(closings + 30 * notes) / notes + 0.2
    openings += 15 * strength
    openings[ART_SONG, :, 0] = openings[NO_PICKUP, :, 1:] = 1e-3
    openings = _shares(openings)
    return np.log(openings), np.log(closings)


def _shares(counts: np.ndarray) -> np.ndarray:
    return counts / counts.sum(axis=-1, keepdims=True)


def _steps_of(song: Song) -> tuple[np.ndarray, ...]:
    """For each step: its place, its ticks, the class of the one before, and counts of like earlier ones."""
    grid = GRIDS[song.metre]
    ticks, steps, intervals = song.ticks[:-1], np.diff(song.ticks), np.diff(song.keys)
    befores = np.append(-1, steps[:-1])
    now, then = np.nonzero(np.tril(np.triu(ticks[:, None] % grid.beat == ticks % grid.beat, -HISTORY), -1))
    bars, rest = np.divmod(ticks[now] - ticks[then], grid.bar)
    likeness = np.ravel_multi_index(
        (
            np.select([rest > 0, bars % 2 > 0, bars % 4 > 0], [0, 1, 2], 3),
            befores[now] == befores[then],
            np.abs(intervals[now] - intervals[then]) < 1.5,
            song.keys[now + 1] == song.keys[then + 1],
        ),
        REPEAT_SHAPE,
    )
    earlier, same = np.zeros((2, len(steps), np.prod(REPEAT_SHAPE)), np.float32)
    np.add.at(earlier, (now, likeness), 1)
    np.add.at(same, (now, likeness), steps[now] == steps[then])
    steps = steps - np.maximum(steps - prior.longest_step(grid) + grid.bar - 1, 0) // grid.bar * grid.bar
    classes = np.append(LENGTHS - 1, prior.length_class(steps[:-1]))
    kept = grid.can_follow(ticks, ticks + steps) & (steps > 0)
    return ticks[kept] % grid.bar, steps[kept], classes[kept], earlier[kept], same[kept]


def _fit_steps(songs: Sequence[Song]) -> list[np.ndarray]:
    """The weights of steps, successions, tempo slopes and repeats that make the songs likeliest."""
    places, steps, features = (
        np.concatenate(x, axis=-1) for x in zip(*map(prior.step_features, GRIDS), strict=True)
    )
    metres = np.repeat(range(len(GRIDS)), [len(prior.step_features(grid)[0]) for grid in GRIDS])
    origins, origin_of_entry = np.unique(metres * 1000 + places, return_inverse=True)
    entries = (metres * 1000 + places) * 1000 + steps
    cells = torch.tensor(origin_of_entry * LENGTHS + prior.length_class(steps))
    features = torch.tensor(features)

    counted = [_steps_of(song) for song in songs]
    place, step, before, earlier, same = (np.concatenate(column) for column in zip(*counted, strict=True))
    style, metre, tick_s, weight = (
        np.repeat([getattr(song, name) for song in songs], [len(rows[0]) for rows in counted])
        for name in ("style", "metre", "tick_s", "weight")
    )
    entry = np.searchsorted(entries, (metre * 1000 + place) * 1000 + step)
    compound = np.array([grid.is_compound for grid in GRIDS], int)[metre]
    tempo = np.round(np.log(tick_s / USUAL_TICK_S) / 0.15).astype(int)
    # Notes in the same context share their normaliser.
    contexts, context = np.unique(
        [style, compound, origin_of_entry[entry], before, tempo], axis=1, return_inverse=True
    )
    c_style, c_compound, c_origin, c_before, c_tempo = torch.tensor(contexts)
    style, entry, context, length = map(torch.tensor, (style, entry, context, prior.length_class(step)))
    earlier, same, weight = (torch.tensor(x, dtype=torch.float32) for x in (earlier, same, weight))

    shapes = [(FEATURES,), (2, LENGTHS, LENGTHS), (2, LENGTHS), REPEAT_SHAPE]
    free = [torch.zeros(len(STYLES), *shape, requires_grad=True) for shape in shapes]
    means = (0, 0, 0, -2.0)

    def weights() -> list[torch.Tensor]:
        return [mean + torch.tensordot(SPREADS, w, 1) for w, mean in zip(free, means, strict=True)]

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        step_weights, successions, slopes, repeats = weights()
        odds = step_weights[:, features].sum(dim=1).exp()
        masses = torch.zeros(len(STYLES), len(origins) * LENGTHS).index_add(1, cells, odds)
        tilts = (
            successions[c_style, c_compound, c_before] + 0.15 * c_tempo[:, None] * slopes[c_style, c_compound]
        ).exp()
        normalisers = (masses.view(len(STYLES), -1, LENGTHS)[c_style, c_origin] * tilts).sum(dim=1)
        fresh = odds[style, entry] * tilts[context, length] / normalisers[context]
        repeat_odds = repeats.exp().view(len(STYLES), -1).T
        again, total = ((counts @ repeat_odds).gather(1, style[:, None])[:, 0] for counts in (same, earlier))
        cost = -(weight * ((fresh + again) / (1 + total)).log()).sum() + sum(0.5 * (w**2).sum() for w in free)
        cost.backward()
        return cost

    optimiser = torch.optim.LBFGS(free, max_iter=250, history_size=15, line_search_fn="strong_wolfe")
    optimiser.step(loss)
    return [w.detach().numpy().astype(np.float64) for w in weights()]
