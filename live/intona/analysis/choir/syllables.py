"""A part's onset cue. A choir's spectrum says little about one singer, but their own level does."""

from collections import deque

_MEMORY_FRAMES = 24
_RECOVERY_FRAMES = 7
_FULL_DIP_DB = 10.0
_SAME_NOTE_SEMITONES = 1.0


class Syllables:
    """From 0 to 1: the level has just come back from a dip on one pitch, as it does after a consonant."""

    def __init__(self) -> None:
        self._levels_db: deque[float] = deque(maxlen=_MEMORY_FRAMES)
        self._midi = 0.0

    def push(self, midi: float, level_db: float) -> float:
        if not midi or abs(midi - self._midi) > _SAME_NOTE_SEMITONES:
            self._levels_db.clear()
        self._midi = midi
        self._levels_db.append(level_db)
        if len(self._levels_db) < _MEMORY_FRAMES:
            return 0.0
        levels_db = list(self._levels_db)
        dip_db = min(level_db, max(levels_db[:-_RECOVERY_FRAMES])) - min(levels_db[-_RECOVERY_FRAMES:])
        return min(max(dip_db / _FULL_DIP_DB, 0.0), 1.0)
