"""Where each key is in tune."""

import math
from typing import NamedTuple

# Five-limit just intonation, for each semitone above the tonic.
_JUST_RATIOS = (1, 16 / 15, 9 / 8, 6 / 5, 5 / 4, 4 / 3, 45 / 32, 3 / 2, 8 / 5, 5 / 3, 9 / 5, 15 / 8)


class Temperament(NamedTuple):
    """Equal, or just above the pitch class `just_tonic`, which itself stays equal-tempered."""

    just_tonic: int | None = None

    def target(self, key: int) -> float:
        """As a MIDI number."""
        if self.just_tonic is None:
            return key
        degree = (key - self.just_tonic) % 12
        return key - degree + 12 * math.log2(_JUST_RATIOS[degree])

    def nearest_key(self, midi: float) -> int:
        below = math.floor(midi)
        return min(range(below - 1, below + 3), key=lambda key: abs(self.target(key) - midi))
