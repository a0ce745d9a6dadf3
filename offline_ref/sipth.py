"""SiPTH (Molina et al. 2015) on a whole recording, in frames of 10 ms, with level taken above the floor."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from offline_ref.yin import Array, frames, yin

HOP_S = 0.01
GAP_ST = 2.16  # §III-A: the fastest slope, over one frame
DELTA_ST, GAMMA_ST_S, ALPHA = 0.5, 0.1, 0.3
SILENCE_DB, FLOOR_RISE_DB = -80, 0.03


class Contour(NamedTuple):
    """Its frames, its pitches and energies, and the two descriptors of §III-B."""

    start: int
    f0: Array
    energy: Array
    periodic_run: int
    median_db: float


def chroma_contours(signal: Array, rate: int) -> Iterator[Contour]:
    hz, aperiodicity = yin(signal, rate, repeats=True)
    window = np.hanning(round(0.032 * rate)) ** 2
    energy = (frames(signal, len(window), rate // 100) ** 2 @ window / window.sum()).clip(1e-12)
    level, rise = 10 * np.log10(energy), FLOOR_RISE_DB * np.arange(len(energy))
    above_floor = level - (np.minimum.accumulate(level - rise) + rise)
    raw = np.where((hz > 0) & (level > SILENCE_DB), 69 + 12 * np.log2(hz.clip(1) / 440), 0)
    f0 = np.median(frames(raw, 3, 1), axis=1)  # §II-B
    gap = np.minimum(np.abs(np.diff(f0 % 12)), np.abs(np.diff((f0 + 6) % 12)))  # eq. 3
    breaks = np.flatnonzero((gap >= GAP_ST) | (f0[:-1] == 0) | (f0[1:] == 0)) + 1
    for start, end in pairwise([0, *breaks, len(f0)]):
        if f0[start]:
            runs = [len(list(run)) for periodic, run in groupby(aperiodicity[start:end] < 0.4) if periodic]
            median_db = float(np.median(above_floor[start:end]))
            yield Contour(start, f0[start:end], energy[start:end], max(runs, default=0), median_db)


def is_voiced(contour: Contour, short: float, long: float, loud_db: float) -> bool:
    """The tree of §III-C. Its thresholds were in a figure, so they are given."""
    if contour.periodic_run < short:
        return False
    return contour.periodic_run >= long or contour.median_db >= loud_db


def first_note_length(f0: Array, gamma_st_s: float = GAMMA_ST_S) -> int:
    """§IV: where the hysteresis cuts, or the whole length."""
    deviation = f0 - np.cumsum(f0) / np.arange(1, len(f0) + 1)  # eq. 4
    significant = np.abs(deviation) >= DELTA_ST
    exceeded = np.abs(np.cumsum(deviation * significant * HOP_S)) >= gamma_st_s  # eq. 5
    if not exceeded.any():
        return len(f0)
    detected = int(exceeded.argmax())
    began = np.flatnonzero(~significant[:detected])[-1] + 1
    return int(np.ceil((began + detected) / 2))


def assigned_pitch(f0: Array, energy: Array) -> float:
    """Eq. 6. The median filter leaves equal pitches, which go in order of energy."""
    trimmed = int(ALPHA * (len(f0) if len(f0) % 2 else len(f0) - 1))
    kept = np.lexsort((energy, f0))[trimmed : len(f0) - trimmed]
    return float(np.average(f0[kept], weights=energy[kept]))


def sipth(signal: Array, rate: int, tree: tuple[float, ...]) -> Array:
    """Rows of onset and offset in seconds, and MIDI number with decimals."""
    notes = []
    for contour in chroma_contours(signal, rate):
        first = 0
        while is_voiced(contour, *tree) and first < len(contour.f0):
            end = first + first_note_length(contour.f0[first:])
            pitch = assigned_pitch(contour.f0[first:end], contour.energy[first:end])
            notes.append(((contour.start + first) * HOP_S, (contour.start + end) * HOP_S, pitch))
            first = end
    return np.array(notes).reshape(-1, 3)
