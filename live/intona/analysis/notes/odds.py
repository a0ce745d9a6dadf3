"""When to send a new note's key, from a network's odds of each key and of each age of the note.

A note-on helps if its key is right, and the note is new or has the wrong key so far. Waiting makes the key
surer, but a player notices the delay in two steps: a note within about 60 ms answers at once, and one after
about 150 ms is late. So the odds that are needed dip just before each of those times.
"""

from operator import mul

import msgspec
import numpy as np

from intona.config.melody import Response, TriggerConfig
from intona.model.units import HOP_S

AGES_S = np.arange(-0.01, 0.16, 0.02)  # the middles of the steps of age

# How far the needed odds have fallen, from `confidence` to `least_confidence`, at shares of `patience_s`.
_SHARES = (0.2, 0.33, 0.5, 0.73, 1.0)
_FALLS = {
    "fast": (0.15, 1.05, 0.3, 0.3, 1),
    "balanced": (0, 0.55, 0.15, 0.3, 1),
    "steady": (-0.12, -0.12, 0.05, 0.45, 1),
}
_BLUR_S = 0.04  # of the bound between the last note's onset and the next one's
_LEAST_NEW = 0.25  # however little confidence is asked for, a note that has its key is not sent again


class Odds(msgspec.Struct, frozen=True, gc=False):
    lowest_key: int
    keys: list[float]
    """For that key and those above it, the chance that it is right."""
    ages: list[float]
    """For each of AGES_S, the chance that the note began so long ago."""


class NewNotes:
    def __init__(self, config: TriggerConfig, response: Response) -> None:
        fall = np.interp(AGES_S / max(config.patience_s, HOP_S), _SHARES, _FALLS[response])
        self._least = config.least_confidence
        self._extra = ((1 - fall) * (config.confidence - self._least)).tolist()
        self._ages_s = AGES_S.tolist()
        # For each count of frames since a note-on: whether a note of each age began after the one it was for.
        since_s = np.arange(0, AGES_S[-1] + config.repeat_s + _BLUR_S, HOP_S)
        self._is_later = ((since_s[:, None] - AGES_S - config.repeat_s) / _BLUR_S + 0.5).clip(0, 1).tolist()

    def is_worth_sending(
        self, odds: Odds, confidence: float, frames_since: int, other_key: int | None
    ) -> bool:
        """`other_key` is the sounding key, if this one would put it right."""
        new = sum(map(mul, odds.ages, self._is_later[min(frames_since, len(self._is_later) - 1)]))
        if other_key is not None:
            place = other_key - odds.lowest_key
            new += (sum(odds.ages) - new) * (1 - (odds.keys[place] if 0 <= place < len(odds.keys) else 0))
        return new >= _LEAST_NEW and confidence * new >= self._least + sum(map(mul, odds.ages, self._extra))

    def age_s(self, odds: Odds) -> float:
        return max(0.0, sum(map(mul, odds.ages, self._ages_s)) / sum(odds.ages))
