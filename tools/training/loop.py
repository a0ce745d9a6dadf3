"""The training loop that every network shares. A run that is stopped goes on from its checkpoint."""

import ctypes
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

DEVICE = torch.device("cuda" if torch.cuda.is_available() else "cpu")
WARM_UP_STEPS, COOLING_SHARE, REPORTS = 60, 0.7, 5


def prepare_process(seed: int) -> None:
    """One thread. And glibc hands each large tensor back to the kernel, which costs a third of the time."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    if sys.platform == "linux":
        trim_threshold, mmap_max = -1, -4
        ctypes.CDLL(None).mallopt(trim_threshold, 1 << 30)
        ctypes.CDLL(None).mallopt(mmap_max, 0)


def to_tensor(values: np.ndarray) -> Tensor:
    return torch.from_numpy(values).to(DEVICE).float()


def steps_done(checkpoint: Path) -> int:
    """Seeds a resumed run, so that it does not meet the same scenes again."""
    return torch.load(checkpoint, map_location="cpu")["step"] if checkpoint.exists() else 0


def optimise(
    model: nn.Module,
    losses: Callable[[], Tensor],
    report: Callable[[], str],
    steps: int,
    rate: float,
    checkpoint: Path,
) -> None:
    """Lowers the sum of `losses()`. For layers this small, SOAP needs far fewer steps than Adam.

    At each checkpoint, `report` says how the model does on what was held back.
    """
    from pytorch_optimizer import SOAP  # slow to import, and the tests of the models do without it

    learnt = [weights for weights in model.parameters() if weights.requires_grad]
    optimiser = SOAP(learnt, rate, (0.93, 0.99), weight_decay=0.02, precondition_frequency=30)
    done, recent = 0, []
    if checkpoint.exists():
        saved = torch.load(checkpoint, map_location=next(model.parameters()).device)
        model.load_state_dict(saved["model"])
        optimiser.load_state_dict(saved["optimiser"])
        done = saved["step"]
    model.train()
    for step in range(done + 1, steps + 1):
        share = min(step / WARM_UP_STEPS, 1, (1.01 - step / steps) / COOLING_SHARE)
        optimiser.param_groups[0]["lr"] = rate * share
        optimiser.zero_grad()
        loss = losses()
        loss.sum().backward()
        nn.utils.clip_grad_norm_(model.parameters(), 3.0, error_if_nonfinite=True)
        optimiser.step()
        recent.append(loss.sum().item())
        if step % max(steps // REPORTS, 20) == 0 or step == steps:
            draft = checkpoint.with_suffix(".new")
            torch.save(
                {"model": model.state_dict(), "optimiser": optimiser.state_dict(), "step": step}, draft
            )
            draft.replace(checkpoint)
            model.eval()
            with torch.no_grad():
                progress = f"step {step}, {time.process_time():.0f} s of CPU, fit {np.mean(recent):.3f}"
                print(f"{checkpoint.name}: {progress}, held back: {report()}", flush=True)
            model.train()
            recent.clear()
    model.eval()


def listed(values: Tensor) -> str:
    return f"{values.sum():.3f} = " + " ".join(f"{part:.3f}" for part in values)
