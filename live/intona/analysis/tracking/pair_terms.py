"""What the sinusoids say of each candidate pitch, and of each pair of them.

Rao and Rao's joint error (eq. 4) is the terms `predicted_error` and `joint_error`. The rest are ours: they
tell a pitch from its octaves, a sound from a rest, and a voice from an instrument.
"""

import math
from typing import NamedTuple

import numpy as np

from intona.analysis.estimators.sinusoids import (
    AMPLITUDE,
    HZ,
    LOUDNESS,
    MAX_SINUSOIDS,
    SINUSOIDALITY,
    STEADINESS,
    count_sinusoids,
)
from intona.analysis.estimators.twm import mismatch, partial_error
from intona.dsp.kernel import kernel
from intona.model.units import Frames

SINGLE_TERMS = (
    "sounding",
    "predicted_error",
    "measured_error",
    "register",
    "register_squared",
    # Shares of the frame's sinusoids, each weighed by the root of its amplitude.
    "explained",
    "explained_steady",
    "explained_odd",
    "explained_odd_steady",
    "explained_pure",
    "explained_closely",
    "explained_root",
    "matches",
    "steadiness",
    "steadiness_squared",
    # Loudness.
    "harmonic_1",
    "harmonic_2",
    "harmonic_3",
    "harmonics_4_6",
    "harmonics_5_7",
    "harmonics_8_up",
    "harmonics_in_a_row",
)
PAIR_TERMS = (
    "joint_error",
    "both_sounding",
    "shared",
    "shared_steady",
    "unison",
    "near_multiple",
    # Of the sinusoids that the first pitch explains and the second does not.
    "own_root",
    "own_odd_root",
    "own_steadiness",
    "own_purity",
    "own_harmonic_1",
    "own_harmonic_2",
    "own_harmonic_3",
)

_ERRORS, _SHARES, _HARMONICS = (SINGLE_TERMS.index(n) for n in ("sounding", "explained", "harmonic_1"))
_OWN = PAIR_TERMS.index("own_root")
_COUNTED_HARMONICS = 12
_NEAR_MULTIPLE_CENTS = 15.0


class Terms(NamedTuple):
    """Slot 0 of each frame is a rest, and its candidates follow; a slot without one has pitch 0."""

    midi: Frames  # (frames, slots)
    single: Frames  # (frames, slots, SINGLE_TERMS)
    pair: Frames  # (frames, slots, slots, PAIR_TERMS)
    from_multiple_cents: Frames  # (frames, slots, slots): how far the higher is from a harmonic of the lower


def describe(sinusoids: Frames, candidates_hz: Frames, refine: bool = True, voice_slots: int = 0) -> Terms:
    """With `refine`, each pitch is fitted to all its harmonics, not left at a sub-multiple of one.

    If only the first `voice_slots` candidates can be the voice, pairs of the others are left undescribed.
    """
    shape = len(sinusoids), candidates_hz.shape[1] + 1
    terms = Terms(
        np.zeros(shape),
        np.zeros((*shape, len(SINGLE_TERMS))),
        np.zeros((*shape, shape[1], len(PAIR_TERMS))),
        np.full((*shape, shape[1]), np.inf),
    )
    _describe(sinusoids, candidates_hz, refine, voice_slots or shape[1], *terms)
    return terms


@kernel
def _describe(
    sinusoids: Frames,
    candidates_hz: Frames,
    refine: bool,
    voice_slots: int,
    midi: Frames,
    single: Frames,
    pair: Frames,
    apart: Frames,
) -> None:
    slots = midi.shape[1]
    match, error = np.empty((slots, MAX_SINUSOIDS)), np.empty((slots, MAX_SINUSOIDS))
    harmonic = np.empty((slots, MAX_SINUSOIDS))
    share, f0_hz, loudness = np.empty(MAX_SINUSOIDS), np.empty(slots), np.empty(_COUNTED_HARMONICS + 1)
    for frame in range(len(sinusoids)):
        row, count, total = sinusoids[frame], count_sinusoids(sinusoids[frame]), 0.0
        for n in range(count):
            total += math.sqrt(row[AMPLITUDE, n])
        for n in range(count):
            share[n] = math.sqrt(row[AMPLITUDE, n]) / total
        for a in range(1, slots if count else 0):
            f0_hz[a] = candidates_hz[frame, a - 1]
            if not f0_hz[a]:
                break
            if refine:
                f0_hz[a] = _refined_hz(f0_hz[a], row, share, count)
            midi[frame, a] = 69 + 12 * math.log2(f0_hz[a] / 440)
            _errors(f0_hz[a], row, count, error[a], single[frame, a, _ERRORS:])
            _shares(f0_hz[a], row, share, count, match[a], single[frame, a, _SHARES:])
            _harmonics(f0_hz[a], row, match[a], count, loudness, single[frame, a, _HARMONICS:])
            for n in range(count):
                harmonic[a, n] = _nearest_harmonic(row[HZ, n], f0_hz[a])
            for b in range(1, min(a, voice_slots) + 1):
                ratio = max(f0_hz[a] / f0_hz[b], f0_hz[b] / f0_hz[a])
                cents = math.inf if a == b else 1200 * abs(math.log2(ratio / int(ratio + 0.5)))
                apart[frame, a, b] = apart[frame, b, a] = cents
                joint = shared = steady = 0.0
                for n in range(count):
                    joint += min(error[a, n], error[b, n]) / count
                    shared += match[a, n] * match[b, n] * share[n]
                    steady += match[a, n] * match[b, n] * share[n] * row[STEADINESS, n]
                values = joint, 1.0, shared, steady, 1.0 * (a == b), 1.0 * (cents < _NEAR_MULTIPLE_CENTS)
                for term in range(len(values)):
                    pair[frame, a, b, term] = pair[frame, b, a, term] = values[term]
                if a != b:
                    _own(row, share, count, harmonic[a], match[a], match[b], pair[frame, a, b, _OWN:])
                    _own(row, share, count, harmonic[b], match[b], match[a], pair[frame, b, a, _OWN:])


@kernel
def _own(
    row: Frames, share: Frames, count: int, harmonic: Frames, match: Frames, rival: Frames, out: Frames
) -> None:
    """From `own_root` on."""
    own = odd = steady = pure = first = second = third = 0.0
    for n in range(count):
        alone = match[n] * (1 - rival[n])
        part, loudness = alone * share[n], alone * row[LOUDNESS, n]
        own += part
        odd += part * (int(harmonic[n]) & 1)
        steady += part * row[STEADINESS, n]
        pure += part * (10 * row[SINUSOIDALITY, n] - 9)
        first += loudness * (harmonic[n] == 1)
        second += loudness * (harmonic[n] == 2)
        third += loudness * (harmonic[n] == 3)
    out[0], out[1], out[2], out[3] = (
        math.sqrt(own),
        math.sqrt(odd),
        steady / (own + 0.02),
        pure / (own + 0.02),
    )
    out[4], out[5], out[6] = first, second, third


@kernel
def _nearest_harmonic(hz: float, f0_hz: float) -> int:
    return max(1, int(hz / f0_hz + 0.5))


@kernel
def _refined_hz(f0_hz: float, row: Frames, share: Frames, count: int) -> float:
    weighed_hz, weighed_harmonics = 1e-6 * f0_hz, 1e-6
    for n in range(count):
        harmonic = _nearest_harmonic(row[HZ, n], f0_hz)
        weight = share[n] / (1 + ((row[HZ, n] - harmonic * f0_hz) / (3 + 0.006 * row[HZ, n])) ** 4)
        weighed_hz += weight * row[HZ, n]
        weighed_harmonics += weight * harmonic
    return weighed_hz / weighed_harmonics


@kernel
def _errors(f0_hz: float, row: Frames, count: int, error: Frames, out: Frames) -> None:
    """From `sounding` to `register_squared`; and in `error`, each sinusoid's own mismatch."""
    for n in range(count):
        miss_hz = abs(row[HZ, n] - f0_hz * _nearest_harmonic(row[HZ, n], f0_hz))
        error[n] = partial_error(miss_hz, row[HZ, n], row[AMPLITUDE, n])
    octaves = math.log2(f0_hz / 250)
    out[0] = 1.0
    out[1], out[2] = mismatch(f0_hz, row[HZ], row[AMPLITUDE], count)
    out[3], out[4] = octaves, octaves * octaves


@kernel
def _shares(f0_hz: float, row: Frames, share: Frames, count: int, match: Frames, out: Frames) -> None:
    """From `explained` to `steadiness_squared`; and in `match`, how well each sinusoid fits, from 0 to 1."""
    explained = steady = odd = odd_steady = pure = close = matches = 0.0
    for n in range(count):
        hz, harmonic = row[HZ, n], _nearest_harmonic(row[HZ, n], f0_hz)
        misfit = ((hz - harmonic * f0_hz) / (4 + 0.008 * hz)) ** 2
        match[n] = 1 / (1 + misfit * misfit)
        part = match[n] * share[n]
        explained += part
        steady += part * row[STEADINESS, n]
        odd += part * (harmonic & 1)
        odd_steady += part * (harmonic & 1) * row[STEADINESS, n]
        pure += part * (10 * row[SINUSOIDALITY, n] - 9)
        close += share[n] / (1 + 16 * misfit)
        matches += match[n] * min(f0_hz, 400.0) / 3000
    steadiness = steady / (explained + 0.02)
    out[0], out[1], out[2], out[3], out[4], out[5] = explained, steady, odd, odd_steady, pure, close
    out[6], out[7], out[8], out[9] = math.sqrt(explained), matches, steadiness, steadiness * steadiness


@kernel
def _harmonics(f0_hz: float, row: Frames, match: Frames, count: int, loudness: Frames, out: Frames) -> None:
    """From `harmonic_1` on. `loudness` is scratch."""
    for harmonic in range(len(loudness)):
        loudness[harmonic] = 0.0
    for n in range(count):
        harmonic = _nearest_harmonic(row[HZ, n], f0_hz)
        if harmonic < len(loudness):
            loudness[harmonic] = max(loudness[harmonic], match[n] * row[LOUDNESS, n])
    out[0], out[1], out[2] = loudness[1], loudness[2], loudness[3]
    out[3], out[4] = loudness[4] + loudness[6], loudness[5] + loudness[7]
    for harmonic in range(8, len(loudness)):
        out[5] += loudness[harmonic] / 2
    for harmonic in range(1, 5):
        out[6] += math.sqrt(loudness[harmonic] * loudness[harmonic + 1])
