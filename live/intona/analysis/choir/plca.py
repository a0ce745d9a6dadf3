"""The acoustic model of McLeod et al. 2017 (§2.1), with the feedback from voice assignment (§2.3).

    P(ω) = Σ P(ω | s, p, f, o, v) P(s | p) P(f | p) P(o | p) P(v) P(p | v)

over singer, pitch, tuning shift, vowel and voice. A template is a set of partials seen through the
spectrogram's windows, so the sums run over 20 partials rather than 420 bins, to the same result.

Departures: EM starts from the frame before, which also stands in for the median filter; P(v) is a running
mean; and the voice types are those of the ensemble, not matched to it afterwards (eq. 19).
"""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.analysis.choir.heard import Doubles, Heard, key_index, levels_db, peaks
from intona.analysis.choir.spectrogram import (
    BIN_HZ,
    BINS,
    FIRST_PITCH_BIN,
    KEYS,
    LOWEST_KEY,
    NARROW,
    STEPS,
    Floats,
    hann_response,
    harmonic_bins,
    variable_q,
)
from intona.config.choir import ChoirConfig, ChoirPart, ensemble
from intona.dsp.kernel import kernel
from intona.model.errors import IntonaError

DICTIONARY = Path(__file__).with_name("dictionary.npz")
PARTIALS = 20
# (KEYS, PARTIALS): the bin of each partial at the flattest tuning shift.
PARTIAL_BINS = (
    FIRST_PITCH_BIN + STEPS * np.arange(KEYS)[:, None] + harmonic_bins(np.arange(1.0, PARTIALS + 1))
)
AUDIBLE = PARTIAL_BINS + STEPS <= BINS

_MIXTURE_RATE = 0.01
_QUIETEST = 10 ** (-70 / 20)
_TONALITY_RATE, _LEAST_TONALITY, _MOST_TONALITY = 0.15, 1.25, 1.6


class Factors(NamedTuple):
    """Each sums to 1 along its last axis: P(p | v), P(s | p), P(o | p) and P(f | p)."""

    pitch: Doubles
    singer: Doubles
    vowel: Doubles
    shift: Doubles


class Plca:
    ahead_frames, first_suspect = 0, 2

    def __init__(self, config: ChoirConfig) -> None:
        self._config, self._spread = config.plca, config.assignment.pitch_spread_semitones
        shapes = _peak_shapes()
        self._templates = _templates(ensemble(config.voices), shapes.sum(axis=1))
        self._shapes = shapes / shapes.sum(axis=1, keepdims=True)
        self._spans = np.array([np.flatnonzero(shape)[[0, -1]] + [0, 1] for shape in shapes], np.int64)
        voices, _, singers, vowels, _ = self._templates.shape
        in_range = self._templates.any(axis=(2, 3, 4)).astype(np.float64)
        flat = (np.full((KEYS, size), 1 / size) for size in (singers, vowels, STEPS))
        self._flat = Factors(in_range / in_range.sum(axis=1, keepdims=True), *flat)
        self.factors = Factors(*(factor.copy() for factor in self._flat))
        self._mixture = np.full(voices, 1 / voices)
        self._tonality = 1.0

    def push(self, spectra: list[Floats], expected_midi: Callable[[], Doubles]) -> Iterator[Heard]:
        return (self._hear(spectrum, expected_midi()) for spectrum in spectra)

    def _hear(self, spectrum: Floats, expected_midi: Doubles) -> Heard:
        config, spectrogram = self._config, variable_q(spectrum[None], NARROW)[0][0]
        salience = np.zeros(KEYS * STEPS)
        self._tonality += _TONALITY_RATE * (_tonality(spectrogram) - self._tonality)
        if self._tonality > _LEAST_TONALITY and spectrogram.max() > _QUIETEST:
            # A factor that reached zero could never come back.
            for factor, flat in zip(self.factors, self._flat, strict=True):
                factor += config.restart * (flat - factor)
            self.iterate(spectrogram, config.iterations)
            shares = self.iterate(
                spectrogram, config.guided_iterations, expected_midi if config.feedback else None
            )
            self._mixture += _MIXTURE_RATE * (0.9 * shares + 0.1 / len(shares) - self._mixture)
            salience = ((self._mixture @ self.factors.pitch)[:, None] * self.factors.shift).ravel()  # eq. 8
        midi, mass = peaks(salience, config.threshold)
        joint = np.ascontiguousarray(self._mixture[:, None] * self.factors.pitch[:, key_index(midi)]) + 1e-12
        confidence = np.minimum(2 * mass * len(self._mixture), 1)  # sure at half an even share
        fit = np.log(joint / joint.sum(axis=0))  # eq. 16
        return Heard(midi, confidence, levels_db(midi, spectrogram), np.zeros(len(midi)), fit)

    def iterate(self, spectrogram: Floats, count: int, expected_midi: Doubles | None = None) -> Doubles:
        """Run EM on `factors`, guided if there is an expectation. Returns each voice's share of the frame."""
        shares, pitch, alpha = self._mixture.copy(), self.factors.pitch, self._config.acoustic_weight
        if expected_midi is not None:
            distance = (LOWEST_KEY + np.arange(KEYS) - expected_midi[:, None]) * (expected_midi[:, None] > 0)
            prior = np.exp(-0.5 * (distance / self._spread) ** 2) + 1e-100
        target = spectrogram / spectrogram.sum(dtype=np.float64)
        partials, lines = np.empty((KEYS, PARTIALS)), np.empty(BINS)
        for _ in range(count):
            _mix_partials(self._templates, self._mixture, self.factors, PARTIAL_BINS, partials, lines)
            _compare(target, self._shapes, self._spans, lines)
            _update(self._templates, self._mixture, self.factors, PARTIAL_BINS, partials, lines, shares)
            if expected_midi is not None:
                guided = prior * pitch  # eq. 18
                pitch[:] = alpha * pitch + (1 - alpha) * guided / guided.sum(axis=1, keepdims=True)  # eq. 17
        return shares


def _tonality(spectrogram: Floats) -> float:
    """PLCA explains noise as pitches too. In noise this is near 1: a band's mean is about its median."""
    bands = np.sort(spectrogram[2 * 60 : 6 * 60].reshape(-1, 30))
    return min(float(bands.mean() / (bands[:, 15].mean() + 1e-12)), _MOST_TONALITY)


def _peak_shapes() -> Doubles:
    """(BINS, BINS): the main lobe that a sinusoid at each bin leaves in the spectrogram."""
    lobes = (BIN_HZ[:, None] - BIN_HZ) / NARROW.hz()
    return np.where(np.abs(lobes) < 2, hann_response(lobes), 0)


def read_dictionary() -> dict[str, Floats]:
    try:
        with DICTIONARY.open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
            return {kind: stored[kind].astype(np.float32) for kind in stored.files}
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        raise IntonaError(f"{DICTIONARY} is missing or damaged. Install Intona again.") from None


def _templates(parts: tuple[ChoirPart, ...], peak_areas: Doubles) -> Doubles:
    """(voices, KEYS, singers, vowels, PARTIALS): each partial's share of its template."""
    stored = read_dictionary()
    amplitudes = np.array([stored["baritone" if part.name == "B1" else part.kind] for part in parts], float)
    areas = peak_areas[np.where(AUDIBLE, PARTIAL_BINS + STEPS // 2, 0)] * AUDIBLE
    mass = amplitudes * areas[:, None, None, :]
    return mass / np.maximum(mass.sum(axis=4, keepdims=True), 1e-30)


@kernel
def _mix_partials(
    templates: Doubles,
    mixture: Doubles,
    factors: Factors,
    bins: NDArray[np.int64],
    partials: Doubles,
    lines: Doubles,
) -> None:
    """The model as `partials` for each pitch, and as `lines` on the frequency axis."""
    voices, _, singers, vowels, _ = templates.shape
    lines.fill(0)
    partials.fill(0)
    for p in range(KEYS):
        for v in range(voices):
            for s in range(singers if factors.pitch[v, p] else 0):
                for o in range(vowels):
                    weight = mixture[v] * factors.pitch[v, p] * factors.singer[p, s] * factors.vowel[p, o]
                    for h in range(PARTIALS):
                        partials[p, h] += weight * templates[v, p, s, o, h]
        for h in range(PARTIALS):
            for f in range(STEPS if partials[p, h] else 0):
                lines[bins[p, h] + f] += partials[p, h] * factors.shift[p, f]


@kernel
def _compare(target: Doubles, shapes: Doubles, spans: NDArray[np.int64], lines: Doubles) -> None:
    """Replace each line by X(ω) / P(ω) as its peak sees it: all that the posterior of eq. 2 needs."""
    model = np.zeros(BINS)
    for b in range(BINS):
        for w in range(spans[b, 0], spans[b, 1]):
            model[w] += lines[b] * shapes[b, w]
    for w in range(BINS):
        model[w] = target[w] / (model[w] + 1e-30)
    for b in range(BINS):
        lines[b] = 0
        for w in range(spans[b, 0], spans[b, 1]):
            lines[b] += shapes[b, w] * model[w]


@kernel
def _update(
    templates: Doubles,
    mixture: Doubles,
    factors: Factors,
    bins: NDArray[np.int64],
    partials: Doubles,
    ratios: Doubles,
    shares: Doubles,
) -> None:
    """Eq. 3 to 7."""
    voices, _, singers, vowels, _ = templates.shape
    pull, shift, singer, vowel = np.empty(PARTIALS), np.empty(STEPS), np.empty(singers), np.empty(vowels)
    for p in range(KEYS):
        for sums in (pull, shift, singer, vowel):
            sums.fill(0)
        for h in range(PARTIALS):
            for f in range(STEPS if partials[p, h] else 0):
                pull[h] += factors.shift[p, f] * ratios[bins[p, h] + f]
                shift[f] += factors.shift[p, f] * ratios[bins[p, h] + f] * partials[p, h]
        for v in range(voices):
            activation, factors.pitch[v, p] = mixture[v] * factors.pitch[v, p], 0
            for s in range(singers if activation else 0):
                for o in range(vowels):
                    mass = 0.0
                    for h in range(PARTIALS):
                        mass += templates[v, p, s, o, h] * pull[h]
                    mass *= activation * factors.singer[p, s] * factors.vowel[p, o]
                    singer[s] += mass
                    vowel[o] += mass
                    factors.pitch[v, p] += mass
        _normalise(shift, factors.shift[p])
        _normalise(singer, factors.singer[p])
        _normalise(vowel, factors.vowel[p])
    for v in range(voices):
        shares[v] = _normalise(factors.pitch[v], factors.pitch[v])


@kernel
def _normalise(sums: Doubles, out: Doubles) -> float:
    total = 0.0
    for value in sums:
        total += value
    for i in range(len(sums) if total > 1e-200 else 0):
        out[i] = sums[i] / total
    return total
