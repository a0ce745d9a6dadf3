"""SiPTH's voicing (Molina et al. 2015, §II-B and §III): chroma contours, each judged whole by a small tree.

Departures from the paper: level is taken above the noise floor, so that gain does not matter; and a frame
waits only so long for its verdict, which then rests on its contour so far.
"""

import math
from collections import deque
from statistics import median

from intona.analysis.notes.fitted import fitted
from intona.analysis.notes.hysteresis import chroma_gap
from intona.config import Config
from intona.model.units import HOP_S, to_frames

_PERIODIC = 0.4  # an aperiodicity
_MEMORY = 200  # frames of a contour whose median level counts


class _Contour:
    def __init__(self) -> None:
        self._run = self._longest_run = 0
        self._heights_db: deque[float] = deque(maxlen=_MEMORY)

    def add(self, aperiodicity: float, above_floor_db: float) -> None:
        self._run = self._run + 1 if aperiodicity < _PERIODIC else 0
        self._longest_run = max(self._longest_run, self._run)
        self._heights_db.append(above_floor_db)

    def is_voiced(self) -> bool:
        short, long, loud_db = fitted("voicing_tree")
        return self._longest_run >= long or (
            self._longest_run >= short and median(self._heights_db) >= loud_db
        )


class ChromaVoicing:
    """Raw pitches in; `lag` frames later, their three-point median out, or 0 where unvoiced."""

    def __init__(self, config: Config) -> None:
        self.lag = 1 + to_frames(config.voicing.hold_s)
        self._gap = config.notes.jump_cents / 100
        self._silence_db = config.voicing.silence_db
        self._rise_db, self._floor_db = config.voicing.floor_rise_db_per_s * HOP_S, math.inf
        self._raw = deque([(0.0, 1.0, 0.0)], maxlen=3)  # pitch, aperiodicity, level above the floor
        self._contour, self._last = _Contour(), 0.0
        self._waiting: deque[tuple[float, _Contour]] = deque()

    def push(self, midi: float, aperiodicity: float, level_db: float) -> float | None:
        self._floor_db = min(level_db, self._floor_db + self._rise_db)
        self._take(midi if level_db > self._silence_db else 0.0, aperiodicity, level_db - self._floor_db)
        return self._verdict() if len(self._waiting) >= self.lag else None

    def flush(self) -> list[float]:
        self._take(0.0, 1.0, 0.0)
        return [self._verdict() for _ in range(len(self._waiting))]

    def _take(self, midi: float, aperiodicity: float, above_floor_db: float) -> None:
        self._raw.append((midi, aperiodicity, above_floor_db))
        if len(self._raw) < 3:
            return
        smooth = sorted(frame[0] for frame in self._raw)[1]
        if not (smooth and self._last) or chroma_gap(smooth, self._last) >= self._gap:
            self._contour = _Contour()
        self._contour.add(*self._raw[1][1:])
        self._waiting.append((smooth, self._contour))
        self._last = smooth

    def _verdict(self) -> float:
        midi, contour = self._waiting.popleft()
        return midi if contour.is_voiced() else 0.0
