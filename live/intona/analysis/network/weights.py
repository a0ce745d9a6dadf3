"""Reading a network's weights, and noticing when the file is damaged. Files hold torch's state dicts."""

import functools
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from intona.analysis.network import shape
from intona.analysis.network.features import PITCH_FEATURES
from intona.analysis.network.layers import Halves
from intona.model.errors import IntonaError
from intona.model.units import Samples as Floats

FOLDER = Path(__file__).parent

Shapes = dict[str, tuple[int, ...]]


class PitchWeights(NamedTuple):
    """Layers applied at every pitch are (inputs, outputs); the others are (outputs / 2, inputs + bias)."""

    entry: Floats
    entry_bias: Floats
    narrow: Floats
    convolutions: Floats
    convolution_bias: Floats
    attention: Floats
    recall: Floats
    by_pitch: Floats
    summary: Halves
    lstm: Halves
    projection: Halves
    head: Halves
    by_frame: Halves


class NoteWeights(NamedTuple):
    """The layer applied at every step is (inputs, outputs); the others are (outputs / 2, inputs + bias)."""

    steps: Floats
    entry: Halves
    lstm: Halves
    live_head: Halves
    live: Halves
    settled_head: Halves
    settled: Halves


def _linear(**layers: tuple[int, ...]) -> Shapes:
    weights = {f"{name}.weight": size for name, size in layers.items()}
    return weights | {f"{name}.bias": size[:1] for name, size in layers.items()}


def _lstm(size: int) -> Shapes:
    weights = dict.fromkeys(("lstm.weight_ih_l0", "lstm.weight_hh_l0"), (4 * size, size))
    return weights | dict.fromkeys(("lstm.bias_ih_l0", "lstm.bias_hh_l0"), (4 * size,))


def _pitch_shapes(width: int) -> Shapes:
    return {
        **_linear(
            entry=(width + shape.ENTRY_EXTRA, PITCH_FEATURES),
            summary=(shape.MEMORY, 2 * width + shape.SUMMARY_EXTRA),
            head=(shape.HEAD_WIDTH, len(shape.HEAD_TAPS) * shape.MEMORY),
            by_frame=(shape.FRAME_OUTPUTS, shape.HEAD_WIDTH),
            **{f"convolutions.{layer}": (width, width, 2, 3) for layer in range(len(shape.DILATIONS))},
        ),
        **_lstm(shape.MEMORY),
        "narrow.weight": (width, width + shape.ENTRY_EXTRA),
        "attention.weight": (1, width),
        "projection.weight": (width, shape.MEMORY),
        "recall.weight": (width, shape.RECALLED),
        "by_pitch.weight": (shape.PITCH_OUTPUTS, width),
    }


_NOTE_SHAPES = _lstm(shape.NOTE_MEMORY) | _linear(
    entry=(shape.NOTE_MEMORY, shape.NOTE_INPUTS),
    live_head=(shape.LIVE_WIDTH, 2 * shape.NOTE_MEMORY),
    live=(shape.LIVE_OUTPUTS, shape.LIVE_WIDTH),
    settled_head=(shape.SETTLED_WIDTH, len(shape.NOTE_TAPS) * shape.NOTE_MEMORY),
    settled=(shape.SETTLED_OUTPUTS, shape.SETTLED_WIDTH),
)
_NOTE_SHAPES["steps.weight"] = shape.STEP_WIDTH, shape.STEP_FEATURES


def read_arrays(path: Path, shapes: Shapes | None = None) -> dict[str, Floats]:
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


def _with_bias(arrays: dict[str, Floats], name: str) -> Halves:
    """Training saves weights that are whole bfloat16s, and the LSTM's two biases as one."""
    parts = ("weight_ih_l0", "weight_hh_l0", "bias_ih_l0") if name == "lstm" else ("weight", "bias")
    matrix = np.column_stack([arrays[f"{name}.{part}"] for part in parts])
    halves = np.pad(matrix, ((0, len(matrix) % 2), (0, 0))).view(np.uint32) >> 16
    return np.ascontiguousarray(halves[::2] << 16 | halves[1::2])


@functools.lru_cache(maxsize=4)
def load_pitch_weights(path: Path, width: int) -> PitchWeights:
    arrays = read_arrays(path, _pitch_shapes(width))
    layers = [f"convolutions.{layer}" for layer in range(len(shape.DILATIONS))]
    arrays["projection.bias"] = arrays[f"{layers[-1]}.bias"]  # the two are only ever added
    kernels = np.array([arrays[f"{layer}.weight"] for layer in layers])

    def by_pitch(name: str) -> Floats:
        turned = arrays[f"{name}.weight"].T
        return np.pad(turned, ((0, 0), (0, -turned.shape[1] % shape.TILE_COLUMNS))).copy()

    matrices: dict[str, np.ndarray] = {
        **{name: by_pitch(name) for name in ("entry", "narrow", "attention", "recall", "by_pitch")},
        **{name: _with_bias(arrays, name) for name in ("summary", "lstm", "projection", "head", "by_frame")},
    }
    return PitchWeights(
        entry_bias=arrays["entry.bias"],
        convolutions=kernels.transpose(0, 3, 4, 2, 1).reshape(len(layers), 2, 3 * width, width).copy(),
        convolution_bias=np.array([arrays[f"{layer}.bias"] for layer in layers]),
        **matrices,
    )


@functools.lru_cache(maxsize=4)
def load_note_weights(path: Path) -> NoteWeights:
    arrays = read_arrays(path, _NOTE_SHAPES)
    return NoteWeights(
        arrays["steps.weight"].T.copy(), *(_with_bias(arrays, name) for name in NoteWeights._fields[1:])
    )
