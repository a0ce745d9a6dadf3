"""How a part has sung so far."""

from array import array
from collections import defaultdict
from statistics import median

from intona.analysis.vibrato import Vibrato
from intona.apps.tuner.temperament import Temperament
from intona.apps.tuner.trail import Trail
from intona.model.events import Note

_SHORTEST_S = 0.15  # a shorter note has no pitch to judge
_VIBRATO_NOTE_S = 0.5
_FEWEST_REPEATS = 3


class Summary:
    def __init__(self, temperament: Temperament) -> None:
        self._temperament = temperament
        self.cents_by_key: dict[int, array[float]] = defaultdict(lambda: array("f"))
        self.sung_s = 0.0
        self._vibratos: list[Vibrato] = []

    def push(self, note: Note, trail: Trail) -> None:
        length_s = note.offset_s - note.time_s
        self.sung_s += length_s
        if length_s >= _SHORTEST_S:
            key = self._temperament.nearest_key(note.midi)
            self.cents_by_key[key].append(100 * (note.midi - self._temperament.target(key)))
        # Short of the note's very end, which the live contour may already have as a rest.
        if length_s >= _VIBRATO_NOTE_S and (vibrato := trail.vibrato(note.offset_s - 0.05, length_s - 0.05)):
            self._vibratos.append(vibrato)

    @property
    def cents(self) -> list[float]:
        """Of every note."""
        return [cents for each in self.cents_by_key.values() for cents in each]

    @property
    def furthest_off(self) -> tuple[int, float] | None:
        """Of the keys that were sung several times, the one that lay furthest off, and by how many cents."""
        usual = [
            (key, median(each)) for key, each in self.cents_by_key.items() if len(each) >= _FEWEST_REPEATS
        ]
        return max(usual, key=lambda pair: abs(pair[1]), default=None)

    @property
    def vibrato(self) -> Vibrato | None:
        return Vibrato(*map(median, zip(*self._vibratos, strict=True))) if self._vibratos else None
