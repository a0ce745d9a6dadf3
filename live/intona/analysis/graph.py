"""Runs an exported network on a stream, and carries its state from call to call."""

import functools
import gzip
import zlib
from copy import deepcopy
from pathlib import Path

import numpy as np
import onnxruntime

from intona.model.errors import IntonaError

NEXT = "next_"  # an output with this before an input's name is that input in the next call
BYTE_ZERO = 128  # what stands for 0 in a state of bytes
BATCH = 64  # frames that pass through a graph together

_ZEROS = {"tensor(float)": np.float32(0), "tensor(int64)": np.int64(0), "tensor(uint8)": np.uint8(BYTE_ZERO)}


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
        inputs, outputs = self._session.get_inputs(), self._session.get_outputs()
        names = [each.name for each in outputs]
        start = {each.name: _zeros(each, *each.shape) for each in inputs if NEXT + each.name in names}
        self._states = start, deepcopy(start)
        self._rows = [
            {each.name: _zeros(each, BATCH, *each.shape[1:]) for each in side if each.shape[0] == "frames"}
            for side in (inputs, outputs)
        ]
        self._calls: dict[tuple[int, int], tuple[onnxruntime.IOBinding, list[np.ndarray]]] = {}
        self._turn = 0
        self.inputs = list(self._rows[0].values())
        """For each input, BATCH rows for the caller to fill."""

    def advance(self, count: int) -> list[np.ndarray]:
        """The outputs for the first rows of `inputs`. Later calls write over them."""
        key = count, self._turn
        binding, outputs = self._calls.get(key) or self._calls.setdefault(key, self._bind(count))
        self._session.run_with_iobinding(binding)
        self._turn = 1 - self._turn
        return outputs

    def run(self, *inputs: np.ndarray) -> list[np.ndarray]:
        """The outputs for one or more frames."""
        pieces = []
        for first in range(0, len(inputs[0]), BATCH):
            count = min(len(inputs[0]) - first, BATCH)
            for rows, given in zip(self.inputs, inputs, strict=True):
                rows[:count] = given[first : first + count]
            pieces.append([rows.copy() for rows in self.advance(count)])
        return [np.concatenate(each) for each in zip(*pieces, strict=True)]

    def _bind(self, count: int) -> tuple[onnxruntime.IOBinding, list[np.ndarray]]:
        inputs, outputs = ({name: rows[:count] for name, rows in side.items()} for side in self._rows)
        after = {NEXT + name: values for name, values in self._states[1 - self._turn].items()}
        binding, shared = self._session.io_binding(), onnxruntime.OrtValue.ortvalue_from_numpy
        for name, values in (inputs | self._constants | self._states[self._turn]).items():
            binding.bind_ortvalue_input(name, shared(values))
        for name, values in (outputs | after).items():
            binding.bind_ortvalue_output(name, shared(values))
        return binding, list(outputs.values())


def _zeros(argument: onnxruntime.NodeArg, *shape: int) -> np.ndarray:
    return np.full(shape, _ZEROS[argument.type])
