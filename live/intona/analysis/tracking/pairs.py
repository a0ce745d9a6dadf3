"""Dynamic programming over ordered pairs of pitches (Rao and Rao, §2.2.2), read at fixed lags."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.config.accompanied import PairsConfig
from intona.dsp.kernel import kernel
from intona.model.units import Frames

Pointers = NDArray[np.int32]


class Nodes(NamedTuple):
    """Some frames' pitches, of which slot 0 is a rest, and the score of each ordered pair of slots."""

    midi: Frames  # (frames, slots)
    scores: Frames  # (frames, slots, slots)

    def after(self, frames: int) -> "Nodes":
        return Nodes(self.midi[frames:], self.scores[frames:])


def joined(*pieces: Nodes) -> Nodes:
    return Nodes(*(np.concatenate(arrays) for arrays in zip(*pieces, strict=True)))


class PairTracker:
    """For each of `lags`, gives the nodes cut down to three slots: a rest, and the best path's two pitches.

    With `either_way`, a pair scores as the better of its two orders, so that the contours have no roles.
    """

    def __init__(self, config: PairsConfig, slots: int, lags: Sequence[int], either_way: bool) -> None:
        self._lags, self._either_way = np.array(lags), either_way
        self._costs = np.array([0.5 * (100 / config.glide_cents) ** 2, config.leap_cost, config.rest_cost])
        depth = max(lags) + 2
        self._ring = np.zeros((depth, slots)), np.zeros((depth, slots, slots))
        self._sources = np.zeros((depth, slots * slots), np.int32)
        self._totals = np.zeros((slots, slots))
        self._frames = 0

    def push(self, nodes: Nodes) -> list[Nodes]:
        """Each is short of the input until its lag has passed; the input's last frame decides its last."""
        count, first = len(nodes.midi), self._frames
        self._frames += count
        midi, scores = np.empty((len(self._lags), count, 3)), np.empty((len(self._lags), count, 3, 3))
        trellis = self._ring[0], self._ring[1], self._sources, self._totals
        settings = first, self._costs, self._either_way, self._lags
        arguments = nodes.midi, nodes.scores, *trellis, *settings, midi, scores
        _advance(*arguments)
        return [
            Nodes(midi[n], scores[n]).after(max(0, lag - first)) for n, lag in enumerate(self._lags.tolist())
        ]

    def flush(self) -> list[Nodes]:
        """What each still lacks, from the best path of all."""
        count = min(self._frames, int(self._lags.max()))
        path = Nodes(np.empty((count, 3)), np.empty((count, 3, 3)))
        node = int(self._totals.argmax())
        for back in range(1, count + 1):
            row = (self._frames - back) % len(self._sources)
            _cut_down(self._ring[0][row], self._ring[1][row], node, path.midi[-back], path.scores[-back])
            node = int(self._sources[row, node])
        return [path.after(max(0, count - lag)) for lag in self._lags.tolist()]


@kernel
def _advance(
    midi: Frames,
    scores: Frames,
    ring_midi: Frames,
    ring_scores: Frames,
    sources: Pointers,
    totals: Frames,
    first: int,
    costs: Frames,
    either_way: bool,
    lags: NDArray[np.int64],
    out_midi: Frames,
    out_scores: Frames,
) -> None:
    """A node is `a * slots + b`. `totals` scores the best path into each; `sources` is its last step."""
    depth, slots = ring_midi.shape
    moves, halfway, via = (
        np.empty((slots, slots)),
        np.empty((slots, slots)),
        np.empty((2, slots, slots), np.int32),
    )
    for n in range(len(midi)):
        row = (first + n) % depth
        _move_costs(ring_midi[(row + depth - 1) % depth], midi[n], costs, moves)
        # The two contours' costs add, so they can move one after the other: slots³ steps, not slots⁴.
        _move_second(totals, moves, halfway, via[0])
        _move_second(halfway, moves, totals, via[1])
        best, best_total = 0, -math.inf
        for a in range(slots):
            ring_midi[row, a] = midi[n, a]
            for b in range(slots):
                ring_scores[row, a, b] = scores[n, a, b]
                sources[row, a * slots + b] = via[1, a, b] * slots + via[0, b, via[1, a, b]]
                totals[a, b] += max(scores[n, a, b], scores[n, b, a]) if either_way else scores[n, a, b]
                if totals[a, b] > best_total:
                    best, best_total = a * slots + b, totals[a, b]
        for a in range(slots):
            for b in range(slots):
                totals[a, b] -= best_total
        for back in range(depth - 1):
            past = (row + depth - back) % depth
            for k in range(len(lags)):
                if lags[k] == back:
                    _cut_down(ring_midi[past], ring_scores[past], best, out_midi[k, n], out_scores[k, n])
            best = sources[past, best]


@kernel
def _move_costs(before: Frames, now: Frames, costs: Frames, moves: Frames) -> None:
    """Eq. 5 between two pitches, as `moves[to, from]`; starting or ending a rest has a cost of its own."""
    for a in range(len(now)):
        for b in range(len(before)):
            if now[a] and before[b]:
                squared = costs[0] * (now[a] - before[b]) ** 2
                moves[a, b] = costs[1] * (1 - math.exp(-squared) if squared < 20 else 1.0)
            else:
                moves[a, b] = costs[2] if now[a] or before[b] else 0.0


@kernel
def _move_second(totals: Frames, moves: Frames, moved: Frames, via: Pointers) -> None:
    """moved[to, a] = max over b of totals[a, b] - moves[to, b]: the second contour moves, and comes first."""
    for to in range(len(totals)):
        for a in range(len(totals)):
            best, best_total = 0, -math.inf
            for b in range(len(totals)):
                total = totals[a, b] - moves[to, b]
                if total > best_total:
                    best, best_total = b, total
            moved[to, a], via[to, a] = best_total, best


@kernel
def _cut_down(midi: Frames, scores: Frames, node: int, out_midi: Frames, out_scores: Frames) -> None:
    kept = 0, node // len(midi), node % len(midi)
    for a in range(3):
        out_midi[a] = midi[kept[a]]
        for b in range(3):
            out_scores[a, b] = scores[kept[a], kept[b]]
