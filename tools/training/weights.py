"""A torch model's weights, to and from the files that the package ships."""

from pathlib import Path

import numpy as np
import torch
from torch import nn


def save_weights(model: nn.Module, path: Path) -> None:
    """Rounded to bfloat16, in which the product keeps them."""
    state = model.state_dict()
    state["lstm.bias_ih_l0"] = state["lstm.bias_ih_l0"] + state["lstm.bias_hh_l0"]
    state["lstm.bias_hh_l0"] = torch.zeros_like(state["lstm.bias_hh_l0"])
    np.savez_compressed(
        path, **{name: values.bfloat16().float().cpu().numpy() for name, values in state.items()}
    )


def load_weights(model: nn.Module, path: Path) -> None:
    with np.load(path) as stored:
        model.load_state_dict({name: torch.from_numpy(stored[name]) for name in stored.files})
