"""What several parts make together: a chord, and a tuning that may drift."""

import cmath
import math
from collections.abc import Callable, Collection, Sequence

from intona.model.units import HOP_S

# Semitones above the root. Where the same keys make two chords, the one on the bass wins, then the earlier.
_CHORDS = {
    (0, 4, 7): "major",
    (0, 3, 7): "minor",
    (0, 4, 7, 10): "7",
    (0, 3, 7, 10): "minor 7",
    (0, 4, 7, 11): "major 7",
    (0, 3, 6): "diminished",
    (0, 3, 6, 10): "half-diminished 7",
    (0, 3, 6, 9): "diminished 7",
    (0, 4, 8): "augmented",
    (0, 5, 7): "sus 4",
    (0, 2, 7): "sus 2",
    (0, 4, 7, 9): "6",
    (0, 3, 7, 9): "minor 6",
    (0, 5, 7, 10): "7 sus 4",
    (0, 2, 4, 7): "add 9",
    (0, 2, 3, 7): "minor add 9",
    (0, 2, 4, 10): "9",
    (0, 4, 10): "7",
    (0, 3, 10): "minor 7",
    (0, 4, 11): "major 7",
    (0, 7, 10): "7, no third",
}
_INTERVALS = (
    *("octave", "minor second", "major second", "minor third", "major third", "fourth"),
    *("tritone", "fifth", "minor sixth", "major sixth", "minor seventh", "major seventh"),
)
_MEMORY_S = 2.0
_OPENING_S = 3.0


def chord_name(keys: Collection[int], letter: Callable[[int], str]) -> str:
    """Such as "C major / E", or "fifth on D" for two pitch classes. Empty for one voice or for a cluster."""
    if len(keys) < 2:
        return ""
    bass = min(keys)
    steps = sorted({(key - bass) % 12 for key in keys})
    if len(steps) <= 2:
        return f"{'unison' if max(keys) == bass else _INTERVALS[steps[-1]]} on {letter(bass)}"
    shapes = {tuple(sorted((step - root) % 12 for step in steps)): root for root in reversed(steps)}
    known = [shape for shape in _CHORDS if shape in shapes]
    if not known:
        return ""
    shape = min(known, key=lambda shape: shapes[shape] != 0)
    name = f"{letter(bass + shapes[shape])} {_CHORDS[shape]}"
    return f"{name} / {letter(bass)}" if shapes[shape] else name


class Drift:
    """Where the ensemble's semitones lie: a running circular mean, followed past half a semitone.

    `tuning_cents` is measured from equal temperament, and `cents` from the opening, once that is over.
    """

    def __init__(self) -> None:
        self.tuning_cents = 0.0
        self._mean = 0j
        self._sung_s = 0.0
        self._opening_cents: float | None = None

    def push(self, midi: Sequence[float]) -> None:
        """One frame: the centre of each sounding note."""
        if not midi:
            return
        self._sung_s += HOP_S
        self._mean *= 1 - HOP_S / _MEMORY_S
        self._mean += sum(cmath.exp(2j * math.pi * pitch) for pitch in midi)
        cents = 100 * cmath.phase(self._mean) / (2 * math.pi)
        if self._opening_cents is not None:
            self.tuning_cents += (cents - self.tuning_cents + 50) % 100 - 50
            return
        self.tuning_cents = cents
        if self._sung_s >= _OPENING_S:
            self._opening_cents = cents

    @property
    def cents(self) -> float | None:
        return None if self._opening_cents is None else self.tuning_cents - self._opening_cents
