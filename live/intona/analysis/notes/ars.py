"""Adaptive Round Semitones (Wang, Lyu and Chiang 2003): round intervals in the singer's own semitone.

Departures from the paper, besides taking magnitudes in S[k]:
- An interval is measured partly from a running mean of earlier notes, and not from the last note alone.
  That re-anchors it: one wrong interval does not transpose the rest.
- S[k] starts at 100 cents and gives way to evidence gradually, and not all at once after T notes.
  Repeated notes say nothing about it, so they neither count nor reset it.
- The grammar weighs all twelve scales by how well each has fitted so far.
"""

import math
from functools import cache
from importlib.resources import files

import msgspec
import numpy as np

from intona.analysis.notes.key import DIATONIC_PROFILE

_MODULATION_CHANCE = 0.001
_OUTSIDE_LOCK_CHANCE = 0.03


class Parameters(msgspec.Struct, frozen=True):
    """Fitted by tools/fit/ars.py. Pitches are in semitones."""

    order: int
    """T: how many intervals S[k] looks back."""
    decay: float
    """a[m] = b[m] = decay ** (m - 1)."""
    inertia: float
    """S[k] is found as if this many more semitones had been sung true."""
    narrowest: float
    widest: float
    centre_clip: float
    """An S[k] this near to 1 is taken as 1."""
    memory: float
    """A note this near to the last but one gets its key."""
    last_share: float
    """The last note's share in what an interval is measured from. The paper's is 1."""
    anchor_gain: float
    spread: float
    """Of a note around its key, which says how far the grammar may pull it."""


@cache
def fitted_parameters() -> Parameters:
    return msgspec.json.decode(files(__package__).joinpath("ars.json").read_bytes(), type=Parameters)


class AdaptiveRound:
    """Any `pitch_classes` are the grammar's only scale. No state changes in place: copies are cheap."""

    def __init__(
        self,
        *,
        grammar: bool = True,
        pitch_classes: frozenset[int] | None = None,
        parameters: Parameters | None = None,
    ) -> None:
        self._parameters = parameters or fitted_parameters()
        if not grammar:
            self._scales = np.ones((1, 12))
        elif pitch_classes:
            self._scales = np.array([[1 if n in pitch_classes else _OUTSIDE_LOCK_CHANCE for n in range(12)]])
        else:
            self._scales = np.array([np.roll(DIATONIC_PROFILE, do) for do in range(12)])
        self._scale_chances = np.full(len(self._scales), 1 / len(self._scales))
        self._count = 0
        # Pitch and key, newest first; and the size of each interval as sung and as labelled.
        self._recent: tuple[tuple[float, int], ...] = ()
        self._intervals: tuple[tuple[float, int], ...] = ()
        self._mean_midi = self._mean_key = 0.0

    def push(self, midi: float) -> tuple[int, float]:
        pitch = self._measure(midi) if self._recent else midi
        key = self._apply_grammar(pitch)
        if len(self._recent) == 2 and abs(midi - self._recent[1][0]) < self._parameters.memory:
            key = self._recent[1][1]
        self._remember(midi, key)
        return key, pitch

    def _measure(self, midi: float) -> float:
        share, (last_midi, last_key) = self._parameters.last_share, self._recent[0]
        from_midi = share * last_midi + (1 - share) * self._mean_midi
        from_key = share * last_key + (1 - share) * self._mean_key
        return from_key + (midi - from_midi) / self._semitone()

    def _semitone(self) -> float:
        """S[k], with its centre and its sides clipped."""
        parameters = self._parameters
        sung = meant = parameters.inertia
        for age, (size, steps) in enumerate(self._intervals):
            sung += parameters.decay**age * size
            meant += parameters.decay**age * steps
        if abs(sung / meant - 1) < parameters.centre_clip:
            return 1.0
        return min(max(sung / meant, parameters.narrowest), parameters.widest)

    def _apply_grammar(self, pitch: float) -> int:
        """The likelier of the two keys around the pitch. The note also tells which scale is likelier."""
        keys = math.floor(pitch) + np.arange(2)
        nearness = np.exp(-0.5 * ((pitch - keys) / self._parameters.spread) ** 2)
        joint = self._scale_chances[:, None] * self._scales[:, keys % 12] * nearness
        chances = joint.sum(axis=1) / joint.sum()
        self._scale_chances = (1 - _MODULATION_CHANCE) * chances + _MODULATION_CHANCE / len(chances)
        return int(keys[joint.sum(axis=0).argmax()])

    def _remember(self, midi: float, key: int) -> None:
        if self._recent and key != self._recent[0][1]:
            interval = abs(midi - self._recent[0][0]), abs(key - self._recent[0][1])
            self._intervals = (interval, *self._intervals)[: self._parameters.order]
        self._recent = ((midi, key), *self._recent[:1])
        self._count += 1
        gain = max(self._parameters.anchor_gain, 1 / self._count)
        self._mean_midi += gain * (midi - self._mean_midi)
        self._mean_key += gain * (key - self._mean_key)
