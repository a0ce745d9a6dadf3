"""A tuner's needle that is steady enough to sing against."""

from collections import deque
from functools import cache

import numpy as np
from numpy.typing import NDArray

from intona.apps.tuner.temperament import Temperament

# A Hann window of half a second has its first null at 4 Hz, and passes under 3% of any vibrato.
_WINDOW_FRAMES = 50
_FIRST_FRAMES = 4
_LONGEST_GLIDE_FRAMES = 10
_REST_SEMITONES = 0.5
_GAP_S = 0.08
_STEP_SEMITONES = 1.4
_LEAP_SEMITONES = 2.5
_SWING_MARGIN = 1.5
_HYSTERESIS_SEMITONES = 0.16  # how much nearer another key must be
_EQUAL = Temperament()


class Needle:
    """The centre of the pitch being sung. `key` and `cents` are None in a rest."""

    def __init__(self, temperament: Temperament = _EQUAL) -> None:
        self._temperament = temperament
        self.key: int | None = None
        self.cents: float | None = None
        self.swing_semitones = 0.0
        """The width of the vibrato, if some has been found. Within it, nothing is a new note."""
        self._recent: deque[float] = deque(maxlen=_WINDOW_FRAMES)
        self._elsewhere: list[float] = []
        self._centre = self._voiced_s = 0.0

    def push(self, time_s: float, midi: float) -> None:
        """One frame of the contour; 0 is unvoiced."""
        if midi <= 0:
            if time_s - self._voiced_s > _GAP_S:
                self.restart()
                self.key = self.cents = None
            return
        self._voiced_s = time_s
        if self._is_elsewhere(midi):
            # A few stray frames move nothing; more of them, once they come to rest, are a new note.
            self._elsewhere.append(midi)
            last = self._elsewhere[-_FIRST_FRAMES:]
            at_rest = len(last) == _FIRST_FRAMES and max(last) - min(last) < _REST_SEMITONES
            if not at_rest and len(self._elsewhere) < _LONGEST_GLIDE_FRAMES:
                return
            self._recent.clear()
            self._recent.extend(last[:-1])
        self._elsewhere.clear()
        self._recent.append(midi)
        self._centre = float(_weights(len(self._recent)) @ np.array(self._recent))
        if len(self._recent) >= _FIRST_FRAMES:
            self.key = self._key_at(self._centre)
            self.cents = 100 * (self._centre - self._temperament.target(self.key))

    @property
    def frames_in_doubt(self) -> int:
        """How many of the latest frames this reading describes better than any before it did."""
        return len(self._recent) if len(self._recent) < _WINDOW_FRAMES else _WINDOW_FRAMES // 2

    def hear_note(self, key: int) -> None:
        """The engine has begun a note."""
        if self.key is None or abs(key - self.key) > _SWING_MARGIN * self.swing_semitones:
            self.restart()

    def restart(self) -> None:
        """A new note has begun: forget the last one, and so answer sooner."""
        self._recent.clear()
        self._elsewhere.clear()

    def _key_at(self, midi: float) -> int:
        target = self._temperament.target
        nearest = round(midi) if self._temperament == _EQUAL else self._temperament.nearest_key(midi)
        if (
            self.key is None
            or abs(midi - target(self.key)) > abs(midi - target(nearest)) + _HYSTERESIS_SEMITONES
        ):
            return nearest
        return self.key

    def _is_elsewhere(self, midi: float) -> bool:
        # Until a whole cycle of vibrato is in, the centre may lie at one of its extremes.
        reach = _STEP_SEMITONES if len(self._recent) > _WINDOW_FRAMES // 2 else _LEAP_SEMITONES
        return bool(self._recent) and abs(midi - self._centre) > max(
            reach, _SWING_MARGIN * self.swing_semitones
        )


@cache
def _weights(count: int) -> NDArray[np.float64]:
    """Flatter while it is short: a flat window cancels vibrato within one cycle, and Hann's needs two."""
    window = np.hanning(count + 2)[1:-1] ** ((count / _WINDOW_FRAMES) ** 2)
    return window / window.sum()
