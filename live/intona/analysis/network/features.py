"""What the network is given: spectra and YIN's difference on one log-frequency axis, and levels.

Every window ends at the newest sample. Everything is a ratio, so the gain of the microphone drops out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.dsp.fft import fft, fft_plan
from intona.dsp.kernel import in_place_kernel, subroutine

Floats = NDArray[np.float32]

RATE_HZ, HOP = 16_000, 160
LONG, SHORT = 1024, 448  # window lengths in samples
BINS, BINS_PER_SEMITONE, LOWEST_MIDI = 128, 2, 33.5  # the pitches that the network can answer
_BELOW, _AXIS = 24, 232  # the axis runs from an octave below them to their tenth harmonic
HEIGHT_BINS = 56  # the network is told each pitch's height, which is 0 at this bin
_LAGS, _YIN_HOPS = 288, 3
_MAINS_LAGS, _COMPARED = (267, 320, 800, 1600), 320  # whole periods of 50 or 60 Hz
SPAN = max(_MAINS_LAGS) + _COMPARED  # all the samples that a frame reads
_BANDS = 24
_MEL_HZ = 700 * (np.geomspace(1 + 40 / 700, 1 + 7600 / 700, _BANDS + 2) - 1)

_LONG, _SHORT, _PEAK, _DETUNE, _NOVELTY, _YIN_SHORT, _YIN_LONG, _HEIGHT, _EDGE = range(9)
_HARMONICS = {
    _LONG: (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10),
    _SHORT: (0.5, 1, 1.5, 2, 3, 4, 5, 6),
    _PEAK: (0.5, 1, 2, 3, 4, 5, 6, 7, 8),
    _DETUNE: (1, 2, 3, 4, 5),
    _NOVELTY: (1, 2, 3, 4, 5, 6),
    _YIN_SHORT: (1, 2),
    _YIN_LONG: (0.5, 1, 2, 3),
    _HEIGHT: (1,),
    _EDGE: (1,),
}
_STACK = np.array(
    [
        (plane, _BELOW + round(12 * BINS_PER_SEMITONE * math.log2(harmonic)))
        for plane, harmonics in _HARMONICS.items()
        for harmonic in harmonics
    ]
)
PITCH_FEATURES = len(_STACK)
PERIODICITY = _STACK.tolist().index([_YIN_SHORT, _BELOW])  # the feature: of the newest hop alone
# Of a whole frame: the bands and their rises, six of the level, two of periodicity, and the mains' lags.
_LEVELS, _PERIODIC, _MAINS = 2 * _BANDS, 2 * _BANDS + 6, 2 * _BANDS + 8
FRAME_FEATURES = _MAINS + len(_MAINS_LAGS)

_SILENCE = 1e-13  # a power far below any converter's noise
_DEPTH = 1e-6  # spectra show 60 dB below the recent level
_RECENT_FALL, _PEAK_FALL, _FLOOR_RISE = 10**-0.05, 10**-0.005, 10**0.005  # 50, 5 and 5 dB a second
_RECENT, _LOUDEST, _QUIETEST, _LAST, _STEP = range(5)


class Filters(NamedTuple):
    """Sparse triangles: filter i weighs the bins from `first[i]` by `weights[start[i]:start[i+1]]`."""

    first: NDArray[np.uint32]
    start: NDArray[np.uint32]
    weights: Floats


class FeatureState(NamedTuple):
    windows: Floats  # (2, LONG)
    twiddles: Floats
    places: NDArray[np.uint32]
    first: NDArray[np.uint32]  # Filters: the axis, then the bands
    start: NDArray[np.uint32]
    weights: Floats
    lags: Floats  # (_AXIS, 3): the shortest, middle and longest lag of each bin
    work: Floats  # (2, 2, LONG)
    power: Floats  # (2, LONG / 2)
    differences: Floats  # (_YIN_HOPS + 2, _LAGS): a ring of hops, then the two normalised sums
    planes: Floats  # (9, _AXIS)
    memory: Floats  # (_AXIS + _BANDS): the slow spectrum, then the last frame's bands
    levels: NDArray[np.float64]


def _triangles(centres_hz: NDArray[np.float64], widths_hz: NDArray[np.float64]) -> Filters:
    bins_hz = np.arange(LONG // 2) * RATE_HZ / LONG
    shapes = np.maximum(
        0, 1 - abs(bins_hz - centres_hz[:, None]) / np.maximum(widths_hz, bins_hz[1])[:, None]
    )
    shapes /= np.maximum(shapes.max(axis=1, keepdims=True), shapes.sum(axis=1, keepdims=True).clip(1e-9, 1))
    start = np.concatenate([[0], np.cumsum((shapes > 0).sum(axis=1))])
    first = (shapes > 0).argmax(axis=1)
    return Filters(first.astype(np.uint32), start.astype(np.uint32), shapes[shapes > 0].astype(np.float32))


def _feature_state() -> FeatureState:
    axis = np.arange(_AXIS) - _BELOW
    axis_hz = 440 * 2 ** ((LOWEST_MIDI + axis / BINS_PER_SEMITONE - 69) / 12)
    bin_ratio = 2 ** (1 / (12 * BINS_PER_SEMITONE))
    filters = _triangles(
        np.concatenate([axis_hz, _MEL_HZ[1:-1]]),
        np.concatenate([axis_hz * (bin_ratio - 1), (_MEL_HZ[2:] - _MEL_HZ[:-2]) / 2]),
    )
    windows = np.zeros((2, LONG), np.float32)
    windows[0] = np.hanning(LONG + 1)[:-1]
    # The short window leans towards the present: a slow rise and a quick fall.
    windows[1, -SHORT:] = np.concatenate(
        [np.hanning(2 * (SHORT - HOP))[: SHORT - HOP], np.hanning(2 * HOP)[HOP:]]
    )
    planes = np.zeros((9, _AXIS), np.float32)
    planes[_HEIGHT] = axis / HEIGHT_BINS - 1
    planes[_EDGE] = np.exp(-np.maximum(axis, 0) / 16)
    return FeatureState(
        windows / windows.sum(axis=1, keepdims=True),
        *fft_plan(LONG),
        filters.first,
        filters.start,
        filters.weights,
        (RATE_HZ / axis_hz[:, None] * bin_ratio ** np.array([-0.5, 0, 0.5])).astype(np.float32),
        np.zeros((2, 2, LONG), np.float32),
        np.zeros((2, LONG // 2), np.float32),
        np.zeros((_YIN_HOPS + 2, _LAGS), np.float32),
        planes,
        np.zeros(_AXIS + _BANDS, np.float32),
        np.array([0, 0, 1, 0, 0], np.float64),
    )


@subroutine
def _power_spectra(audio: Floats, state: FeatureState) -> None:
    """Both windows in one complex transform, as its real and imaginary parts."""
    for row in range(2):
        target, window = state.work[0, row], state.windows[row]
        for n in range(LONG):
            target[n] = audio[n] * window[n]
    spectrum = state.work[fft(state.work, state.twiddles)]
    re, im, places, long, short = spectrum[0], spectrum[1], state.places, state.power[0], state.power[1]
    for k in range(2, LONG // 2):  # the two lowest bins hold only DC
        up, down = places[np.uint32(k)], places[np.uint32(LONG - k)]
        a, b, c, d = re[up] + re[down], im[up] - im[down], im[up] + im[down], re[up] - re[down]
        long[np.uint32(k)], short[np.uint32(k)] = a * a + b * b, c * c + d * d


@subroutine
def _compress(ratio: np.float32) -> np.float32:
    """A power ratio from _DEPTH to 1 as 0 to 2, in decibels; the float's own exponent is the logarithm."""
    bits = np.float32(ratio * np.float32(1 / _DEPTH) + np.float32(1)).view(np.int32)
    fraction = np.float32(bits & 0x7FFFFF) * np.float32(2.0**-23)
    bow = np.float32(0.3431) * fraction * (np.float32(1) - fraction)
    return (np.float32((bits >> 23) - 127) + fraction + bow) * np.float32(0.1)


@subroutine
def _spectral_planes(state: FeatureState, scale: np.float32, frame: Floats) -> None:
    planes, memory, weights, long, short = (
        state.planes,
        state.memory,
        state.weights,
        state.power[0],
        state.power[1],
    )
    for i in range(_AXIS + _BANDS):
        in_long = in_short = np.float32(0)
        k, at, stop = np.uint64(state.first[i]), np.uint64(state.start[i]), np.uint64(state.start[i + 1])
        while at < stop:
            in_long += weights[at] * long[k]
            in_short += weights[at] * short[k]
            k, at = k + np.uint64(1), at + np.uint64(1)
        if i < _AXIS:
            planes[_LONG, i], planes[_SHORT, i] = in_long * scale, in_short * scale
        else:
            band = _compress(in_short * scale)
            frame[i - _AXIS], frame[i - _AXIS + _BANDS] = band - 1, 4 * (band - memory[i])
            memory[i] = band
    for i in range(_AXIS):
        level = _compress(planes[_LONG, i])
        planes[_LONG, i] = level - np.float32(1)
        planes[_SHORT, i] = _compress(planes[_SHORT, i]) - np.float32(1)
        planes[_NOVELTY, i] = np.float32(2) * (level - memory[i])
        memory[i] += np.float32(0.08) * (level - memory[i])
        planes[_PEAK, i] = planes[_DETUNE, i] = 0


@subroutine
def _peak_planes(state: FeatureState, scale: np.float32) -> None:
    """Each partial at its exact frequency, which the broad lobes of the low bins would hide."""
    power, planes = state.power[0], state.planes
    for k in range(3, 320):
        if power[k] <= power[k - 1] or power[k] < power[k + 1] or power[k] * scale < 10 * _DEPTH:
            continue
        sides = min(power[k - 2] + power[k + 2], power[max(k - 3, 0)] + power[k + 3]) + 0.01 * power[k]
        strength = min(_compress(power[k] * scale), np.float32(1.5)) * (1 - 2 * sides / power[k])
        if strength <= 0:
            continue
        left, middle, right = math.sqrt(power[k - 1]), math.sqrt(power[k]), math.sqrt(power[k + 1])
        hz = (k + 2 * (right - left) / (left + 2 * middle + right)) * RATE_HZ / LONG  # exact for Hann
        place = _BELOW + BINS_PER_SEMITONE * (69 - LOWEST_MIDI + 12 * math.log2(np.float32(hz / 440)))
        for i in range(int(place), int(place) + 2):
            share = strength * (1 - abs(place - i))
            if share > planes[_PEAK, i]:
                planes[_PEAK, i], planes[_DETUNE, i] = share, 3 * share * (place - i)


@subroutine
def _yin_planes(audio: Floats, state: FeatureState) -> None:
    """YIN's normalised difference (eq. 8) over the last hop and over the last three; 1 is periodic."""
    differences, newest = state.differences, audio[LONG - HOP :]
    hop = differences[int(state.levels[_STEP]) % _YIN_HOPS]
    short, long = differences[_YIN_HOPS], differences[_YIN_HOPS + 1]
    for lag in range(_LAGS):
        hop[lag] = 0
    for n in range(0, HOP, 4):  # `hop` runs from the longest lag down, so that the audio reads forwards
        past = audio[LONG - HOP - _LAGS + 1 + n :]
        w, x, y, z = newest[n], newest[n + 1], newest[n + 2], newest[n + 3]
        for i in range(_LAGS):
            a, b, c, d = w - past[i], x - past[i + 1], y - past[i + 2], z - past[i + 3]
            hop[i] += a * a + b * b + c * c + d * d
    short_sum = long_sum = np.float32(_SILENCE)
    for lag in range(1, _LAGS):
        at = np.uint64(_LAGS - 1 - lag)
        total = differences[0, at] + differences[1, at] + differences[2, at]
        short_sum += hop[at] + np.float32(_SILENCE)
        long_sum += total + np.float32(_SILENCE)
        short[lag] = (hop[at] + np.float32(_SILENCE)) * np.float32(lag) / short_sum
        long[lag] = (total + np.float32(_SILENCE)) * np.float32(lag) / long_sum
    for row in range(2):
        curve, plane = differences[_YIN_HOPS + row], state.planes[_YIN_SHORT + row]
        for i in range(_BELOW, _BELOW + BINS + 38):
            lag = int(state.lags[i, 1] + 0.5)
            if lag > _LAGS - 2:
                continue
            if lag > 80:  # the bin spans several lags: take the best
                lowest = curve[lag]
                for within in range(int(state.lags[i, 0]) + 1, min(int(state.lags[i, 2]) + 1, _LAGS)):
                    lowest = min(lowest, curve[within])
            else:
                x, left, right = state.lags[i, 1] - np.float32(lag), curve[lag - 1], curve[lag + 1]
                lowest = curve[lag] + np.float32(0.5) * x * (
                    right - left + x * (left - 2 * curve[lag] + right)
                )
            plane[i] = 1.5 * (1 - math.sqrt(min(max(lowest, np.float32(0)), np.float32(2))))


@subroutine
def _follow_levels(state: FeatureState, frame: Floats) -> np.float32:
    """Fill in the level features; return what to multiply a power by to see it beside the recent level."""
    levels, power, long = state.levels, _SILENCE, _SILENCE
    for k in range(4, LONG // 2):
        long += state.power[0, k]
        power += state.power[1, k]
    power /= 2  # the short window's bins are twice as wide
    levels[_RECENT] = max(power, long, levels[_RECENT] * _RECENT_FALL)
    levels[_LOUDEST] = max(power, levels[_LOUDEST] * _PEAK_FALL)
    levels[_QUIETEST] = max(min(long, levels[_QUIETEST] * _FLOOR_RISE), levels[_LOUDEST] * 1e-4, _SILENCE)
    rise = min(max(math.log10(power / max(levels[_LAST], _SILENCE)), -1.0), 1.0)
    frame[0] = max(math.log10(power / levels[_LOUDEST]), -5.0) / 2 + 0.5
    frame[1] = max(math.log10(power / levels[_RECENT]), -3.0)
    frame[2] = min(max(math.log10(power / levels[_QUIETEST]), -1.0), 4.0) / 2 - 0.5
    frame[3] = math.tanh(8 * rise)
    frame[4] = 2 * rise
    frame[5] = min(max(math.log10(power / long), -1.0), 1.0) * 2
    levels[_LAST] = power
    return np.float32(1 / levels[_RECENT])


@subroutine
def _repetition(audio: Floats, lag: int) -> float:
    """Buzz repeats itself exactly, even after a tenth of a second. No voice does."""
    newest, earlier = audio[SPAN - _COMPARED :], audio[SPAN - _COMPARED - lag :]
    apart = together = np.float32(0)
    for n in range(_COMPARED):
        apart += (newest[n] - earlier[n]) * (newest[n] - earlier[n])
        together += newest[n] * newest[n] + earlier[n] * earlier[n]
    return -math.log(0.01 + (1e-20 + apart) / (1e-20 + together)) / 2


@in_place_kernel
def _extract(span: Floats, count: int, arrays: tuple, by_pitch: Floats, frames: Floats) -> None:
    state = FeatureState(*arrays)
    for n in range(count):
        audio, frame = span[n * HOP + SPAN - LONG :], frames[n]
        _power_spectra(audio, state)
        scale = _follow_levels(state, frame[_LEVELS:])
        _spectral_planes(state, scale, frame)
        _peak_planes(state, scale)
        _yin_planes(audio, state)
        state.levels[_STEP] += 1
        for row in range(2):
            best = np.float32(0)
            for i in range(_BELOW, _BELOW + BINS):
                best = max(best, state.planes[_YIN_SHORT + row, i])
            frame[_PERIODIC + row] = 2 * best - 1
        for index in range(len(_MAINS_LAGS)):
            frame[_MAINS + index] = _repetition(span[n * HOP :], _MAINS_LAGS[index])
        for feature in range(PITCH_FEATURES):
            source = state.planes[_STACK[feature, 0], _STACK[feature, 1] :]
            target = by_pitch[n, feature]
            for pitch in range(BINS):
                target[pitch] = source[pitch]


class Features:
    def __init__(self) -> None:
        self._state = tuple(_feature_state())  # a kernel takes a plain tuple far sooner than a named one

    def push(self, span: Floats, count: int) -> tuple[Floats, Floats]:
        """(count, PITCH_FEATURES, BINS) and (count, FRAME_FEATURES). Frame n reads SPAN from n * HOP."""
        by_pitch = np.empty((count, PITCH_FEATURES, BINS), np.float32)
        frames = np.empty((count, FRAME_FEATURES), np.float32)
        self.fill(span, count, by_pitch, frames)
        return by_pitch, frames

    def fill(self, span: Floats, count: int, by_pitch: Floats, frames: Floats) -> None:
        """As `push`, into the first rows of these."""
        _extract(span, count, self._state, by_pitch, frames)


@subroutine
def brightness_hz(frame: Floats) -> float:
    """The centroid of the bands' magnitudes from 200 to 4000 Hz."""
    total = moment = 1e-9
    for band in range(2, 18):
        magnitude = math.exp(np.float32(5 * math.log(2)) * frame[band])
        total += magnitude
        moment += magnitude * _MEL_HZ[band + 1]
    return moment / total
