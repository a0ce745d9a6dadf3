"""Making any input fit to analyse: floats, finite, free of DC, and on one channel."""

import math

import numpy as np
from numpy.typing import ArrayLike

from intona.dsp.kernel import in_place_kernel
from intona.model.errors import IntonaError
from intona.model.units import MAX_CHANNELS, Frames, Samples

_DC_CORNER_HZ = 10.0
_LARGEST = 1e5  # beyond any audio, even 16-bit values handed over unscaled
_SMALLEST = 1e-12  # below this a value is zero: denormal numbers are slow
_MEMORY_S = 0.2
_FADE_S = 0.005
_OPPOSED, _NO_LONGER_OPPOSED = -0.6, -0.2  # correlations
_SILENT = 1e-3  # of the loudest channel's power


def as_channels(samples: ArrayLike) -> Samples:
    """A fresh float32 array of shape (samples, channels). Integers are scaled from their type's range."""
    array = np.asarray(samples)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or not 1 <= array.shape[1] <= MAX_CHANNELS:
        raise IntonaError(
            f"audio of shape {array.shape} cannot be analysed. "
            f"Give (samples,) or (samples, channels), with at most {MAX_CHANNELS} channels."
        )
    if array.dtype == np.float32:
        return array.copy()
    if array.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            return array.astype(np.float32, order="C")
    if array.dtype.kind in "iu" and array.dtype.itemsize <= 4:
        full_scale = 2.0 ** (8 * array.dtype.itemsize - 1)
        return (array / full_scale - (array.dtype.kind == "u")).astype(np.float32, order="C")
    raise IntonaError(
        f"audio of type {array.dtype} has no known scale. Give floats, or integers of 8, 16 or 32 bits."
    )


class Sanitiser:
    """Removes DC, and bridges NaN, infinite and absurd samples with the last good one."""

    def __init__(self, sample_rate: int) -> None:
        self._pole = math.exp(-2 * math.pi * _DC_CORNER_HZ / sample_rate)
        self._state = np.zeros((MAX_CHANNELS, 2))
        self._state[:, 0] = math.nan

    def push(self, channels: Samples) -> Samples:
        """Works in place on (samples, channels)."""
        _block_dc(channels, self._state, self._pole)
        return channels


class Downmix:
    """The mean of the channels that carry sound, with any that opposes those before it turned over."""

    def __init__(self, sample_rate: int) -> None:
        self._memory, self._fade = 1 / (_MEMORY_S * sample_rate), 1 / (_FADE_S * sample_rate)
        self._state = np.zeros((MAX_CHANNELS, 5))
        self._state[:, 3] = 1

    def push(self, channels: Samples) -> Samples:
        if channels.shape[1] == 1:
            return channels.ravel()
        mono = np.empty(len(channels), np.float32)
        _mix(channels, self._state, self._memory, self._fade, mono)
        return mono


@in_place_kernel
def _block_dc(channels: Samples, state: Frames, pole: float) -> None:
    """`state` holds each channel's last input (NaN before the first) and last output."""
    for channel in range(channels.shape[1]):
        last, output = state[channel, 0], state[channel, 1]
        for n in range(len(channels)):
            sample = float(channels[n, channel])
            step = 0.0
            if abs(sample) <= _LARGEST:
                step = 0.0 if math.isnan(last) else sample - last
                last = sample
            output = pole * output + step
            if abs(output) < _SMALLEST:
                output = 0.0
            channels[n, channel] = output
        state[channel, 0], state[channel, 1] = last, output


@in_place_kernel
def _mix(channels: Samples, state: Frames, memory: float, fade: float, mono: Samples) -> None:
    """`state`, by channel: its power, that of the sum before it, their product, its sign, its weight."""
    width = channels.shape[1]
    for n in range(len(channels)):
        before = loudest = 0.0
        for c in range(width):
            sample = float(channels[n, c])
            state[c, 0] += memory * (sample * sample + _SMALLEST**2 - state[c, 0])
            state[c, 1] += memory * (before * before + _SMALLEST**2 - state[c, 1])
            state[c, 2] += memory * (sample * before + _SMALLEST**2 - state[c, 2])
            limit = _OPPOSED if state[c, 3] > 0 else _NO_LONGER_OPPOSED
            opposed = state[c, 2] < 0 and state[c, 2] ** 2 > limit**2 * state[c, 0] * state[c, 1]
            state[c, 3] = -1.0 if opposed else 1.0
            before += state[c, 3] * sample
            loudest = max(loudest, state[c, 0])
        sounding = 0
        for c in range(width):
            sounding += state[c, 0] >= _SILENT * loudest
        total = 0.0
        for c in range(width):
            weight = state[c, 3] / sounding
            state[c, 4] += (fade if state[c, 4] else 1.0) * (weight - state[c, 4])
            total += state[c, 4] * channels[n, c]
        mono[n] = total
