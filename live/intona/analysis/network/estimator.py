"""The network as a stage: samples in, a row of candidates and cues for each frame out."""

import math

import numpy as np

from intona.analysis.network import shape
from intona.analysis.network.features import (
    BINS,
    BINS_PER_SEMITONE,
    FRAME_FEATURES,
    HOP,
    LONG,
    LOWEST_MIDI,
    PITCH_FEATURES,
    RATE_HZ,
    FeatureState,
    brightness_hz,
    extract,
    feature_state,
)
from intona.analysis.network.fine import LONGEST, fine_midi, fine_work
from intona.analysis.network.forward import NetworkState, forward, highest, network_state, sigmoid, softmax
from intona.analysis.network.habit import HabitState, habit_state, remember, weigh
from intona.analysis.network.key import read_key
from intona.analysis.network.weights import FOLDER, HabitWeights, Weights, load_habit_weights, load_weights
from intona.config.network import NetworkConfig
from intona.dsp.frames import Framer
from intona.dsp.kernel import kernel
from intona.model.units import SILENCE_DB, Frames, Samples, hz_to_midi

CANDIDATES = 3
SETTLED_LAG = shape.SETTLED_DELAY - shape.LIVE_DELAY
"""How many frames older a row's settled columns are than its live ones."""

# The columns of a row. Candidates are pairs of MIDI number and probability.
LIVE, SETTLED = 0, 2 * CANDIDATES
LIVE_VOICED, SETTLED_VOICED, ONSET, OFFSET, IN_NOTE = range(4 * CANDIDATES, 4 * CANDIDATES + 5)
LEVEL_DB, KEY_MIDI, KEY_CONFIDENCE, FRESH, SOUNDING, AGE_S = range(IN_NOTE + 1, IN_NOTE + 7)
NEAR, BRIGHTNESS_HZ, COLUMNS = range(AGE_S + 1, AGE_S + 4)

_SPAN = shape.SETTLED_DELAY * HOP + LONGEST // 2
_FRESH_AGES = 7  # a note is fresh for its first 120 ms
_WORTH_REFINING = 0.02


class Ear:
    rate_hz = RATE_HZ

    def __init__(self, config: NetworkConfig, a4_hz: float = 440.0) -> None:
        # The last moves the HMM's even odds to the configured chance.
        self._settings = (
            config.window_s,
            config.silence_db,
            config.habit,
            hz_to_midi(a4_hz) - 69,
            math.log(1 / config.voiced - 1),
        )
        self._weights = load_weights(FOLDER / f"{config.weights}.npz")
        self._habit_weights = load_habit_weights(FOLDER / f"{config.weights}.habit.npz")
        self._features, self._fine, self._habit = feature_state(), fine_work(), habit_state()
        self._network = network_state(shape.WIDTHS[config.weights])
        self._framer = Framer(_SPAN, ahead=shape.LIVE_DELAY * HOP)
        self.needed = self._framer.needed
        self._steps = 0

    def push(self, samples: Samples) -> Frames:
        span, count = self._framer.push(samples)
        rows = np.zeros((count, COLUMNS))
        states = self._features, self._network, self._fine, self._habit
        _listen(span, self._steps, self._weights, self._habit_weights, *states, *self._settings, rows)
        self._steps += count
        return rows


def candidates(rows: Frames, column: int) -> Frames:
    """(frames, CANDIDATES, 2), from `LIVE` or `SETTLED`."""
    return rows[:, column : column + 2 * CANDIDATES].copy().reshape(-1, CANDIDATES, 2)


@kernel
def _listen(
    span: Samples,
    first_step: int,
    weights: Weights,
    habit_weights: HabitWeights,
    features: FeatureState,
    network: NetworkState,
    fine: Samples,
    habit: HabitState,
    window_s: float,
    silence_db: float,
    habit_say: float,
    sharp_st: float,
    voiced_bias: float,
    rows: Frames,
) -> None:
    by_pitch, frame = np.empty((BINS, PITCH_FEATURES), np.float32), np.empty(FRAME_FEATURES, np.float32)
    odds, logits = (
        np.empty((shape.PITCH_OUTPUTS, BINS), np.float32),
        np.empty(shape.FRAME_OUTPUTS, np.float32),
    )
    for n in range(len(rows)):
        audio, row = span[n * HOP : n * HOP + _SPAN], rows[n]
        extract(audio[_SPAN - LONG :], features, by_pitch, frame)
        forward(first_step + n, by_pitch, frame, weights, network, odds, logits)
        for output in range(shape.PITCH_OUTPUTS):
            softmax(odds[output])
        logits[shape.LIVE_VOICED] += voiced_bias
        logits[shape.SETTLED_VOICED] += voiced_bias
        for flag in range(shape.REST):
            row[LIVE_VOICED + flag] = sigmoid(logits[flag])
        ages, key_odds = logits[shape.REST :], odds[shape.KEY]
        read_age(ages, row)
        remember(key_odds, row[SOUNDING], row[FRESH], habit)
        weigh(key_odds, ages, habit_weights, habit_say, habit)
        row[KEY_MIDI], row[KEY_CONFIDENCE] = read_key(key_odds, sharp_st)
        for i in range(BINS):
            row[NEAR] += key_odds[i] * (abs(LOWEST_MIDI + i / BINS_PER_SEMITONE - row[KEY_MIDI]) <= 1.5)
        row[BRIGHTNESS_HZ] = brightness_hz(frame)
        row[LEVEL_DB] = _level_db(audio, _SPAN - shape.LIVE_DELAY * HOP)
        if row[LEVEL_DB] < silence_db:
            row[SOUNDING] = 0
        for output, column, voiced, delay in (
            (shape.LIVE_PITCH, LIVE, LIVE_VOICED, shape.LIVE_DELAY),
            (shape.SETTLED_PITCH, SETTLED, SETTLED_VOICED, shape.SETTLED_DELAY),
        ):
            centre = _SPAN - delay * HOP
            if _level_db(audio, centre) < silence_db:
                row[voiced] = 0
            for k in range(column, column + 2 * CANDIDATES, 2):
                row[k], row[k + 1] = _take_peak(odds[output])
            if row[voiced] > _WORTH_REFINING:
                row[column] = fine_midi(audio, centre, row[column], window_s, fine)


@kernel
def _level_db(audio: Samples, centre: int) -> float:
    piece, total = audio[centre - 2 * HOP : centre + 2 * HOP], np.float32(0)
    for n in range(len(piece)):
        total += piece[n] * piece[n]
    return max(SILENCE_DB, 10 * math.log10(total / len(piece) + 1e-30))


@kernel
def _take_peak(odds: Samples) -> tuple[float, float]:
    """The centre of the bins around the highest, as a MIDI number, and their mass. Clears them."""
    best = highest(odds)
    mass = moment = 0.0
    for i in range(max(best - 1, 0), min(best + 2, BINS)):
        mass += odds[i]
        moment += odds[i] * i
        odds[i] = 0
    return LOWEST_MIDI + moment / mass / BINS_PER_SEMITONE if mass > 1e-4 else 0.0, mass


@kernel
def read_age(logits: Samples, row: Frames) -> None:
    """Turns the logits into odds, and fills in the row's columns about the present note."""
    softmax(logits)
    row[SOUNDING] = 1 - logits[0]
    for age in range(_FRESH_AGES):
        row[FRESH] += logits[1 + age]
        row[AGE_S] += logits[1 + age] * (age - 0.5) * shape.AGE_STEP_S
    row[AGE_S] /= row[FRESH] + 1e-9
