"""Shares the first start's compiling between two processes, which shortens the wait.

numba compiles one kernel at a time, but a process loads those that another has kept on disk.
"""

import subprocess
import sys
from contextlib import ExitStack

import numpy as np

from intona.analysis.network import pitch_stage, shape
from intona.analysis.network.estimator import NetworkEstimator
from intona.analysis.tracking.hmm import Tracker
from intona.config import Config, load_config
from intona.dsp.compiling import on_first_compilation
from intona.dsp.downmix import Downmix, Sanitiser
from intona.dsp.resample import Resampler
from intona.model.units import ANALYSIS_RATE_HZ

_RATE_HZ = 48_000
_SILENCE = np.zeros(0, np.float32)
_ROWS, _INPUTS = np.zeros((0, pitch_stage.COLUMNS)), np.zeros((0, shape.NOTE_INPUTS), np.float32)


def compile_networks(config: Config) -> None:
    """Whatever the other process fails to compile is left to the engine."""
    estimator = NetworkEstimator(config)
    with ExitStack() as stack:

        def share() -> None:
            quiet = subprocess.DEVNULL
            other = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet
            )
            stack.callback(other.wait)
            stack.push(lambda error, *_: other.kill() if error else None)

        with on_first_compilation(share):
            estimator.pitch.listen(_SILENCE, _INPUTS)
            stereo = Sanitiser(_RATE_HZ).push(np.zeros((0, 2), np.float32))
            Resampler(_RATE_HZ, ANALYSIS_RATE_HZ).push(Downmix(_RATE_HZ).push(stereo))
            Tracker(config.hmm).push(np.zeros((0, pitch_stage.CANDIDATES, 2)))


def _compile_the_rest() -> None:
    estimator = NetworkEstimator(load_config())
    estimator.pitch.describe(_SILENCE, _ROWS, _INPUTS)
    estimator.find_notes(0, _ROWS, _INPUTS)


if __name__ == "__main__":
    _compile_the_rest()
