"""Rules that read the trigger's cues from a live contour.

While a note is finding its pitch, the cue is the pitch of the moment, carried on along its trend. Once it has
arrived, the cue is a mean over one period of vibrato, until an onset comes or the voice goes where it has not
lately been.
"""

import math

import numpy as np

from intona.analysis.notes.fitted import fitted
from intona.analysis.notes.trigger import Cue
from intona.dsp.kernel import kernel
from intona.model.units import HOP_S, SILENCE_DB, Frames

TRENDS, FEATURES = 8, 13

# Times are in frames, pitches in semitones.
_VIBRATO_PERIOD = 18
_MEMORY, _TOO_RECENT = 28, 6  # "lately" lies between these ages
_NEAR_MEAN, _NEAR_LATELY = 0.5, 0.3
_AREA, _YOUNG_AREA = 0.012, 0.035  # semitone seconds beyond those margins, that make a new note
_LEAST_SWING, _WIDEST_SWING = 0.4, 1.3
_ARRIVING = 15  # for this long after the first steady frame, the pitch is expected to move on
_STEADY = 0.7  # a confidence
_NEW_SYLLABLE = 0.4  # an onset strength
_PEAK_FALL_DB = 0.1
# The state: frames since the voice began and since the note was steady, and at its end the last four levels.
_AGE, _HELD, _STRAYED, _ONSET, _PEAK_DB, _LEVELS_DB = range(6)


class CueRules:
    """`tools.fit.rules` weighs the `terms` of each frame.

    The first `TRENDS` of them give the way that the pitch has still to go, and the rest the confidence.
    """

    def __init__(self) -> None:
        self._weights = np.array(fitted("trend") + fitted("confidence"), float)
        self._pitches = np.zeros(_MEMORY)
        self._state = np.zeros(_LEVELS_DB + 4)
        self._state[_PEAK_DB:] = SILENCE_DB
        self.terms = np.zeros(TRENDS + FEATURES)

    def push(self, midi: float, reliability: float, level_db: float, onset: float) -> Cue:
        # Always floats: another type would compile the kernel again, in the middle of a song.
        frame = float(midi), float(reliability), float(level_db), float(onset)
        settling, confidence = _read(self._pitches, self._state, self._weights, self.terms, *frame)
        return Cue(onset, midi > 0, settling, confidence)


@kernel
def _read(
    memory: Frames,
    state: Frames,
    weights: Frames,
    terms: Frames,
    midi: float,
    reliability: float,
    level_db: float,
    onset: float,
) -> tuple[float, float]:
    _shift_in(memory, midi)
    _shift_in(state[_LEVELS_DB:], level_db)
    state[_PEAK_DB] = max(state[_PEAK_DB] - _PEAK_FALL_DB, level_db if midi else SILENCE_DB)
    is_new_syllable, state[_ONSET] = onset >= _NEW_SYLLABLE > state[_ONSET], onset
    if not midi:
        state[_AGE] = state[_HELD] = 0.0
        return 0.0, 0.0
    state[_AGE] = min(state[_AGE] + 1, _MEMORY)
    pitches = memory[: int(state[_AGE])]
    if len(pitches) < _VIBRATO_PERIOD and _has_swung_back(pitches):
        state[_HELD] = _VIBRATO_PERIOD
    elif is_new_syllable or (state[_HELD] and _has_left(pitches, state)):
        state[_HELD] = state[_STRAYED] = 0.0
    mean = _mean(pitches[: min(int(state[_HELD]) + 1, _VIBRATO_PERIOD)])
    _trends(pitches, state[_HELD], mean, terms)
    settling = midi + _dot(weights[:TRENDS], terms) if state[_HELD] < _ARRIVING else mean
    _features(pitches, state, settling, reliability, terms[TRENDS:])
    confidence = 1 / (1 + math.exp(-_dot(weights[TRENDS:], terms[TRENDS:])))
    if state[_HELD] or confidence >= _STEADY:
        state[_HELD] += 1
    return settling, confidence


@kernel
def _has_left(pitches: Frames, state: Frames) -> bool:
    """`pitches`, here and below, are those since the voice began, latest first."""
    midi, held, lately = pitches[0], int(state[_HELD]), pitches[_TOO_RECENT:]
    is_young = held < _MEMORY or len(lately) == 0
    before = pitches[: min(held + 1, _VIBRATO_PERIOD)] if is_young else lately[:_VIBRATO_PERIOD]
    beyond = abs(midi - _mean(before)) - _NEAR_MEAN
    if len(lately):
        low, high = _extent(lately)
        beyond = min(beyond, max(midi - high, low - midi) - _NEAR_LATELY)
    state[_STRAYED] = state[_STRAYED] + beyond * HOP_S if beyond > 0 else 0.0
    return state[_STRAYED] >= (_YOUNG_AREA if is_young else _AREA)


@kernel
def _has_swung_back(pitches: Frames) -> bool:
    """Away from the first pitch and back again, as vibrato does that starts with the note."""
    midi, first = pitches[0], pitches[-1]
    low, high = _extent(pitches)
    swing = max(high - max(first, midi), min(first, midi) - low)
    return swing > _LEAST_SWING and max(swing, abs(midi - first)) < _WIDEST_SWING


@kernel
def _trends(pitches: Frames, held: float, mean: float, trends: Frames) -> None:
    """All 0 once the note has arrived."""
    arriving, steady = held < _ARRIVING, held > 0
    for n, age in enumerate((1, 3, 7)):
        trends[n] = arriving * math.tanh(_moved(pitches, age))
        trends[3 + n] = steady * trends[n]
    trends[6] = trends[1] / len(pitches)
    trends[7] = arriving * (mean - pitches[0])


@kernel
def _features(pitches: Frames, state: Frames, settling: float, reliability: float, features: Frames) -> None:
    level_db, age = state[_LEVELS_DB], len(pitches)
    rise = (level_db - state[-1]) / 6
    features[0], features[1], features[2], features[3] = 1.0, age == 1, age == 2, 1 / age
    features[4] = math.sqrt(min(1.0, abs(_moved(pitches, 1))))
    features[5] = math.sqrt(min(2.0, abs(_moved(pitches, 2))))
    features[6] = math.sqrt(min(4.0, abs(_moved(pitches, 5))))
    features[7] = 4 * (settling - math.floor(settling + 0.5)) ** 2
    features[8] = math.sqrt(min(1.0, max(0.0, 1 - reliability)))
    features[9] = min(30.0, state[_PEAK_DB] - level_db) / 10
    features[10], features[11] = min(1.0, max(0.0, rise)), min(1.0, max(0.0, -rise))
    features[12] = state[_ONSET]


@kernel
def _moved(pitches: Frames, age: int) -> float:
    return pitches[0] - pitches[min(age, len(pitches) - 1)]


@kernel
def _shift_in(values: Frames, latest: float) -> None:
    for n in range(len(values) - 1, 0, -1):
        values[n] = values[n - 1]
    values[0] = latest


@kernel
def _mean(values: Frames) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@kernel
def _extent(values: Frames) -> tuple[float, float]:
    low = high = values[0]
    for value in values:
        low, high = min(low, value), max(high, value)
    return low, high


@kernel
def _dot(weights: Frames, terms: Frames) -> float:
    total = 0.0
    for n in range(len(weights)):
        total += weights[n] * terms[n]
    return total
