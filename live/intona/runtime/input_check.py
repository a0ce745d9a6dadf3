"""Watching the input for what a singer should put right."""

import math

import numpy as np

from intona.devices.audio.ring import Block, Cursor
from intona.devices.audio.source import Source
from intona.model.units import SILENCE_DB, power_to_db

METER_FALL_DB_PER_S = 40.0

_CLIPPED = 0.99
_CLIPPED_SAMPLES = 3
_AUDIBLE = 10 ** (-60 / 20)
_ZEROS_S = 1.0
_QUIET_S = 5.0
_SHOWN_S = 2.0


class InputCheck:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._time_s = self._audible_s = 0.0
        self._clipped_s = self._lost_s = -math.inf
        self._only_zeros = True

    def hear(self, block: Block) -> None:
        self._time_s += len(block) / self._source.sample_rate
        size = np.abs(block)
        peak = size.max()
        self._only_zeros &= peak == 0
        if peak > _AUDIBLE:
            self._audible_s = self._time_s
        if peak >= _CLIPPED and np.count_nonzero(size >= _CLIPPED) >= _CLIPPED_SAMPLES:
            self._clipped_s = self._time_s

    def lose(self, frames: int) -> None:
        self._time_s += frames / self._source.sample_rate
        self._lost_s = self._audible_s = self._time_s

    @property
    def warning(self) -> str | None:
        if self._time_s - self._lost_s < _SHOWN_S:
            return "Audio was lost: the computer fell behind."
        if self._time_s - self._clipped_s < _SHOWN_S:
            return "Clipping. Turn the gain down, or step back."
        if self._only_zeros and self._time_s >= _ZEROS_S:
            return f"Only zeros are coming in. {self._source.silence_advice}"
        if self._time_s - self._audible_s >= _QUIET_S:
            return "Silence. If you are singing, turn the gain up."
        return None


class LevelMeter(InputCheck):
    """The level of a source that has started, and that nothing else reads."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._cursor = Cursor(source.heard, source.sample_rate)
        self.level_db = SILENCE_DB

    def listen(self, length_s: float) -> bool:
        """False once the audio has ended."""
        source = self._source
        while source.heard.written - self._cursor.position < length_s * source.sample_rate:
            if not source.wait():
                return False
        if len(block := np.nan_to_num(self._cursor.take()[1])):
            self.hear(block)
            fallen_db = self.level_db - METER_FALL_DB_PER_S * length_s
            self.level_db = max(power_to_db(float(block.var(axis=0).max())), fallen_db)
        return True
