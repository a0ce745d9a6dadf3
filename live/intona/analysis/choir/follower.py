"""Samples in, each part's contour out: an acoustic model and the voice assignment."""

from collections.abc import Callable, Iterable
from typing import Protocol

import numpy as np

from intona.analysis.choir.assignment import VoiceAssignment
from intona.analysis.choir.heard import Doubles, Heard
from intona.analysis.choir.soloist import Soloist
from intona.analysis.choir.spectrogram import FRAME, HOP, HOP_S, RATE, Floats, centred_spectra
from intona.config.choir import ChoirConfig, ensemble
from intona.dsp import frames
from intona.model.units import Frames, Samples

LIVE, SETTLED = 0, 1
_GLIDE_SEMITONES = 1.0


class AcousticModel(Protocol):
    ahead_frames: int
    first_suspect: int
    """The lowest partial of a voice that the model is apt to take for another voice."""

    def push(self, spectra: list[Floats], expected_midi: Callable[[], Doubles]) -> Iterable[Heard]:
        """`expected_midi` says where the voice assignment has each voice by then, or 0."""


class Follower:
    """An analyser for `Bank`. A row is (2, parts, 3): pitch, confidence and level, `LIVE` and `SETTLED`.

    The settled half tells of `settling_frames` earlier. Analysis runs at 20 ms, and is interpolated.
    """

    rate_hz = RATE

    def __init__(self, config: ChoirConfig, model: AcousticModel) -> None:
        parts = ensemble(config.voices)
        self._model, self._soloist = model, Soloist(parts, model.first_suspect)
        self._assignment = VoiceAssignment(config.assignment, len(parts))
        self._lags = [
            round(lag_s / HOP_S) for lag_s in (config.assignment.live_lag_s, config.assignment.settled_lag_s)
        ]
        self.settling_frames = 2 * (self._lags[SETTLED] - self._lags[LIVE])
        self._delay = model.ahead_frames + self._lags[LIVE]
        self._framer = frames.Framer(FRAME, hop=HOP)
        self._last = np.zeros((2, len(parts), 3))
        self._rows: list[Frames] = []
        self._analysed = self._fed = self._given = 0

    def needed(self, frame: int) -> int:
        # A frame between two analyses waits for the later one, and the others keep step with it.
        return self._framer.needed(self._delay) + (frame + 1) * frames.HOP

    def push(self, samples: Samples) -> Frames:
        span, count = self._framer.push(samples)
        spectra = [centred_spectra(span[None, n * HOP : n * HOP + FRAME])[0] for n in range(count)]
        for heard in self._model.push(spectra, self._assignment.expected_midi) if count else ():
            self._analyse(heard)
        self._fed += len(samples)
        due = max((self._fed - self.needed(0)) // frames.HOP + 1, 0) - self._given
        rows, self._rows = self._rows[:due], self._rows[due:]
        self._given += due
        return np.array(rows)

    def _analyse(self, heard: Heard) -> None:
        if self._analysed >= self._model.ahead_frames:
            self._assignment.push(self._soloist.push(heard))
        if self._analysed >= self._delay:
            row = np.array([self._assignment.read(lag) for lag in self._lags])
            if self._analysed > self._delay:
                glides = np.abs(row[..., :1] - self._last[..., :1]) < _GLIDE_SEMITONES
                self._rows.append(np.where(glides, (row + self._last) / 2, self._last))
            self._rows.append(row)
            self._last = row
        self._analysed += 1
