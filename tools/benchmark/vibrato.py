"""Vibrato on real voices: Intona's, from the audio, against a spectrum of the labelled contour.

python -m tools.benchmark.vibrato DATA/check
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import intona
from intona.analysis.vibrato import measure_vibrato
from intona.model.units import HOP_S

LONG_S = 0.5
_RATES_HZ = np.arange(4.0, 8.5, 0.02)
_VIBRATO_CENTS, _VIBRATO_SHARE = 25.0, 0.5
_STRAIGHT_CENTS = 15.0


class Row(NamedTuple):
    """`labelled` is "vibrato", "straight", or "" between the two. `found_hz` is NaN if Intona found none."""

    labelled: str
    labelled_hz: float
    found_hz: float


def label(cents: np.ndarray) -> tuple[str, float]:
    """By the one sinusoid that best fits the note under a Hann window, beside a parabola."""
    time_s = (np.arange(len(cents)) - len(cents) / 2) * HOP_S
    window = np.sqrt(np.hanning(len(cents) + 2)[1:-1])

    def fit(*columns: np.ndarray) -> tuple[float, np.ndarray]:
        basis = np.column_stack([*columns, time_s**0, time_s, time_s**2]) * window[:, None]
        weights = np.linalg.lstsq(basis, cents * window, rcond=None)[0]
        return float(np.sum((basis @ weights - cents * window) ** 2)), weights

    fits = [fit(np.sin(2 * np.pi * hz * time_s), np.cos(2 * np.pi * hz * time_s)) for hz in _RATES_HZ]
    best = int(np.argmin([left for left, _ in fits]))
    left, weights = fits[best]
    width_cents, share = np.hypot(*weights[:2]), 1 - left / fit()[0]
    has_vibrato = width_cents >= _VIBRATO_CENTS and share >= _VIBRATO_SHARE and 0 < best < len(fits) - 1
    return "vibrato" if has_vibrato else "straight" if width_cents < _STRAIGHT_CENTS else "", _RATES_HZ[best]


def rows(path: Path, preset: str) -> Iterator[Row]:
    """One for each of Intona's long notes that lies on the labelled melody."""
    heard = intona.transcribe(path, config=intona.load_config(preset))
    times_s, f0_hz = np.loadtxt(path.with_suffix(".f0.csv"), delimiter=",", skiprows=1, usecols=(0, 1)).T
    labelled = 1200 * np.log2(f0_hz[f0_hz > 0] / 440) + 6900
    sung = 100 * heard.contour_midi()
    for note in heard.notes:
        if note.offset_s - note.time_s <= LONG_S:
            continue
        grid_s = np.arange(note.time_s, note.offset_s, HOP_S)
        truth = np.interp(grid_s, times_s[f0_hz > 0], labelled)
        if abs(np.median(truth) - 100 * note.midi) < 100:
            found = measure_vibrato(np.interp(grid_s, heard.times_s[sung > 0], sung[sung > 0]))
            yield Row(*label(truth), found.rate_hz if found else np.nan)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with adc2004/ and mir1k/")
    folder = parser.parse_args().folder
    for pattern, preset in (("adc2004/opera*", "mix"), ("adc2004/[dp]*", "mix"), ("mir1k/*", "solo")):
        notes = [row for path in sorted(folder.glob(f"{pattern}.flac")) for row in rows(path, preset)]
        errors_hz = np.array([row.found_hz - row.labelled_hz for row in notes if row.labelled == "vibrato"])
        straight = np.array([row.found_hz for row in notes if row.labelled == "straight"])
        print(
            f"{pattern}: {len(notes)} long notes. Of {len(errors_hz)} with vibrato, "
            f"{np.isfinite(errors_hz).sum()} get it, {np.sum(np.abs(errors_hz) <= 0.3)} within 0.3 Hz. "
            f"Of {len(straight)} straight, {np.isfinite(straight).sum()} get it."
        )


if __name__ == "__main__":
    main()
