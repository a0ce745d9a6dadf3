"""Gives each syllable an onset of the singing, by the cheapest path through the whole song.

Costs are negative log-odds. A path gains by strong onsets, and pays for odd lengths, for rests within a
word or a line, for singing that gets no syllable, and for straying from the times that are known.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from anyascii import anyascii
from numpy.typing import NDArray

from intona.dsp.filters import gaps_closed
from intona.lyrics.onsets import Onsets
from intona.lyrics.text import CLAUSE_ENDS, TextLine
from intona.model.units import HOP_S, Frames

IN_WORD, AFTER_WORD, AFTER_COMMA, AFTER_LINE = range(4)

_REST_S = (0.1, 0.3, 0.6, 1.2, 3.0)
_REST_COSTS = ((0, 3, 6, 9, 13), (0, 2, 3.5, 6, 10), (0.5, 1, 1.5, 3.5, 7), (1.5, 0.7, 0.3, 0, 0))
_LENGTHS = ((1.0, 0.5), (1.0, 0.6), (1.5, 0.8), (2.0, 0.9))  # times the usual length, and its log's spread
_MODE_TO_MEDIAN = 0.8  # of the time between strong onsets, which holds and missed onsets lengthen
_ONSET_GAIN = 2.5
_SURE_STRENGTH = 2.5
_BREATH_FRAMES = 25
_WORDLESS_COST_PER_S = 3.0
_SHARED_ONSET_COST = 12.0
_MOST_STEPS = 48
_TIME_COST = 3.0
_SIBILANCE_GAIN, _FRONTNESS_GAIN = 1.7, 0.4
_SIBILANT_SHARE = 0.25

_SPELLING = re.compile(r"(y?[^aeiouy]*)(.*)")
_SIBILANT = re.compile(r"[szx]|ch|c[eiy]")
_FRONT_VOWEL = re.compile(r"e|i(?!gh|.e$|$)|y$|a[iy]|a.e$")


def place_syllables(
    lines: Sequence[TextLine], onsets: Onsets, is_voiced: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """The frame of each syllable."""
    syllables = [syllable for line in lines for syllable in line.syllables]
    times_s = onsets.frames * HOP_S
    steps = _Steps(onsets, is_voiced, len(syllables))
    onset_costs = _ONSET_GAIN * (1 - np.minimum(onsets.strength, _SURE_STRENGTH))
    cost = steps.sung_before
    origins = []
    for syllable, kind, (is_sibilant, frontness) in zip(
        syllables, [None, *_breaks(lines)], _sounds(lines), strict=False
    ):
        if kind is not None:
            cost, origin = steps.advance(cost, kind)
            origins.append(origin)
        cost = cost + onset_costs - _SIBILANCE_GAIN * (is_sibilant - _SIBILANT_SHARE) * onsets.sibilance
        cost -= _FRONTNESS_GAIN * frontness * onsets.frontness
        if syllable.time_s is not None:
            cost = cost + _TIME_COST * np.log1p(((times_s - syllable.time_s) / syllable.spread_s) ** 2)
    path = [int(np.argmin(cost + steps.ending))]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return onsets.frames[path[::-1]]


def _breaks(lines: Sequence[TextLine]) -> list[int]:
    """What follows each syllable."""
    kinds = []
    for line in lines:
        for syllable, following in zip(line.syllables, line.syllables[1:], strict=False):
            ends_clause = syllable.text[-1] in CLAUSE_ENDS
            kinds.append(AFTER_COMMA if ends_clause else AFTER_WORD if following.text[0] == " " else IN_WORD)
        kinds.append(AFTER_LINE)
    return kinds


def _sounds(lines: Sequence[TextLine]) -> Iterator[tuple[bool, int]]:
    """By its spelling, whether a hiss comes before each syllable's vowel, and 1 for a front vowel, or -1."""
    for line in lines:
        before = ""
        for syllable in line.syllables:
            letters = re.sub("[^a-z]", "", anyascii(syllable.text).lower())
            opening, rest = _SPELLING.findall(letters)[0]
            is_sibilant = _SIBILANT.search(f"{before} {opening}{rest[:1]}")
            yield bool(is_sibilant), 0 if not rest else 1 if _FRONT_VOWEL.match(rest) else -1
            before = rest


class _Steps:
    """The cost of going from one onset to a later one, by what lies between their syllables."""

    def __init__(self, onsets: Onsets, is_voiced: NDArray[np.bool_], syllable_count: int) -> None:
        frames = onsets.frames
        sung_s = np.append(0, np.cumsum(is_voiced)) * HOP_S
        silent = np.flatnonzero(~gaps_closed(np.pad(is_voiced, (0, _BREATH_FRAMES)), _BREATH_FRAMES))
        breaths = np.minimum(silent[np.searchsorted(silent, frames + _BREATH_FRAMES // 2)], len(is_voiced))
        strongest = np.sort(frames[np.argsort(-onsets.strength)[:syllable_count]])
        usual_s = _MODE_TO_MEDIAN * HOP_S * float(np.median(np.diff(strongest))) if strongest[1:].size else 1

        def length_cost(kind: int, length_s: NDArray[np.floating]) -> Frames:
            ratio, spread = _LENGTHS[kind]
            error = np.log(np.maximum(length_s, 0.05) / (ratio * usual_s)) / spread
            return 3 * np.log1p(error**2 / 5)  # Student's t: a singer may hold any syllable

        # Row j, column k: from onset j - k to onset j.
        self._sources = np.maximum(np.arange(len(frames))[:, None] - np.arange(_MOST_STEPS), 0)
        start, stop = frames[self._sources], frames[:, None]
        end = np.minimum(breaths[self._sources], stop)
        rest_s = (stop - start) * HOP_S - (sung_s[stop] - sung_s[start])
        wordless = _WORDLESS_COST_PER_S * (sung_s[stop] - sung_s[end])
        self._near = [
            np.where(
                start == stop,
                _SHARED_ONSET_COST,
                length_cost(kind, (end - start) * HOP_S) + np.interp(rest_s, _REST_S, costs) + wordless,
            )
            for kind, costs in enumerate(_REST_COSTS)
        ]
        self.sung_before = _WORDLESS_COST_PER_S * sung_s[frames]
        self._leaving = length_cost(AFTER_LINE, (breaths - frames) * HOP_S)
        self._leaving -= _WORDLESS_COST_PER_S * sung_s[breaths]
        self.ending = self._leaving + _WORDLESS_COST_PER_S * sung_s[-1]
        self._last_ended = np.searchsorted(breaths, frames, "right") - 1

    def advance(self, cost: Frames, kind: int) -> tuple[Frames, NDArray[np.int32]]:
        """The least cost of starting the next syllable at each onset, and the onset that it comes from."""
        rows = np.arange(len(cost))
        totals = cost[self._sources] + self._near[kind]
        best = totals.argmin(axis=1)
        near, origin = totals[rows, best], self._sources[rows, best]
        # After a breath, a rest may be of any length.
        left = cost + self._leaving
        least = np.minimum.accumulate(left)
        least_at = np.maximum.accumulate(np.where(left == least, rows, 0))
        far = least[self._last_ended] + self.sung_before + _REST_COSTS[kind][-1] + 1
        is_far = (self._last_ended >= 0) & (far < near)
        return np.where(is_far, far, near), np.where(is_far, least_at[self._last_ended], origin).astype(
            np.int32
        )
