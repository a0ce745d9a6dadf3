"""Rules that read the trigger's cues from a live contour.

While a note is finding its pitch, the cue is the pitch of the moment. From its first steady frame the cue is
a mean over one period of vibrato, until an onset comes or the voice goes where it has not lately been.
"""

import math
from operator import mul

from intona.notes.fitted import fitted
from intona.notes.trigger import SILENT, Cue
from intona.units import HOP_S, SILENCE_DB

# Times are in frames, pitches in semitones.
_VIBRATO_PERIOD = 18
_MEMORY, _TOO_RECENT = 28, 6  # "lately" lies between these ages
_NEAR_MEAN, _NEAR_LATELY = 0.5, 0.3
_AREA, _YOUNG_AREA = 0.012, 0.035  # semitone seconds beyond those margins, that make a new note
_LEAST_SWING, _WIDEST_SWING = 0.4, 1.3
_STEADY = 0.7  # a confidence
_NEW_SYLLABLE = 0.4  # an onset strength
_PEAK_FALL_DB = 0.1
_ARRIVING = 15  # for this long after the first steady frame, the pitch is expected to move on


class CueRules:
    """`tools.fit_rules` weighs `trends` into the way still to go, and `features` into the confidence."""

    def __init__(self) -> None:
        self._trend_weights, self._weights = fitted("trend"), fitted("confidence")
        self._pitches: list[float] = []  # since the voice began
        self._levels_db = [SILENCE_DB] * 4
        self._peak_db = SILENCE_DB
        self._held = 0  # frames since the note was first steady
        self._area = self._onset = 0.0
        self.trends: tuple[float, ...] = ()
        self.features: tuple[float, ...] = ()

    def push(self, midi: float, reliability: float, level_db: float, onset: float) -> Cue:
        pitches = self._pitches
        self._levels_db = [*self._levels_db[1:], level_db]
        self._peak_db = max(self._peak_db - _PEAK_FALL_DB, level_db if midi else SILENCE_DB)
        is_new_syllable, self._onset = onset >= _NEW_SYLLABLE > self._onset, onset
        if not midi:
            pitches.clear()
            self._held = 0
            return Cue(onset, False, 0.0, 0.0) if onset else SILENT
        pitches.append(midi)
        del pitches[:-_MEMORY]
        if len(pitches) < _VIBRATO_PERIOD and self._has_swung_back():
            self._held = _VIBRATO_PERIOD
        elif is_new_syllable or (self._held and self._has_left(midi)):
            self._held, self._area = 0, 0.0
        self.trends = self._trends() if self._held < _ARRIVING else ()
        settling = midi + sum(map(mul, self._trend_weights, self.trends)) if self.trends else self._mean()
        self.features = self._describe(settling, reliability)
        confidence = 1 / (1 + math.exp(-sum(map(mul, self._weights, self.features))))
        if self._held or confidence >= _STEADY:
            self._held += 1
        return Cue(onset, True, settling, confidence)

    def _mean(self) -> float:
        recent = self._pitches[-min(self._held + 1, _VIBRATO_PERIOD) :]
        return sum(recent) / len(recent)

    def _has_left(self, midi: float) -> bool:
        is_young = self._held < _MEMORY
        before = self._pitches[-_VIBRATO_PERIOD - _TOO_RECENT : -_TOO_RECENT]
        beyond = (
            abs(midi - (self._mean() if is_young or not before else sum(before) / len(before))) - _NEAR_MEAN
        )
        if beyond > 0 and (lately := self._pitches[:-_TOO_RECENT]):
            beyond = min(beyond, max(midi - max(lately), min(lately) - midi) - _NEAR_LATELY)
        self._area = self._area + beyond * HOP_S if beyond > 0 else 0.0
        return self._area >= (_YOUNG_AREA if is_young else _AREA)

    def _has_swung_back(self) -> bool:
        """Away from the first pitch and back again, as vibrato does that starts with the note."""
        first, midi = self._pitches[0], self._pitches[-1]
        swing = max(max(self._pitches) - max(first, midi), min(first, midi) - min(self._pitches))
        return swing > _LEAST_SWING and max(swing, abs(midi - first)) < _WIDEST_SWING

    def _trends(self) -> tuple[float, ...]:
        pitches = self._pitches
        midi, age = pitches[-1], len(pitches)
        step, slope, rise = (math.tanh(midi - pitches[-back:][0]) for back in (2, 4, 8))
        steady = 1.0 if self._held else 0.0
        return (
            step,
            slope,
            rise,
            step * steady,
            slope * steady,
            rise * steady,
            slope / age,
            steady * (self._mean() - midi),
        )

    def _describe(self, settling: float, reliability: float) -> tuple[float, ...]:
        pitches, levels_db = self._pitches, self._levels_db
        midi, age = pitches[-1], len(pitches)
        rise_db = levels_db[-1] - levels_db[0]
        return (
            1.0,
            age == 1,
            age == 2,
            1 / age,
            min(1.0, abs(midi - pitches[-2:][0])) ** 0.5,
            min(2.0, abs(midi - pitches[-3:][0])) ** 0.5,
            min(4.0, abs(midi - pitches[-6:][0])) ** 0.5,
            abs(settling - round(settling)) ** 2 * 4,
            min(1.0, max(0.0, 1 - reliability)) ** 0.5,
            min(30.0, self._peak_db - levels_db[-1]) / 10,
            min(1.0, max(0.0, rise_db / 6)),
            min(1.0, max(0.0, -rise_db / 6)),
            self._onset,
        )
