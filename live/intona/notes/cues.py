"""Rules that read the trigger's cues from a live contour."""

from collections import deque

from intona.notes.trigger import SILENT, Cue

_RECENT = 3
_STEADY_ST = 0.3


class CueRules:
    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=_RECENT)

    def push(self, midi: float, reliability: float, level_db: float, onset: float) -> Cue:
        if not midi:
            self._recent.clear()
            return SILENT
        self._recent.append(midi)
        spread = max(self._recent) - min(self._recent)
        steadiness = 1 / (1 + (spread / _STEADY_ST) ** 2) if len(self._recent) == _RECENT else 0.0
        return Cue(onset, True, midi, steadiness)
