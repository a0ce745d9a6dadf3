"""The network as an acoustic model: from its logits to notes, and to scores for the voice assignment."""

from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from intona.analysis.choir.features import Features, registers, seats
from intona.analysis.choir.heard import PEAK_REACH, Doubles, Heard, key_index, levels_db, peaks
from intona.analysis.choir.spectrogram import STEPS, Floats
from intona.analysis.graph import Graph
from intona.config.choir import ChoirConfig, ensemble

GRAPH = Path(__file__).with_name("choir.onnx.gz")  # `tools.training.choir` defines and trains it
AHEAD_FRAMES = 6  # its outputs are so much older than its input
PEAK_SEMITONES = 0.25  # the spread of the bell that the salience is taught to draw around a pitch

# The mass of the peak that the network draws around a pitch that it is sure of.
_WHOLE_PEAK = np.exp(-0.5 * (np.arange(-PEAK_REACH, PEAK_REACH + 1) / STEPS / PEAK_SEMITONES) ** 2).sum()
_LEAST_CONFIDENCE, _MOST_CONFIDENCE = 0.05, 0.98
_LARGEST_LOGIT = 8.0


class Salience:
    ahead_frames, first_suspect = AHEAD_FRAMES, 3

    def __init__(self, config: ChoirConfig) -> None:
        parts = ensemble(config.voices)
        self._features, self._network = Features(), Graph(GRAPH, registers=registers(parts))
        self._seats, self._eagerness = seats(len(parts)), config.eagerness
        self._spectrograms: deque[Floats] = deque(maxlen=AHEAD_FRAMES + 1)

    def push(self, spectra: list[Floats], expected_midi: Callable[[], Doubles]) -> Iterator[Heard]:
        """What was sung `ahead_frames` ago. The network has its own memory, and needs no expectation."""
        features, spectrograms = zip(*(self._features.push(each[None]) for each in spectra), strict=True)
        return map(self._read, spectrograms, *self._network.run(np.concatenate(features)))

    def _read(self, spectrogram: Floats, salience: Floats, seat_logits: Floats) -> Heard:
        self._spectrograms.append(spectrogram[0])
        midi, mass = peaks(
            0.5 + 0.5 * np.tanh(salience.astype(np.float64) / 2), _LEAST_CONFIDENCE * _WHOLE_PEAK
        )
        confidence = np.minimum(mass / _WHOLE_PEAK, _MOST_CONFIDENCE)
        fit = seat_logits[key_index(midi)].T[self._seats].astype(np.float64, order="C")
        fit.clip(-_LARGEST_LOGIT, _LARGEST_LOGIT, out=fit)
        # Each part sings a note or not by its own odds, given that at least one of them does.
        odds_of_anyone = np.expm1(np.logaddexp(0, fit).sum(axis=0))
        claim = np.log(confidence / (1 - confidence) / odds_of_anyone) + self._eagerness
        return Heard(midi, confidence, levels_db(midi, self._spectrograms[0]), claim, fit)
