"""Calling a peer from Intona's environment."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def run_peer(python: Path, peer: str, recordings: Sequence[Path], out: Path | None = None) -> float:
    """The peer's CPU seconds for a second of audio. Its CSV files go to `out`."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [python, Path(__file__).with_name("adapters.py"), peer, out or scratch, *recordings]
        done = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{peer} failed:\n{done.stderr}")
    return float(done.stdout.split()[-1])
