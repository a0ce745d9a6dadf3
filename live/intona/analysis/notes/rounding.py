"""The ways of rounding a melody to keys that Wang, Lyu and Chiang (2003) compare ARS with."""

import cmath
import math
from typing import Protocol


class Rounder(Protocol):
    """Labels one part's notes in order. A shallow copy goes on independently of the original."""

    def push(self, midi: float) -> tuple[int, float]:
        """The note's key, and its pitch with the singer's tuning taken out."""


def nearest(pitch: float) -> int:
    return math.floor(pitch + 0.5)


class Fixed:
    """Round MIDI: the nearest key."""

    def push(self, midi: float) -> tuple[int, float]:
        return nearest(midi), midi


class MovingTuning:
    """McNab: retune after every note, so that it was in tune. Rounding each interval comes to the same."""

    def __init__(self) -> None:
        self._offset = 0.0

    def push(self, midi: float) -> tuple[int, float]:
        pitch = midi - self._offset
        key = nearest(pitch)
        self._offset = midi - key
        return key, pitch


class ConstantOffset:
    """Haus and Pollastri: one offset for the take, here the circular mean of the notes so far."""

    def __init__(self) -> None:
        self._sum = 0j
        self._offset = 0.0

    def push(self, midi: float) -> tuple[int, float]:
        self._sum += cmath.exp(math.tau * 1j * midi)
        change = cmath.phase(self._sum) / math.tau - self._offset
        # Unwrapped: an estimate that passes 50 cents must not transpose what follows.
        self._offset += change - nearest(change)
        return nearest(midi - self._offset), midi - self._offset
