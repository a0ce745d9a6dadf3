"""Shares the first start's compiling among three processes, which shortens the wait.

numba compiles one kernel at a time, but a process loads those that another has kept on disk.
"""

import gc
import subprocess
import sys
from contextlib import ExitStack

import numpy as np

from intona.analysis.network import estimator
from intona.analysis.network.features import Features
from intona.analysis.tracking.hmm import Tracker
from intona.config.melody import HmmConfig
from intona.dsp.compiling import on_first_compilation
from intona.dsp.downmix import Downmix, Sanitiser
from intona.dsp.resample import Resampler
from intona.model.units import ANALYSIS_RATE_HZ

_RATE_HZ = 48_000


def _compile_the_rest() -> None:
    Tracker(HmmConfig()).push(np.zeros((0, estimator.CANDIDATES, 2)))
    stereo = Sanitiser(_RATE_HZ).push(np.zeros((0, 2), np.float32))
    Resampler(_RATE_HZ, ANALYSIS_RATE_HZ).push(Downmix(_RATE_HZ).push(stereo))


SHARES = {"reading": estimator.compile_reading, "rest": _compile_the_rest}


def compile_kernels() -> None:
    """Whatever the other processes fail to compile is left to the engine."""
    with ExitStack() as stack:

        def start(name: str) -> None:
            quiet, command = subprocess.DEVNULL, [sys.executable, "-P", "-m", __name__, name]
            other = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
            stack.callback(other.wait)
            stack.push(lambda error, *_: other.kill() if error else None)

        def share() -> None:
            if gc.isenabled():  # a fifth of the compiler's time
                gc.disable()
                stack.callback(gc.enable)
            for name in SHARES:
                start(name)

        with on_first_compilation(share):
            Features().push(np.zeros(0, np.float32), 0)


if __name__ == "__main__":
    gc.disable()
    SHARES[sys.argv[1]]()
