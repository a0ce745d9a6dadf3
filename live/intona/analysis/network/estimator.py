"""The two networks as one stage: samples in, a row of candidates and cues for each frame out."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from intona.analysis.network import pitch_stage, shape
from intona.analysis.network.features import BINS_PER_SEMITONE, LOWEST_MIDI, RATE_HZ
from intona.analysis.network.key import KEYS, read_key
from intona.analysis.network.layers import sigmoid, softmax
from intona.analysis.network.note_inputs import CLEARLY_PERIODIC, KEY_PERIODICITY
from intona.analysis.network.note_network import NoteState, forward, note_state
from intona.analysis.network.pitch_stage import CANDIDATES, PitchStage
from intona.analysis.network.weights import FOLDER, NoteWeights, load_note_weights
from intona.analysis.notes.odds import AGES_S
from intona.config import Config
from intona.dsp.kernel import in_place_kernel, subroutine
from intona.model.units import HOP_S, Frames, Samples, hz_to_midi

# How many frames older than a row's live columns are its settled pitch, and the bounds of its notes.
SETTLED_LAG, NOTE_LAG = shape.SETTLED_DELAY - shape.LIVE_DELAY, shape.NOTE_DELAY - shape.LIVE_DELAY

_FRESH_AGES = 7  # a note is new for its first 120 ms
_SHORTEST_S = 0.06  # and at least this much younger than the one before
# It takes a few periods to tell mains buzz from a bass, so a new sound at 60, 100 or 120 Hz waits for them.
# And no key is sent while the pitch lies exactly there, which a voice's does only in passing.
_MAINS_MIDI, _BUZZ_ST, _BUZZ_S, _ON_MAINS_ST = (34.506, 43.350, 46.506), 0.6, 0.075, 0.025
_TONE_S, _CERTAIN = 0.255, 20.0  # the last is a logit
# What is kept from frame to frame: the ages of the last note announced and of the present sound; for how long
# the pitch has been steady, how long ago a tone was last held, and the last pitch.
_NOTE_AGE_S, _SOUND_AGE_S, _STEADY_S, _SINCE_TONE_S, _LAST_MIDI = range(5)


class Frame(msgspec.Struct, gc=False):
    """The columns of a row that follow its live and settled candidates."""

    level_db: float
    brightness_hz: float
    voiced: float
    settled_voiced: float
    onset: float
    offset: float
    in_note: float
    sounding: float
    fresh: float  # the chance that a note has begun which has not been announced yet
    age_s: float
    key_midi: float
    key_confidence: float
    near_confidence: float
    new: float  # the chance that the note has any of the ages of a new one


FRAME = 4 * CANDIDATES
_FIELDS = Frame.__struct_fields__
VOICED, SETTLED_VOICED = (FRAME + _FIELDS.index(name) for name in ("voiced", "settled_voiced"))
# Then come the lowest of some keys, the chance of each, and the chance of each age of a new note.
LOWEST_KEY = FRAME + len(_FIELDS)
AGES = LOWEST_KEY + 1 + KEYS
_COLUMNS = AGES + len(AGES_S)


class _Settings(NamedTuple):
    silence_db: float
    voiced_bias: float  # moves the HMM's even odds to the configured chance
    onset_threshold: float
    sharp_st: float
    lowest_midi: float
    highest_midi: float
    holds_tones: bool  # in a band, a steady tone is an instrument


class NetworkEstimator:
    rate_hz = RATE_HZ

    def __init__(self, config: Config) -> None:
        network, name = config.network, config.network.weights
        settings = _Settings(
            float(network.silence_db),
            math.log(1 / network.voiced - 1),
            float(config.trigger.onset_threshold),
            hz_to_midi(config.a4_hz) - 69,
            hz_to_midi(config.pitch.min_hz),
            hz_to_midi(config.pitch.max_hz),
            name == "solo",
        )
        weights = FOLDER / f"{name}.pitch.npz"
        self.pitch = PitchStage(weights, shape.WIDTHS[name], float(network.window_s), network.habit)
        self._notes = (
            tuple(load_note_weights(FOLDER / f"{name}.notes.npz")),
            tuple(note_state()),
            tuple(settings),
        )
        self._logits = np.zeros((2, shape.LIVE_OUTPUTS), np.float32)
        self._past = np.array([math.inf, 0.0, 0.0, math.inf, 0.0])
        self.needed = self.pitch.needed

    def push(self, samples: Samples) -> Frames:
        return self.find_notes(self.pitch.steps, *self.pitch.push(samples))

    def find_notes(self, step: int, pitches: Frames, inputs: Samples) -> Frames:
        rows = np.empty((len(pitches), _COLUMNS))
        _estimate_notes(step, pitches, inputs, *self._notes, self._logits, self._past, rows)
        return rows


def candidates(rows: Frames, is_settled: bool) -> Frames:
    """(frames, CANDIDATES, 2): MIDI numbers and probabilities."""
    column = pitch_stage.SETTLED if is_settled else pitch_stage.LIVE
    return rows[:, column : column + 2 * CANDIDATES].copy().reshape(-1, CANDIDATES, 2)


@in_place_kernel
def _estimate_notes(
    first_step: int,
    pitches: Frames,
    inputs: Samples,
    weight_arrays: tuple,
    state_arrays: tuple,
    setting_values: tuple,
    logits: Samples,
    past: Frames,
    rows: Frames,
) -> None:
    weights, state, settings = (
        NoteWeights(*weight_arrays),
        NoteState(*state_arrays),
        _Settings(*setting_values),
    )
    live, settled = logits[0], logits[1, : shape.SETTLED_OUTPUTS]
    keys, ages = live[: shape.NOTE_AGES], live[shape.NOTE_AGES : shape.NOTE_VOICED]
    for n in range(len(rows)):
        pitch, row = pitches[n], rows[n]
        forward(first_step + n, inputs[n], weights, state, live, settled)
        first_midi = LOWEST_MIDI + pitch[pitch_stage.FIRST_BIN] / BINS_PER_SEMITONE
        if settings.holds_tones:
            _hold_tone(pitch[pitch_stage.LIVE], first_midi, inputs[n], live, settled, past)
        softmax(keys)
        softmax(ages)
        midi, confidence, near = read_key(keys, first_midi, settings.sharp_st, row[LOWEST_KEY:])
        new = 0.0
        for age in range(_COLUMNS - AGES):
            row[AGES + age] = ages[1 + age]
            new += ages[1 + age]
        fresh, age_s = _new_note(ages, past[_NOTE_AGE_S] + HOP_S)
        past[_NOTE_AGE_S] = age_s if fresh >= settings.onset_threshold else past[_NOTE_AGE_S] + HOP_S
        past[_SOUND_AGE_S] = past[_SOUND_AGE_S] + HOP_S if ages[0] < 0.9 else 0.0
        may_be_buzz = past[_SOUND_AGE_S] < _BUZZ_S and _is_near_mains(midi, _BUZZ_ST)
        if may_be_buzz or _is_near_mains(pitch[pitch_stage.LIVE], _ON_MAINS_ST):
            confidence = near = 0.0
        level_db = pitch[pitch_stage.LEVEL_DB]
        is_heard = level_db >= settings.silence_db and settings.lowest_midi <= midi <= settings.highest_midi
        frame = (
            level_db,
            pitch[pitch_stage.BRIGHTNESS_HZ],
            _voicing(pitch, 0, live[shape.NOTE_VOICED], settings, row),
            _voicing(pitch, 1, settled[0], settings, row),
            np.float64(sigmoid(settled[1])),
            np.float64(sigmoid(settled[2])),
            np.float64(sigmoid(settled[3])),
            (1.0 - ages[0]) * is_heard,
            fresh,
            age_s,
            midi,
            confidence,
            near,
            new,
        )
        for column in range(len(frame)):
            row[FRAME + column] = frame[column]


@subroutine
def _is_near_mains(midi: float, within_st: float) -> bool:
    nearest_st = math.inf
    for mains_midi in _MAINS_MIDI:
        nearest_st = min(nearest_st, abs(midi - mains_midi))
    return nearest_st < within_st


@subroutine
def _hold_tone(
    midi: float, first_midi: float, inputs: Samples, live: Samples, settled: Samples, past: Frames
) -> None:
    """Keeps a dead steady tone sounding, such as a tuner's reference, which the network may take for buzz."""
    is_steady = abs(midi - past[_LAST_MIDI]) < _ON_MAINS_ST and inputs[KEY_PERIODICITY] > CLEARLY_PERIODIC
    is_steady = is_steady and not _is_near_mains(midi, _ON_MAINS_ST)
    past[_STEADY_S], past[_LAST_MIDI] = past[_STEADY_S] + HOP_S if is_steady else 0.0, midi
    past[_SINCE_TONE_S] = 0.0 if past[_STEADY_S] > _TONE_S else past[_SINCE_TONE_S] + HOP_S
    if past[_SINCE_TONE_S] == 0:
        live[shape.NOTE_VOICED - 1], live[shape.NOTE_VOICED] = _CERTAIN, _CERTAIN  # held, and voiced
        for step in range(shape.STEPS + 1):
            live[step] = -_CERTAIN * (first_midi + step / shape.STEPS_PER_SEMITONE - midi) ** 2
    if past[_SINCE_TONE_S] < (SETTLED_LAG - 0.5) * HOP_S:
        settled[0] = _CERTAIN
    if past[_SINCE_TONE_S] < (NOTE_LAG - 0.5) * HOP_S:
        settled[1], settled[3] = -_CERTAIN, _CERTAIN


@subroutine
def _new_note(ages: Samples, last_age_s: float) -> tuple[float, float]:
    """The chance that a note has begun since the last one, and its likely age."""
    fresh = moment_s = 0.0
    for age in range(_FRESH_AGES):
        age_s = (age - 0.5) * shape.AGE_STEP_S
        if age_s + _SHORTEST_S <= last_age_s:
            fresh += ages[1 + age]
            moment_s += ages[1 + age] * age_s
    return fresh, moment_s / (fresh + 1e-9)


@subroutine
def _voicing(pitch: Frames, is_settled: int, logit: np.float32, settings: _Settings, row: Frames) -> float:
    """Copies the candidates within the voice's range to `row`. A best one outside it is no voice."""
    column = 2 * CANDIDATES * is_settled
    for k in range(column, column + 2 * CANDIDATES, 2):
        is_in_range = settings.lowest_midi <= pitch[k] <= settings.highest_midi
        row[k], row[k + 1] = pitch[k] * is_in_range, pitch[k + 1] * is_in_range
    if pitch[pitch_stage.LEVEL_DB + is_settled] < settings.silence_db or not row[column]:
        return 0.0
    return float(sigmoid(np.float32(logit + settings.voiced_bias)))
