"""Bare tunes for resynthesis."""

from pathlib import Path

import numpy as np

from intona.formats.reading import read_piece


def read_tune(path: Path) -> np.ndarray:
    """Rows of key, length in quarter notes, and 1 where a syllable begins. Rests are left out."""
    notes = read_piece(path, verse=1).parts[0].notes
    rows = [(note.key, note.end - note.start, note.syllable not in ("", "~")) for note in notes]
    return np.array([row for row in rows if row[1]], float).reshape(-1, 3)


def read_sung_tune(path: Path) -> np.ndarray:
    """The same rows from a table of notes as they were sung. Lengths are in seconds."""
    onsets_s, offsets_s, keys = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T
    lengths_s = np.minimum(np.diff(onsets_s, append=offsets_s[-1]), offsets_s - onsets_s + 0.2)
    return np.column_stack([keys, lengths_s, np.ones(len(keys))])[lengths_s > 0]
