"""What lets a run that was stopped go on, and what every run sets up first."""

import ctypes
import sys
from pathlib import Path

import torch


def prepare_process() -> None:
    """One thread. And glibc hands each large tensor back to the kernel, which costs a third of the time."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    if sys.platform == "linux":
        trim_threshold, mmap_max = -1, -4
        ctypes.CDLL(None).mallopt(trim_threshold, 1 << 30)
        ctypes.CDLL(None).mallopt(mmap_max, 0)


def resume(path: Path, model: torch.nn.Module, optimiser: torch.optim.Optimizer) -> int:
    """The steps already done."""
    if not path.exists():
        return 0
    saved = torch.load(path)
    model.load_state_dict(saved["model"])
    optimiser.load_state_dict(saved["optimiser"])
    return saved["step"]


def save(path: Path, model: torch.nn.Module, optimiser: torch.optim.Optimizer, step: int) -> None:
    draft = path.with_suffix(".new")
    torch.save({"model": model.state_dict(), "optimiser": optimiser.state_dict(), "step": step}, draft)
    draft.replace(path)
