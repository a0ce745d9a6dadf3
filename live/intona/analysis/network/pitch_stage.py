"""Samples in; for each frame, the pitch network's candidates and the note network's inputs out."""

import math
from pathlib import Path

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
    brightness_hz,
    extract,
    feature_state,
)
from intona.analysis.network.fine import LONGEST, fine_midi, fine_work
from intona.analysis.network.layers import highest
from intona.analysis.network.note_inputs import (
    CLEARLY_PERIODIC,
    KEY_PERIODICITY,
    History,
    describe_contour,
    describe_keys,
    describe_mains,
    history,
)
from intona.analysis.network.pitch_network import forward, pitch_state
from intona.analysis.network.singer_inputs import Singer, describe_singer, singer
from intona.analysis.network.tuning_inputs import describe_tuning, tuning
from intona.analysis.network.weights import load_pitch_weights
from intona.dsp.frames import Framer
from intona.dsp.kernel import in_place_kernel, subroutine
from intona.model.units import SILENCE_DB, Frames, Samples

CANDIDATES = 3
# The columns of a row. Candidates are pairs of MIDI number and probability.
LIVE, SETTLED = 0, 2 * CANDIDATES
LEVEL_DB, SETTLED_LEVEL_DB, BRIGHTNESS_HZ, FIRST_BIN, COLUMNS = range(4 * CANDIDATES, 4 * CANDIDATES + 5)

_SPAN = shape.SETTLED_DELAY * HOP + LONGEST // 2
_WORTH_REFINING = 0.02
_OUTPUTS = shape.FRAME + FRAME_FEATURES + shape.MEMORY
_BATCH = 8  # frames that pass each kernel together, with features that stay in the processor's cache


class PitchStage:
    def __init__(self, weights: Path, width: int, window_s: float, habit: float = 1.0) -> None:
        """`habit` is the weight of what the singer has sung so far."""
        # A kernel takes a plain tuple several times sooner than a named one.
        self._features = tuple(feature_state())
        self._network = tuple(load_pitch_weights(weights, width)), tuple(pitch_state(width))
        self._past = tuple(history(habit)), tuple(singer(habit)), tuning()
        self._fine, self._window_s = fine_work(), window_s
        self._by_pitch = np.zeros((_BATCH, BINS, PITCH_FEATURES), np.float32)
        self._odds = np.zeros((_BATCH, shape.PITCH_OUTPUTS, BINS), np.float32)
        self._framer = Framer(_SPAN, ahead=shape.LIVE_DELAY * HOP)
        self.needed = self._framer.needed
        self.steps = 0

    def push(self, samples: Samples) -> tuple[Frames, Samples]:
        """Rows (frames, COLUMNS), and inputs (frames, NOTE_INPUTS)."""
        span, count = self._framer.push(samples)
        rows, inputs = np.empty((count, COLUMNS)), np.empty((count, shape.NOTE_INPUTS), np.float32)
        if count <= _BATCH:  # live, where even slicing counts
            self.listen(span, inputs)
            self.describe(span, rows, inputs)
            return rows, inputs
        for n in range(0, count, _BATCH):
            piece, batch = span[n * HOP :], inputs[n : n + _BATCH]
            self.listen(piece, batch)
            self.describe(piece, rows[n : n + _BATCH], batch)
        return rows, inputs

    def listen(self, span: Samples, inputs: Samples) -> None:
        """Runs the network on a batch of frames, which `describe` must take next."""
        extract(span, _SPAN - LONG, self._features, self._by_pitch, inputs, shape.FRAME)
        forward(self.steps, self._by_pitch, *self._network, self._odds, inputs, shape.FRAME)

    def describe(self, span: Samples, rows: Frames, inputs: Samples) -> None:
        step, by_pitch, odds = self.steps, self._by_pitch, self._odds
        _read_frames(span, step, by_pitch, odds, *self._past, self._fine, self._window_s, rows, inputs)
        self.steps += len(rows)


@in_place_kernel
def _read_frames(
    span: Samples,
    first_step: int,
    by_pitch: Samples,
    all_odds: Samples,
    history_fields: tuple,
    singer_fields: tuple,
    held_s: Samples,
    fine: Samples,
    window_s: float,
    rows: Frames,
    all_inputs: Samples,
) -> None:
    past, notes = History(*history_fields), Singer(*singer_fields)
    for n in range(len(rows)):
        audio, odds, row, inputs = span[n * HOP : n * HOP + _SPAN], all_odds[n], rows[n], all_inputs[n]
        row[FIRST_BIN] = first = describe_keys(odds, by_pitch[n], past, inputs)
        is_periodic = inputs[KEY_PERIODICITY] > CLEARLY_PERIODIC
        for is_settled in range(2):
            column = SETTLED if is_settled else LIVE
            centre = _SPAN - HOP * (shape.SETTLED_DELAY if is_settled else shape.LIVE_DELAY)
            row[LEVEL_DB + is_settled] = _level_db(audio, centre)
            for k in range(column, column + 2 * CANDIDATES, 2):
                row[k], row[k + 1] = _take_peak(odds[shape.SETTLED_PITCH if is_settled else shape.LIVE_PITCH])
            if inputs[_OUTPUTS + shape.LIVE_VOICED + is_settled] > _WORTH_REFINING or is_periodic:
                row[column] = fine_midi(audio, centre, row[column], window_s, fine)
        voiced = np.float64(inputs[_OUTPUTS + shape.LIVE_VOICED])
        describe_contour(
            first_step + n, first, row[LIVE], voiced, row[SETTLED], past, inputs[shape.CONTOUR :]
        )
        describe_singer(first, inputs, inputs[_OUTPUTS + shape.REST :], notes, inputs[shape.SINGER :])
        is_held = np.float64(inputs[_OUTPUTS + shape.HELD])
        describe_tuning(first_step + n, first, is_held, past, held_s, inputs, inputs[shape.TUNING :])
        describe_mains(audio, inputs[shape.MAINS :])
        row[BRIGHTNESS_HZ] = brightness_hz(inputs[shape.FRAME :])


@subroutine
def _level_db(audio: Samples, centre: int) -> float:
    piece, total = audio[centre - 2 * HOP : centre + 2 * HOP], np.float32(0)
    for n in range(len(piece)):
        total += piece[n] * piece[n]
    return max(SILENCE_DB, 10 * math.log10(total / len(piece) + 1e-30))


@subroutine
def _take_peak(odds: Samples) -> tuple[float, float]:
    """The centre of the bins around the highest, as a MIDI number, and their mass. Clears them."""
    best = highest(odds)
    mass = moment = 0.0
    for i in range(max(best - 1, 0), min(best + 2, BINS)):
        mass += odds[i]
        moment += odds[i] * i
        odds[i] = 0
    return LOWEST_MIDI + moment / mass / BINS_PER_SEMITONE if mass > 1e-4 else 0.0, mass
