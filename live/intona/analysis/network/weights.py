"""Reading a network's weights, and noticing when the file is damaged."""

import functools
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from intona.analysis.network.features import PITCH_FEATURES
from intona.analysis.network.matmul import TILE_COLUMNS
from intona.analysis.network.shape import (
    DILATIONS,
    ENTRY_EXTRA,
    FRAME_OUTPUTS,
    HABIT_BINS,
    HABIT_CONTEXT,
    HABIT_PLANES,
    HABIT_TAPS,
    HABIT_WIDTH,
    HEAD_TAPS,
    HEAD_WIDTH,
    MEMORY,
    PITCH_OUTPUTS,
    RECALLED,
    SUMMARY_EXTRA,
    WIDTHS,
)
from intona.model.errors import IntonaError
from intona.model.units import Samples as Floats

FOLDER = Path(__file__).parent


class Weights(NamedTuple):
    """Layers applied at every pitch are (inputs, outputs); the others are (outputs, inputs + bias)."""

    entry: Floats
    entry_bias: Floats
    narrow: Floats
    convolutions: Floats
    convolution_bias: Floats
    attention: Floats
    recall: Floats
    by_pitch: Floats
    summary: Floats
    memory: Floats
    advice: Floats
    head: Floats
    by_frame: Floats


class HabitWeights(NamedTuple):
    convolution: Floats
    by_context: Floats
    by_place: Floats
    out: Floats


HABIT_SHAPES: dict[str, tuple[int, ...]] = {
    "convolution": (HABIT_TAPS * HABIT_PLANES, HABIT_WIDTH),
    "by_context": (HABIT_CONTEXT, HABIT_WIDTH),
    "by_place": (HABIT_BINS, HABIT_WIDTH),
    "out": (HABIT_WIDTH,),
}


def shapes(width: int) -> dict[str, tuple[int, ...]]:
    return {
        "entry": (PITCH_FEATURES, width + ENTRY_EXTRA),
        "entry_bias": (width + ENTRY_EXTRA,),
        "narrow": (width + ENTRY_EXTRA, width),
        "convolutions": (len(DILATIONS), 2, 3 * width, width),
        "convolution_bias": (len(DILATIONS), width),
        "attention": (width, 1),
        "recall": (RECALLED, width),
        "by_pitch": (width, PITCH_OUTPUTS),
        "summary": (MEMORY, 2 * width + SUMMARY_EXTRA + 1),
        "memory": (4 * MEMORY, 2 * MEMORY + 1),
        "advice": (width, MEMORY + 1),
        "head": (HEAD_WIDTH, len(HEAD_TAPS) * MEMORY + 1),
        "by_frame": (FRAME_OUTPUTS, HEAD_WIDTH + 1),
    }


def read_arrays(path: Path, shapes: dict[str, tuple[int, ...]] | None = None) -> dict[str, Floats]:
    """The arrays of an .npz file, whose checksums show damage; with `shapes`, exactly those."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
            arrays = {name: np.ascontiguousarray(stored[name], np.float32) for name in stored.files}
    except (OSError, ValueError, EOFError, NotImplementedError, RuntimeError, zipfile.BadZipFile, zlib.error):
        arrays = {}
    fits = shapes is None or shapes == {name: array.shape for name, array in arrays.items()}
    if not (arrays and fits and all(np.isfinite(array).all() for array in arrays.values())):
        raise IntonaError(f"the network's weights in {path} are missing or damaged. Install Intona again.")
    return arrays


@functools.lru_cache(maxsize=4)
def load_weights(path: Path) -> Weights:
    """The file is named after its network."""
    arrays = read_arrays(path, shapes(WIDTHS[path.stem]))
    for name in ("attention", "by_pitch"):  # too narrow for the matrix kernel
        arrays[name] = np.pad(arrays[name], ((0, 0), (0, TILE_COLUMNS - arrays[name].shape[1])))
    return Weights(**arrays)


@functools.lru_cache(maxsize=4)
def load_habit_weights(path: Path) -> HabitWeights:
    return HabitWeights(**read_arrays(path, HABIT_SHAPES))
