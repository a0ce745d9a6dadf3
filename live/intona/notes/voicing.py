"""What level says about whether anybody sings, whatever the microphone's gain."""

import math

import numpy as np

from intona.config.melody import VoicingConfig
from intona.kernel import kernel
from intona.units import HOP_S, SILENCE_DB, Frames

_SURELY_SUNG = 0.85  # a reliability
_DB_PER_NAT = 2.0


class LevelVoicing:
    """A chance of voice for the tracker: low in silence, and far below the recent singing, as echoes are."""

    latency_s = 0.0

    def __init__(self, config: VoicingConfig) -> None:
        fall_db = config.peak_fall_db_per_s * HOP_S
        self._settings = np.array([config.silence_db, fall_db, config.below_peak_db, config.bias])
        self._peak_db = SILENCE_DB

    def push(self, levels: Frames, candidates: Frames) -> Frames:
        """`levels` has the level in dB in its first column."""
        chance = np.empty(len(levels))
        self._peak_db = _weigh(levels, candidates, self._peak_db, self._settings, chance)
        return chance


@kernel
def _weigh(levels: Frames, candidates: Frames, peak_db: float, settings: Frames, chance: Frames) -> float:
    silence_db, fall_db, below_peak_db, bias = settings[0], settings[1], settings[2], settings[3]
    for n in range(len(chance)):
        level_db = levels[n, 0]
        peak_db = max(peak_db - fall_db, level_db if candidates[n, 0, 1] >= _SURELY_SUNG else SILENCE_DB)
        odds = math.exp(bias - max(0.0, peak_db - below_peak_db - level_db) / _DB_PER_NAT)
        chance[n] = odds / (1 + odds) if level_db > silence_db else 0.0
    return peak_db
