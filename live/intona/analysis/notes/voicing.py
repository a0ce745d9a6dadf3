"""What level says about whether anybody sings, whatever the microphone's gain."""

import math

import numpy as np

from intona.config.melody import VoicingConfig
from intona.dsp.kernel import kernel
from intona.model.units import HOP_S, SILENCE_DB, Frames

_SURELY_SUNG = 0.9  # a reliability
_DB_PER_NAT = 2.0
_ROOM_RISE_DB, _ROOM_FALL_DB = 0.15, 0.3  # in a frame: the room's level settles just under its median
_PEAK, _ROOM = 0, 1


class LevelVoicing:
    """A chance of voice for the tracker.

    It is nil in silence; low far below the recent singing, where echoes are; and lower at the room's own
    level, where fans and hum are, though never so low that a clear tone is lost.
    """

    latency_s = 0.0

    def __init__(self, config: VoicingConfig) -> None:
        fall_db = config.peak_fall_db_per_s * HOP_S
        settings = config.silence_db, fall_db, config.below_peak_db, config.above_room_db, config.bias
        self._settings = np.array(settings, float)
        self._followed_db = np.array([SILENCE_DB, math.nan])

    def push(self, levels: Frames, candidates: Frames) -> Frames:
        """`levels` has the level in dB in its first column."""
        chance = np.empty(len(levels))
        _weigh(levels, candidates, self._followed_db, self._settings, chance)
        return chance


@kernel
def _weigh(levels: Frames, candidates: Frames, followed_db: Frames, settings: Frames, chance: Frames) -> None:
    silence_db, fall_db, below_peak_db, above_room_db, bias = settings
    for n in range(len(chance)):
        level_db, peak_db, room_db = levels[n, 0], followed_db[_PEAK] - fall_db, followed_db[_ROOM]
        if math.isnan(room_db):
            room_db = level_db
        if candidates[n, 0, 1] >= _SURELY_SUNG:
            peak_db = max(peak_db, level_db)
        else:
            room_db += min(_ROOM_RISE_DB, max(-_ROOM_FALL_DB, level_db - room_db))
        followed_db[_PEAK], followed_db[_ROOM] = max(peak_db, SILENCE_DB), room_db
        short_db = max(0.0, peak_db - below_peak_db - level_db)
        short_db += min(above_room_db, max(0.0, room_db + above_room_db - level_db))
        odds = math.exp(bias - short_db / _DB_PER_NAT)
        chance[n] = odds / (1 + odds) if level_db > silence_db else 0.0
