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
    "balanced": (0, 0.7, 0, 0.15, 1),
    "steady": (-0.12, -0.12, 0.05, 0.45, 1),
}
# The odds that are needed at those shares where a bend will carry a miss.
_BENT = {
    "fast": (0.7, 0.5, 0.5, 0.5, 0.5),
    "balanced": (0.97, 0.55, 0.7, 0.65, 0.5),
    "steady": (0.99, 0.85, 0.8, 0.7, 0.5),
}
_BLUR_S = 0.04  # of the bound between the last note's onset and the next one's
_LEAST_NEW = 0.6  # however little confidence is asked for, a note that has its key is not sent again


class Odds(msgspec.Struct, frozen=True, gc=False):
    lowest_key: int
    keys: list[float]
    """For that key and those above it, the chance that it is right."""
    ages: list[float]
    """For each of AGES_S, the chance that the note began so long ago."""
    near: float = 1.0
    """The chance that the note will settle within 1.5 semitones of the cue's pitch."""

    def of(self, key: int) -> float:
        return self.keys[key - self.lowest_key] if 0 <= key - self.lowest_key < len(self.keys) else 0.0

    @property
    def age_s(self) -> float:
        return max(0.0, float(AGES_S @ self.ages) / sum(self.ages))


class NewNotes:
    def __init__(self, config: TriggerConfig, response: Response, bends: bool) -> None:
        falls = np.array(_FALLS[response]) * (config.confidence - config.least_confidence)
        needed = _BENT[response] if bends else config.confidence - falls
        self._least = needed[-1]
        self._extra = (
            np.interp(AGES_S / max(config.patience_s, HOP_S), _SHARES, needed) - self._least
        ).tolist()
        # For each count of frames since a note-on: whether a note of each age began after the one it was for.
        since_s = np.arange(0, AGES_S[-1] + config.repeat_s + _BLUR_S, HOP_S)
        self._is_later = ((since_s[:, None] - AGES_S - config.repeat_s) / _BLUR_S + 0.5).clip(0, 1).tolist()

    def unsent(self, odds: Odds, frames_since: int) -> float:
        """The chance of a note that began after the one that was last sent."""
        return sum(map(mul, odds.ages, self._is_later[min(frames_since, len(self._is_later) - 1)]))

    def is_worth_sending(self, odds: Odds, wanted: float, confidence: float) -> bool:
        """`wanted` is the chance that the note has no fit key yet, and `confidence` that this one is fit."""
        needed = self._least + sum(map(mul, odds.ages, self._extra))
        return wanted >= _LEAST_NEW and confidence * wanted >= needed
