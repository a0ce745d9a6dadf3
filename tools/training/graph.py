"""A torch model, to and from the graph that the package ships."""

import gzip
import io
import warnings
from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn

from intona.analysis.graph import NEXT
from tools.training.quantising import Bytes

State = Named = dict[str, Tensor]


def remembered(rows: Tensor, state: State, name: str, axis: int = 0) -> Tensor:
    """The rows, after the earlier ones that `state[name]` holds."""
    held, joined = int(state[name].shape[axis]), torch.cat([state[name], rows], axis)
    state[name] = joined[:, -held:] if axis else joined[-held:]
    return joined


def delayed(rows: Tensor, state: State, name: str, shares: Sequence[float]) -> list[Tensor]:
    """The rows as they were earlier, by each of these shares of the rows that `state[name]` holds."""
    held, joined = int(state[name].shape[0]), remembered(rows, state, name)
    return [joined[held - back : -back] for back in (round(share * held) for share in shares)]


class _Flat(nn.Module):
    """The exporter takes and gives only tuples."""

    def __init__(self, model: nn.Module, names: list[str]) -> None:
        super().__init__()
        self.model, self._names = model, names

    def forward(self, *values: Tensor) -> tuple[Tensor, ...]:
        inputs = dict(zip(self._names, values, strict=True))
        state = {name: inputs.pop(name) for name in self.model.start()}
        return *self.model(state, **inputs).values(), *state.values()


def as_shipped(model: nn.Module) -> nn.Module:
    """A copy that works as the graph does."""
    model = deepcopy(model).cpu().eval()
    for weights in model.parameters():
        if weights.requires_grad:  # half as many bits are plenty, and the file is half the size
            weights.data = weights.data.half().float().contiguous()
    for layer in model.modules():
        if isinstance(layer, Bytes):
            layer.is_on = True
    return model


def export(model: nn.Module, path: Path) -> None:
    """The model has `start()`, its first state, and `example()`: inputs by frame, and constant ones."""
    model = as_shipped(model)
    (frames, constants), state = model.example(), model.start()
    inputs, file = frames | constants | state, io.BytesIO()
    outputs = model(dict(state), **frames, **constants)
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            _Flat(model, list(inputs)).eval(),
            tuple(inputs.values()),
            file,
            input_names=list(inputs),
            output_names=[*outputs, *(NEXT + name for name in state)],
            dynamic_axes={name: {0: "frames"} for name in (*frames, *outputs)},
            do_constant_folding=False,  # the weights keep their names, for `load`
            opset_version=17,
            dynamo=False,  # the newer exporter unrolls a recurrent layer over the example's frames
        )
    stored = onnx.load_from_string(file.getvalue())
    for each, values in zip(stored.graph.output, outputs.values(), strict=False):  # the exporter loses these
        for axis, size in list(zip(each.type.tensor_type.shape.dim, values.shape, strict=True))[1:]:
            axis.dim_value = size
    path.write_bytes(gzip.compress(stored.SerializeToString(), mtime=0))


def load(model: nn.Module, path: Path) -> None:
    stored = onnx.load_from_string(gzip.decompress(path.read_bytes())).graph
    weights = {each.name: torch.tensor(onnx.numpy_helper.to_array(each)) for each in stored.initializer}
    # The exporter keeps equal weights once.
    weights |= {
        node.output[0]: weights[node.input[0]]
        for node in stored.node
        if node.op_type == "Identity" and node.input[0] in weights
    }
    model.load_state_dict({name: weights[f"model.{name}"] for name in model.state_dict()})
