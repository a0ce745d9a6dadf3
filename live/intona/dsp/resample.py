"""A streaming polyphase resampler that looks one millisecond ahead and holds nothing back."""

import functools
import math

import numpy as np

from intona.dsp.kernel import kernel
from intona.model.units import Samples

_HALF_LENGTH_S = 0.001
_CUTOFF = 0.9  # of the lower Nyquist frequency
_KAISER_BETA = 6.5
_MAX_PHASES = 1024  # odd rates round each output's position to this fraction of an input sample
_VECTOR = 8


class Resampler:
    """Output sample `m` stands at exactly `m / to_hz` seconds, however the input is cut into blocks."""

    def __init__(self, from_hz: int, to_hz: int) -> None:
        common = math.gcd(from_hz, to_hz)
        self._up, self._down = to_hz // common, from_hz // common
        self._ahead = 0 if from_hz == to_hz else math.ceil(_HALF_LENGTH_S * from_hz)
        self.latency_s = self._ahead / from_hz
        self._taps = _design(self._up, self._down, self._ahead)
        self._history = np.zeros(self._taps.shape[1], np.float32)
        self._consumed = self._produced = 0

    def needed(self, outputs: int) -> int:
        """How many input samples it takes to give the first `outputs` samples."""
        return (outputs - 1) * self._down // self._up + self._ahead + 1 if outputs > 0 else 0

    def push(self, samples: Samples) -> Samples:
        """`samples` is contiguous float32. At equal rates it is returned as it is."""
        if not self._ahead:
            return samples
        start = self._consumed
        self._consumed += len(samples)
        total = max(0, -((self._ahead - self._consumed) * self._up // self._down))
        output = np.empty(total - self._produced, np.float32)
        position = self._produced * self._down + (self._ahead + 1 - start) * self._up
        _convolve(self._history, samples, self._taps, position, self._up, self._down, output)
        self._produced = total
        return output

    def flush(self) -> Samples:
        """The output up to the end of the input, with silence taken to follow."""
        return self.push(np.zeros(self._ahead, np.float32))


@functools.lru_cache(maxsize=8)
def _design(up: int, down: int, ahead: int) -> Samples:
    """Kaiser-windowed sincs, (phases, taps), with zeros in front to fill whole vectors."""
    if not ahead:
        return np.ones((1, 1), np.float32)
    phases = min(up, _MAX_PHASES)
    distance = np.arange(1 - ahead, ahead + 1) - np.arange(phases)[:, None] / phases
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / ahead) ** 2))
    taps = np.sinc(_CUTOFF * min(1, up / down) * distance) * window
    taps /= taps.sum(axis=1, keepdims=True)
    return np.pad(taps, ((0, 0), (-2 * ahead % _VECTOR, 0))).astype(np.float32)


@kernel
def _convolve(
    history: Samples, samples: Samples, taps: Samples, position: int, up: int, down: int, output: Samples
) -> None:
    """`position / up` is where the first output's taps begin in `history` followed by `samples`."""
    phases, length = taps.shape
    joined = np.empty(length + len(samples), np.float32)
    for i in range(length):
        joined[i] = history[i]
    tail = joined[length:]
    for i in range(len(samples)):
        tail[i] = samples[i]
    first, phase = divmod(position, up)
    step, phase_step = divmod(down, up)
    for m in range(len(output)):
        row = taps[phase if phases == up else phase * phases // up]
        span = joined[first : first + length]
        total = np.float32(0)
        for i in range(length):
            total += row[i] * span[i]
        output[m] = total
        first += step
        phase += phase_step
        if phase >= up:
            first += 1
            phase -= up
    for i in range(length):
        history[i] = joined[len(samples) + i]
