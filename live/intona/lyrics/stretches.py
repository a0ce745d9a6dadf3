"""The singing of a song, without its instrumental breaks, in stretches that fit the speech model's window."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from intona.dsp.filters import frames_to_nearest, gaps_closed
from intona.model.units import ANALYSIS_RATE_HZ, FRAMES_PER_S, HOP_S, Samples, to_frames

_HOP = ANALYSIS_RATE_HZ // FRAMES_PER_S
_LONGEST_S = 29.0
_MARGIN_S = 0.7  # for consonants, and for a first or last word that had no pitch
_SHORTEST_BREAK_S = 2.0  # between two margins
_STRAY_REACH_S, _LEAST_SUNG_S = 3.0, 0.3
_CUT_STEP_S = 0.05
_FULL_BREATH_S = 0.5
_CUT_COST, _CUT_IN_SINGING_COST = 1.0, 3.0


@dataclass(frozen=True)
class Stretch:
    """`frames` are those of the song that it holds, in order."""

    frames: NDArray[np.int64]

    @property
    def duration_s(self) -> float:
        return len(self.frames) * HOP_S

    def sound(self, samples: Samples) -> Samples:
        places = (self.frames[:, None] * _HOP + np.arange(_HOP)).ravel()
        return samples.take(places, mode="clip")

    def halves(self, is_voiced: NDArray[np.bool_]) -> list["Stretch"]:
        """Cut at the longest breath in the middle third."""
        third = len(self.frames) // 3
        cut = third + int(frames_to_nearest(is_voiced)[self.frames[third:-third]].argmax())
        return [Stretch(frames) for frames in np.split(self.frames, [cut])]

    def song_s(self, time_s: float) -> float:
        return float(self.frames[min(max(to_frames(time_s), 0), len(self.frames) - 1)]) * HOP_S


def sung_stretches(is_voiced: NDArray[np.bool_]) -> list[Stretch]:
    """As few as may be, and cut at the longest breaths."""
    reach = to_frames(_STRAY_REACH_S)
    sung = np.cumsum(np.pad(is_voiced, (reach // 2 + 1, (reach - 1) // 2)))
    is_voiced = is_voiced & (sung[reach:] - sung[:-reach] >= to_frames(_LEAST_SUNG_S))
    if not is_voiced.any():
        return []
    distances = frames_to_nearest(is_voiced)
    frames = np.flatnonzero(gaps_closed(distances <= to_frames(_MARGIN_S), to_frames(_SHORTEST_BREAK_S)))
    rest_s = 2 * HOP_S * distances[frames]
    step, longest = to_frames(_CUT_STEP_S), round(_LONGEST_S / _CUT_STEP_S)
    costs = _CUT_COST + _CUT_IN_SINGING_COST * np.exp(-np.append(rest_s[::step], np.inf) / _FULL_BREATH_S)
    totals, before = np.zeros(len(costs)), np.zeros(len(costs), int)
    for place in range(1, len(costs)):
        first = max(0, place - longest)
        before[place] = first + totals[first:place].argmin()
        totals[place] = totals[before[place]] + costs[place]
    cuts = [len(costs) - 1]
    while cuts[-1]:
        cuts.append(before[cuts[-1]])
    return [Stretch(frames[start * step : stop * step]) for start, stop in pairwise(cuts[::-1])]
