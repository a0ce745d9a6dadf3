"""SOAP (Vyas et al. 2024): Adam in the eigenbasis of each layer's gradients.

For layers this small its extra work is slight beside the forward pass, and it needs far fewer steps.
"""

from collections.abc import Iterable
from typing import Any

import torch

BETAS, BASIS_DECAY, REFRESH_STEPS = (0.93, 0.99), 0.99, 20


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[torch.Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:
        for group in self.param_groups:
            for parameter in group["params"]:
                direction = _direction(parameter.grad.reshape(len(parameter), -1), self.state[parameter])
                parameter.mul_(1 - group["lr"] * group["weight_decay"])
                parameter.add_(direction.view(parameter.shape), alpha=-group["lr"])


def _direction(gradient: torch.Tensor, state: dict[str, Any]) -> torch.Tensor:
    if not state:
        state.update(count=0, mean=torch.zeros_like(gradient), power=torch.zeros_like(gradient))
        state.update(rows=torch.zeros(2 * gradient.shape[:1]), columns=torch.zeros(2 * gradient.shape[1:]))
    state["rows"].addmm_(gradient, gradient.T, beta=BASIS_DECAY)
    state["columns"].addmm_(gradient.T, gradient, beta=BASIS_DECAY)
    if state["count"] % REFRESH_STEPS == 0 or state["count"] < REFRESH_STEPS:
        state["left"], state["right"] = (
            torch.linalg.eigh(state[side].double())[1].float() for side in ("rows", "columns")
        )
    state["count"] += 1
    left, right = state["left"], state["right"]
    state["mean"].lerp_(gradient, 1 - BETAS[0])
    state["power"].lerp_((left.T @ gradient @ right) ** 2, 1 - BETAS[1])
    mean, power = (
        state[name] / (1 - beta ** state["count"])
        for name, beta in zip(("mean", "power"), BETAS, strict=True)
    )
    return left @ ((left.T @ mean @ right) / (power.sqrt() + 1e-9)).clamp_(-3, 3) @ right.T
