"""Runs an exported network on a stream, and carries its state from call to call."""

import functools
import gzip
import zlib
from pathlib import Path

import numpy as np
import onnxruntime

from intona.model.errors import IntonaError

NEXT = "next_"  # an output with this before an input's name is that input in the next call

_Call = tuple[onnxruntime.IOBinding, dict[str, np.ndarray], list[np.ndarray]]


@functools.lru_cache(maxsize=4)
def _load(path: Path) -> onnxruntime.InferenceSession:
    try:
        graph = gzip.decompress(path.read_bytes())  # its checksum shows damage, which ONNX would not
    except (OSError, EOFError, zlib.error):
        graph = b""
    if not graph:
        raise IntonaError(f"the network in {path} is missing or damaged. Install Intona again.")
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])


class Graph:
    """`constants` are the inputs that stay the same for the whole stream.

    Handing over each array anew would cost a fifth of a live frame. So the arrays are bound once for each
    count of frames, and two sets of state take turns as input and output.
    """

    def __init__(self, path: Path, **constants: np.ndarray) -> None:
        self._session, self._constants = _load(path), constants
        self._names = [output.name for output in self._session.get_outputs()]
        shapes = {
            each.name: each.shape for each in self._session.get_inputs() if NEXT + each.name in self._names
        }
        self._states = [{name: np.zeros(size, np.float32) for name, size in shapes.items()} for _ in range(2)]
        self._calls: dict[tuple[int, int], _Call] = {}
        self._turn = 0

    def run(self, **frames: np.ndarray) -> list[np.ndarray]:
        """The outputs for some more frames. Later calls write over them."""
        key = len(next(iter(frames.values()))), self._turn
        binding, inputs, outputs = self._calls.get(key) or self._calls.setdefault(key, self._bind(frames))
        for name, rows in frames.items():
            inputs[name][:] = rows
        self._session.run_with_iobinding(binding)
        self._turn = 1 - self._turn
        return outputs

    def _bind(self, frames: dict[str, np.ndarray]) -> _Call:
        inputs = (
            {name: rows.copy() for name, rows in frames.items()} | self._constants | self._states[self._turn]
        )
        after = {NEXT + name: values for name, values in self._states[1 - self._turn].items()}
        names = [name for name in self._names if name not in after]
        outputs = [values.copy() for values in self._session.run(names, inputs)]
        binding, shared = self._session.io_binding(), onnxruntime.OrtValue.ortvalue_from_numpy
        for name, values in inputs.items():
            binding.bind_ortvalue_input(name, shared(values))
        for name, values in (*zip(names, outputs, strict=True), *after.items()):
            binding.bind_ortvalue_output(name, shared(values))
        return binding, inputs, outputs
