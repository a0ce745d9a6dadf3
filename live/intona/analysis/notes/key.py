"""Which key a melody is in: for a whole take, and as a running estimate."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from intona.model.events import Event, Note
from intona.model.scales import Key

STEPS = 10
"""Places within a semitone at which a tonic may lie: singers are seldom on the keys."""

# How often songs use each semitone above the tonic, in percent.
_PROFILES = {
    "major": np.array([20, 0.3, 14, 0.5, 18, 9, 0.7, 20, 0.4, 10, 0.8, 6]) / 100,
    "minor": np.array([21, 0.5, 13, 16, 0.4, 13, 0.4, 19, 5, 1.7, 7, 3]) / 100,
}
DIATONIC_PROFILE = np.array([18, 0.4, 14, 0.4, 18, 9, 0.8, 16, 1.0, 13, 0.6, 8]) / 100
"""The same above do, for a major key and its relative minor together."""
_MODES = tuple(_PROFILES)
_MINOR_COST = 0.7
_LAST_NOTE_GAINS = {0: 3.0, 7: 0.5}
_FIRST_NOTE_GAINS = {0: 1.0, 7: 0.8}
_SUNG_SPREAD = 0.3
_MEMORY_NOTES = 40
_FEWEST_NOTES = 5
_FEWEST_PITCHES = 3
_CHANGE_MARGIN = 1.5


def degree_chances(
    above_tonic: NDArray[np.float64], profile: NDArray[np.float64], spread: float
) -> NDArray[np.float64]:
    """Shape (..., 12): the density of singing each degree and landing `above_tonic`, in any octave."""
    errors = (above_tonic[..., None] - np.arange(12) + 6) % 12 - 6
    return profile * np.exp(-0.5 * (errors / spread) ** 2) / spread


def estimate_key(notes: Sequence[tuple[int, float]], last_key: int | None = None) -> Key:
    """From each note's key and its length in seconds. With several parts, `last_key` is the lowest's."""
    fits = key_fits(notes, last_key) if notes else {Key(): 0.0}
    return max(fits, key=fits.__getitem__)


def key_fits(notes: Sequence[tuple[int, float]], last_key: int | None = None) -> dict[Key, float]:
    """The log likelihood of each major and minor key, for at least one note."""
    keys, lengths_s = np.array(notes).T
    counts = np.bincount(keys.astype(int) % 12, _weight(lengths_s), 12)
    first, last = notes[0][0], notes[-1][0] if last_key is None else last_key

    def fit(key: Key) -> float:
        ends = _FIRST_NOTE_GAINS.get((first - key.tonic) % 12, 0) + _LAST_NOTE_GAINS.get(
            (last - key.tonic) % 12, 0
        )
        degrees = np.roll(counts, -key.tonic) @ np.log(_PROFILES[key.mode])
        return degrees + ends - _MINOR_COST * (key.mode == "minor")

    return {key: fit(key) for key in (Key.on(tonic, mode) for mode in _MODES for tonic in range(12))}


class KeyEstimator:
    """The key of the last few dozen notes. `key` is None until there are enough, and does not flicker."""

    def __init__(self) -> None:
        self.key: Key | None = None
        self._fits = np.zeros((len(_MODES), 12 * STEPS))
        # Each tonic owns the places from half a semitone below it.
        self._tonics = (np.arange(12 * STEPS) + 0.5) / STEPS - 0.5
        self._heard = 0
        self._pitch_classes: set[int] = set()

    def push(self, events: Iterable[Event]) -> None:
        """Only settled notes count; other events are passed over."""
        for event in events:
            if type(event) is Note:
                self._hear(event)

    def _hear(self, note: Note) -> None:
        above = note.midi - self._tonics
        chances = [degree_chances(above, _PROFILES[mode], _SUNG_SPREAD).sum(axis=1) for mode in _MODES]
        self._fits *= 1 - 1 / _MEMORY_NOTES
        self._fits += _weight(np.array(note.offset_s - note.time_s)) * np.log(chances)
        self._heard += 1
        self._pitch_classes.add(round(note.midi) % 12)
        if self._heard >= _FEWEST_NOTES and len(self._pitch_classes) >= _FEWEST_PITCHES:
            self._choose()

    def _choose(self) -> None:
        fits = self._fits.reshape(len(_MODES), 12, STEPS).max(axis=2)
        fits[_MODES.index("minor")] -= _MINOR_COST
        if self.key is not None:
            fits[_MODES.index(self.key.mode), self.key.tonic] += _CHANGE_MARGIN
        mode, tonic = divmod(int(fits.argmax()), 12)
        self.key = Key.on(tonic, _MODES[mode])


def _weight(length_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Long notes say more about the key, but not in proportion."""
    return np.sqrt(np.clip(length_s / 0.4, 0, 4))
