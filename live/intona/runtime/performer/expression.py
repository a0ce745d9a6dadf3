"""How a note is sung, beside its pitch: how loud, how bright, and whether on a new syllable."""

import math
from collections import deque

from intona.analysis.notes.trigger import CueFrame
from intona.model.units import SILENCE_DB, db_to_power, power_to_db
from intona.model.velocity import USUAL_VELOCITY, VELOCITY_PER_DB, velocity

_MEMORY_NOTES = 30
_WIDEST_DB = 15.0  # a note further from the usual level than this drags that level along
_FEWEST_FRAMES = 8  # a shorter note is no measure of the singer
# At a note-on the level is still rising, by about this much for each dB that the last frame added.
_RISE_FACTOR, _MOST_RISE_DB, _RISE_DB = 0.8, 8.0, 1.0
_LAST_NOTE_SHARE, _PHRASE_GAP_S = 0.3, 0.3

_USUAL_LOUDNESS = USUAL_VELOCITY + 16
_DARK_HZ, _BRIGHT_HZ = 450.0, 2000.0
_BRIGHTNESS_RATE = 0.3

_SYLLABLE_FRAMES = 12
_SYLLABLE_DIP_DB, _SYLLABLE_OCTAVES = 5.0, 0.6


class Expression:
    """Levels are taken against the mean of the last few dozen notes, so the microphone's gain drops out."""

    def __init__(self) -> None:
        self._frames: deque[CueFrame] = deque(maxlen=_SYLLABLE_FRAMES)
        self._usual_db = SILENCE_DB
        self._notes = self._note_frames = 0
        self._note_power = 0.0
        self._last_note_db, self._last_note_s = SILENCE_DB, -math.inf
        self._brightness = 0.5

    def push(self, frame: CueFrame, is_in_note: bool) -> None:
        self._frames.append(frame)
        if not frame.cue.voiced:
            return
        if frame.brightness_hz:
            share = math.log(frame.brightness_hz / _DARK_HZ) / math.log(_BRIGHT_HZ / _DARK_HZ)
            self._brightness += (_BRIGHTNESS_RATE if is_in_note else 1) * (share - self._brightness)
        if is_in_note:
            self._note_frames += 1
            self._note_power += db_to_power(frame.level_db)
            if not self._notes:
                self._usual_db = power_to_db(self._note_power / self._note_frames)

    def start_note(self) -> int:
        """Its velocity, from the level that it is likely to have."""
        frame, before = self._frames[-1], self._frames[max(0, len(self._frames) - 2)]
        rise_db = min(max(frame.level_db - before.level_db, 0.0), _MOST_RISE_DB)
        level_db = frame.level_db + _RISE_FACTOR * rise_db + _RISE_DB
        if frame.decided_s - self._last_note_s < _PHRASE_GAP_S:
            level_db += _LAST_NOTE_SHARE * (self._last_note_db - level_db)
        if not self._notes:
            self._usual_db = level_db
        return velocity(level_db, self._usual_db)

    def end_note(self) -> None:
        if self._note_frames >= _FEWEST_FRAMES:
            level_db = power_to_db(self._note_power / self._note_frames)
            self._notes = min(self._notes + 1, _MEMORY_NOTES)
            usual_db = self._usual_db + (level_db - self._usual_db) / self._notes
            self._usual_db = min(max(usual_db, level_db - _WIDEST_DB), level_db + _WIDEST_DB)
            self._last_note_db, self._last_note_s = level_db, self._frames[-1].decided_s
        self._note_frames, self._note_power = 0, 0.0

    @property
    def loudness(self) -> int:
        """For a controller: velocity's slope, with more room below, so that a note can fade to nothing."""
        return _seven_bits(_USUAL_LOUDNESS + VELOCITY_PER_DB * (self._frames[-1].level_db - self._usual_db))

    @property
    def brightness(self) -> int:
        return _seven_bits(127 * self._brightness)

    @property
    def is_new_syllable(self) -> bool:
        """Whether a consonant just went by: a gap in the voice, a dip in level, or a change of colour."""
        if not all(frame.cue.voiced for frame in self._frames):
            return True
        levels_db = [frame.level_db for frame in self._frames]
        dip_db = max(levels_db[: levels_db.index(min(levels_db)) + 1]) - min(levels_db)
        colours_hz = [frame.brightness_hz for frame in self._frames]
        return dip_db > _SYLLABLE_DIP_DB or max(colours_hz) > min(colours_hz) * 2**_SYLLABLE_OCTAVES


def _seven_bits(value: float) -> int:
    return min(127, max(0, round(value)))
