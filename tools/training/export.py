"""From a torch checkpoint to the weights that the package ships."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from intona.analysis.network.shape import DILATIONS


def export(model: dict[str, Tensor], path: Path) -> None:
    def with_bias(name: str) -> Tensor:
        weight = model[f"{name}.weight"]
        return torch.column_stack([weight, model.get(f"{name}.bias", torch.zeros(len(weight)))])

    layers = [f"convolutions.{layer}" for layer in range(len(DILATIONS))]
    memory_bias = model["memory.bias_ih_l0"] + model["memory.bias_hh_l0"]
    arrays = {
        "entry_bias": model["entry.bias"],
        "convolutions": torch.stack([model[f"{layer}.weight"].T.unflatten(0, (2, -1)) for layer in layers]),
        "convolution_bias": torch.stack([model[f"{layer}.bias"] for layer in layers]),
        "memory": torch.column_stack(
            [model["memory.weight_ih_l0"], model["memory.weight_hh_l0"], memory_bias]
        ),
    }
    arrays |= {
        name: model[f"{name}.weight"].T for name in ("entry", "narrow", "attention", "recall", "by_pitch")
    }
    arrays |= {name: with_bias(name) for name in ("summary", "advice", "head", "by_frame")}
    np.savez(path, **{name: array.numpy() for name, array in arrays.items()})
