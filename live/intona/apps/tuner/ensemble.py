"""What an ensemble's needles say together."""

from collections import deque
from collections.abc import Iterable

from intona.analysis.choir.harmony import Drift
from intona.apps.tuner.needle import Needle

_CHORD_FRAMES = 12  # a chord must last this long to be named


class Ensemble:
    def __init__(self, needles: Iterable[Needle]) -> None:
        self.chord: tuple[int, ...] = ()
        self.drift = Drift()
        self._needles = list(needles)
        self._keys: deque[tuple[int, ...]] = deque(maxlen=_CHORD_FRAMES)

    def follow(self) -> None:
        """Once for each frame."""
        needles = self._needles
        sounding = [each.key + each.cents / 100 for each in needles if each.key and each.cents is not None]
        self.drift.push(sounding)
        self._keys.append(self.keys_of(sounding))
        if len(set(self._keys)) == 1:
            self.chord = self._keys[0]

    def keys_of(self, midi: Iterable[float]) -> tuple[int, ...]:
        """In the ensemble's own tuning, so that a chord a quarter-tone flat keeps its shape."""
        offset = ((self.drift.tuning_cents + 50) % 100 - 50) / 100
        return tuple(round(pitch - offset) for pitch in midi)
