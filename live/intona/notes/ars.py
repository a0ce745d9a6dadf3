"""Adaptive Round Semitones (Wang, Lyu and Chiang 2003)."""

import math

from intona.notes.rounding import nearest

_IN_SCALE = (1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0, 1)


class AdaptiveRound:
    def __init__(self, *, grammar: bool = True) -> None:
        self._grammar = grammar
        self._anchor: tuple[float, float] | None = None
        self._last = (0.0, 0)
        self._sung = self._meant = 20.0
        self._fits = (0.0,) * 12

    def push(self, midi: float) -> tuple[int, float]:
        if self._anchor is None:
            self._anchor = self._last = (midi, nearest(midi))
        semitone = min(max(self._sung / self._meant, 0.88), 1.08)
        pitch = self._anchor[1] + (midi - self._anchor[0]) / semitone
        key = nearest(pitch)
        if self._grammar:
            key = min((math.floor(pitch), math.ceil(pitch)), key=lambda k: self._cost(k, pitch))
        self._fits = tuple(
            0.95 * fit - 2 * (1 - _IN_SCALE[(key - do) % 12]) for do, fit in enumerate(self._fits)
        )
        self._sung = 0.95 * self._sung + abs(midi - self._last[0])
        self._meant = 0.95 * self._meant + abs(key - self._last[1])
        self._anchor = (0.7 * self._anchor[0] + 0.3 * midi, 0.7 * self._anchor[1] + 0.3 * key)
        self._last = (midi, key)
        return key, pitch

    def _cost(self, key: int, pitch: float) -> float:
        chance = sum(math.exp(fit) * (0.05 + _IN_SCALE[(key - do) % 12]) for do, fit in enumerate(self._fits))
        return (pitch - key) ** 2 / (2 * 0.25**2) - math.log(chance)
