"""The network as a stage: samples in, a row of candidates and cues for each frame out."""

import math
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from intona.analysis.graph import BATCH, Graph
from intona.analysis.network import features, shape
from intona.analysis.network.features import BINS, BINS_PER_SEMITONE, HOP, LOWEST_MIDI, RATE_HZ, Features
from intona.analysis.network.fine import LONGEST, fine_midi, fine_work
from intona.analysis.network.key import KEYS, read_key
from intona.analysis.notes.odds import AGES_S
from intona.config import Config
from intona.dsp.frames import Framer
from intona.dsp.kernel import in_place_kernel, subroutine
from intona.model.units import SILENCE_DB, Frames, Samples, hz_to_midi

# How many frames older than a row's live columns are its settled pitch, and the bounds of its notes.
SETTLED_LAG, NOTE_LAG = shape.SETTLED_DELAY - shape.LIVE_DELAY, shape.NOTE_DELAY - shape.LIVE_DELAY
CANDIDATES = 3

_SPAN = shape.SETTLED_DELAY * HOP + LONGEST // 2
_WORTH_REFINING = 0.02


class Frame(msgspec.Struct, gc=False):
    """The columns of a row that follow its live and settled candidates."""

    level_db: float
    brightness_hz: float
    voiced: float
    settled_voiced: float
    several: float
    onset: float
    offset: float
    in_note: float
    sounding: float
    key_midi: float
    key_confidence: float
    near_confidence: float
    new: float  # the chance that the note has any of the ages of a new one


# A row begins with the candidates, as pairs of MIDI number and probability.
_LIVE, _SETTLED, FRAME = (2 * CANDIDATES * n for n in range(3))
_FIELDS = Frame.__struct_fields__
VOICED, SETTLED_VOICED = (FRAME + _FIELDS.index(name) for name in ("voiced", "settled_voiced"))
# Last come the lowest of some keys, the chance of each, and the chance of each age of a new note.
LOWEST_KEY = FRAME + len(_FIELDS)
_AGES = LOWEST_KEY + 1 + KEYS
_COLUMNS = _AGES + len(AGES_S)


class _Settings(NamedTuple):
    window_s: float
    silence_db: float
    voiced: float
    sharp_st: float
    lowest_midi: float
    highest_midi: float


class NetworkEstimator:
    rate_hz = RATE_HZ

    def __init__(self, config: Config) -> None:
        network, pitch = config.network, config.pitch
        midi = hz_to_midi(config.a4_hz) - 69, hz_to_midi(pitch.min_hz), hz_to_midi(pitch.max_hz)
        self._settings = tuple(map(float, (network.window_s, network.silence_db, network.voiced, *midi)))
        habits = np.where(np.array(shape.TRACE_SPANS_S) > 1, network.habit, 1)
        self._graph = Graph(shape.GRAPH, habits=np.tile(habits.astype(np.float32), (BINS, 1)))
        self._features, self._fine = Features(), fine_work()
        self._framer = Framer(_SPAN, ahead=shape.LIVE_DELAY * HOP)
        self.needed = self._framer.needed

    def push(self, samples: Samples) -> Frames:
        span, count = self._framer.push(samples)
        rows, (by_pitch, sound) = np.empty((count, _COLUMNS)), self._graph.inputs
        for n in range(0, count, BATCH):
            piece, batch = span[n * HOP :], rows[n : n + BATCH]
            self._features.fill(piece[_SPAN - features.SPAN :], len(batch), by_pitch, sound)
            pitches, centres, keys, ages, flags = self._graph.advance(len(batch))
            _read_frames(piece, sound, pitches, centres, keys, ages, flags, self._settings, self._fine, batch)
        return rows


def compile_reading() -> None:
    """For a first start, which has the features compiled by another process meanwhile."""
    odds, settings = np.zeros((0, 0), np.float32), (0.0,) * len(_Settings._fields)
    outputs = odds[..., None], np.zeros(0, np.int64), odds, odds, odds
    _read_frames(odds.ravel(), odds, *outputs, settings, fine_work(), np.zeros((0, 0)))


def candidates(rows: Frames, is_settled: bool) -> Frames:
    """(frames, CANDIDATES, 2): MIDI numbers and probabilities."""
    column = _SETTLED if is_settled else _LIVE
    return rows[:, column : column + 2 * CANDIDATES].copy().reshape(-1, CANDIDATES, 2)


@in_place_kernel
def _read_frames(
    span: Samples,
    sound: Samples,
    pitches: Samples,
    centres: NDArray[np.int64],
    keys: Samples,
    ages: Samples,
    flags: Samples,
    setting_values: tuple,
    fine: Samples,
    rows: Frames,
) -> None:
    settings = _Settings(*setting_values)
    for n in range(len(rows)):
        audio, row = span[n * HOP : n * HOP + _SPAN], rows[n]
        for is_settled in range(2):
            centre = _SPAN - HOP * (shape.SETTLED_DELAY if is_settled else shape.LIVE_DELAY)
            odds = pitches[n, shape.SETTLED_PITCH if is_settled else shape.LIVE_PITCH]
            found, voiced = row[_SETTLED * is_settled :], flags[n, shape.LIVE_VOICED + is_settled]
            for k in range(0, 2 * CANDIDATES, 2):
                midi, mass = _take_peak(odds)
                if k == 0 and voiced > _WORTH_REFINING:
                    midi = fine_midi(audio, centre, midi, settings.window_s, fine)
                is_in_range = settings.lowest_midi <= midi <= settings.highest_midi
                found[k], found[k + 1] = midi * is_in_range, mass * is_in_range
            level_db = _level_db(audio, centre)
            if not is_settled:
                row[FRAME] = level_db
            # The HMM takes even odds for its threshold. A best candidate outside the range is no voice.
            sung, unsung = voiced * (1 - settings.voiced), (1 - voiced) * settings.voiced
            row[VOICED + is_settled] = (
                sung / (sung + unsung) * (level_db >= settings.silence_db and found[0] > 0)
            )
        first_midi = LOWEST_MIDI + centres[n] / BINS_PER_SEMITONE - shape.STEPS / shape.STEPS_PER_SEMITONE / 2
        midi, confidence, near = read_key(keys[n], first_midi, settings.sharp_st, row[LOWEST_KEY:])
        new = 0.0
        for age in range(_COLUMNS - _AGES):
            row[_AGES + age] = ages[n, 1 + age]
            new += ages[n, 1 + age]
        is_heard = row[FRAME] >= settings.silence_db and settings.lowest_midi <= midi <= settings.highest_midi
        row[FRAME + 1] = features.brightness_hz(sound[n])
        for flag in range(shape.SEVERAL, shape.FLAGS):
            row[VOICED + flag] = flags[n, flag]
        cues = (1.0 - ages[n, 0]) * is_heard, midi, confidence, near, new
        for column in range(len(cues)):
            row[VOICED + shape.FLAGS + column] = cues[column]


@subroutine
def _level_db(audio: Samples, centre: int) -> float:
    piece, total = audio[centre - 2 * HOP : centre + 2 * HOP], np.float32(0)
    for n in range(len(piece)):
        total += piece[n] * piece[n]
    return max(SILENCE_DB, 10 * math.log10(total / len(piece) + 1e-30))


@subroutine
def _take_peak(odds: Samples) -> tuple[float, float]:
    """The centre of the bins around the highest, as a MIDI number, and their mass. Clears them."""
    best = 0
    for i in range(BINS):
        if odds[i] > odds[best]:
            best = i
    mass = moment = 0.0
    for i in range(max(best - 1, 0), min(best + 2, BINS)):
        mass += odds[i]
        moment += odds[i] * i
        odds[i] = 0
    return LOWEST_MIDI + moment / mass / BINS_PER_SEMITONE if mass > 1e-4 else 0.0, mass
