"""What the network hears, for a whole recording at 16 kHz."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from offline_ref.yin import Array

RATE, HOP, WINDOW = 16_000, 160, 1024
BINS, LOWEST_MIDI = 128, 33.5  # two to a semitone
AXIS = np.arange(232) - 24  # from an octave below those bins to their tenth harmonic
AXIS_HZ = 440 * 2 ** ((LOWEST_MIDI + AXIS / 2 - 69) / 12)
MEL_HZ = 700 * (np.geomspace(1 + 40 / 700, 1 + 7600 / 700, 26) - 1)
SILENCE = 1e-13


def frames_of(audio: Array, size: int) -> Array:
    """(frames, size): frame n ends two hops after its centre, with silence around the recording."""
    return sliding_window_view(np.pad(audio, (size - 2 * HOP, 0)), size)[::HOP]


def power_spectra(frames: Array) -> tuple[Array, Array]:
    """Under a Hann window of 64 ms, and one of 28 ms that leans towards the present."""
    leaning = np.concatenate([np.zeros(576), np.hanning(576)[:288], np.hanning(320)[160:]])
    long, short = (
        np.abs(2 * np.fft.rfft(frames * window / window.sum())[:, :512]) ** 2 * (np.arange(512) >= 2)
        for window in (np.hanning(WINDOW + 1)[:-1], leaning)
    )
    return long, short


def compress(ratio: Array) -> Array:
    """A tenth of log2(1 + ratio / 1e-6), with the mantissa's logarithm taken as a parabola."""
    mantissa, exponent = np.frexp(1 + 1e6 * ratio)
    fraction = 2 * mantissa - 1
    return (exponent - 1 + fraction + 0.3431 * fraction * (1 - fraction)) / 10


def triangles(centres_hz: Array, widths_hz: Array) -> Array:
    step_hz = RATE / WINDOW
    distance = (
        np.abs(np.arange(512) * step_hz - centres_hz[:, None]) / np.maximum(widths_hz, step_hz)[:, None]
    )
    shapes = np.maximum(0, 1 - distance)
    return (shapes / np.maximum(shapes.max(1), shapes.sum(1).clip(1e-9, 1))[:, None]).T


def levels(long: Array, short: Array) -> tuple[Array, Array]:
    """Six features of the level, and the recent level that spectra are measured against."""
    slow, power = SILENCE + long[:, 4:].sum(1), (SILENCE + short[:, 4:].sum(1)) / 2
    followed = [(0.0, 0.0, 1.0)]
    for now, slowly in zip(power, slow, strict=True):
        recent, loudest, quietest = followed[-1]
        loudest = max(now, loudest * 10**-0.005)
        quietest = max(min(slowly, quietest * 10**0.005), loudest * 1e-4, SILENCE)
        followed.append((max(now, slowly, recent * 10**-0.05), loudest, quietest))
    recent_db, loudest_db, quietest_db = np.log10(power / np.transpose(followed[1:]))
    rise = np.log10(power / np.append(0, power[:-1]).clip(SILENCE)).clip(-1, 1)
    features = [loudest_db.clip(-5) / 2 + 0.5, recent_db.clip(-3), quietest_db.clip(-1, 4) / 2 - 0.5]
    features += [np.tanh(8 * rise), 2 * rise, 2 * np.log10(power / slow).clip(-1, 1)]
    return np.column_stack(features), np.array(followed[1:])[:, :1]


def peaks(power: Array) -> tuple[Array, Array]:
    """Each partial's strength, shared between the two bins around it, and its distance from each."""
    strength, detune = np.zeros((2, len(power), len(AXIS)))
    is_peak = (power > np.roll(power, 1, 1)) & (power >= np.roll(power, -1, 1)) & (power >= 1e-5)
    for frame, k in np.argwhere(is_peak[:, 3:320]) + np.array([0, 3]):
        p = power[frame]
        sides = min(p[k - 2] + p[k + 2], p[k - 3] + p[k + 3]) + 0.01 * p[k]
        height = min(float(compress(p[k])), 1.5) * (1 - 2 * sides / p[k])
        left, middle, right = np.sqrt(p[k - 1 : k + 2])
        hz = (k + 2 * (right - left) / (left + 2 * middle + right)) * RATE / WINDOW
        place = 24 + 2 * (69 - LOWEST_MIDI + 12 * np.log2(hz / 440))
        for i in (int(place), int(place) + 1):
            if (share := height * (1 - abs(place - i))) > strength[frame, i]:
                strength[frame, i], detune[frame, i] = share, 3 * share * (place - i)
    return strength, detune


def periodicity(difference: Array) -> Array:
    """YIN's normalised difference (eq. 8) on the axis, from 1.5 where periodic downwards."""
    floored = difference[:, 1:] + SILENCE
    curve = np.pad(floored * np.arange(1, 288) / (SILENCE + floored.cumsum(1)), ((0, 0), (1, 0)))
    plane = np.zeros((len(curve), len(AXIS)))
    for i in range(24, 24 + BINS + 38):
        shortest, period, longest = RATE / AXIS_HZ[i] * 2 ** (np.array([-1, 0, 1]) / 48)
        lag = int(period + 0.5)
        if lag > 286:
            continue
        if lag > 80:
            lowest = curve[:, [lag, *range(int(shortest) + 1, min(int(longest) + 1, 288))]].min(1)
        else:
            x, (left, middle, right) = period - lag, curve[:, lag - 1 : lag + 2].T
            lowest = middle + x / 2 * (right - left + x * (left - 2 * middle + right))
        plane[:, i] = 1.5 * (1 - np.sqrt(lowest.clip(0, 2)))
    return plane


def repetition(audio: Array) -> list[Array]:
    """How exactly the last 20 ms repeat what came some whole periods of the mains before."""
    frames = frames_of(audio, 1920)
    now, earlier = frames[:, -320:], [frames[:, -320 - lag : -lag] for lag in (267, 320, 800, 1600)]
    shares = [(1e-20 + ((now - then) ** 2).sum(1)) / (1e-20 + (now**2 + then**2).sum(1)) for then in earlier]
    return [-np.log(0.01 + share) / 2 for share in shares]


def features(audio: Array) -> tuple[Array, Array]:
    """(frames, 48, BINS) by pitch, and (frames, 60) by frame."""
    frames = frames_of(audio, WINDOW)
    long, short = power_spectra(frames)
    level_features, recent = levels(long, short)
    on_axis = triangles(AXIS_HZ, AXIS_HZ * (2 ** (1 / 24) - 1))
    spectrum, quick = compress(long @ on_axis / recent), compress(short @ on_axis / recent)
    bands = compress(short @ triangles(MEL_HZ[1:-1], (MEL_HZ[2:] - MEL_HZ[:-2]) / 2) / recent)
    novelty = 2 * (spectrum - lfilter([0, 0.08], [1, -0.92], spectrum, axis=0))
    hop = np.stack(
        [((frames[:, -HOP:] - np.roll(frames, lag, 1)[:, -HOP:]) ** 2).sum(1) for lag in range(288)], 1
    )
    newest, steadier = periodicity(hop), periodicity(lfilter([1, 1, 1], [1], hop, axis=0))
    strength, detune = peaks(long / recent)
    ones = np.ones_like(spectrum)
    planes = [
        (spectrum - 1, (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10)),
        (quick - 1, (0.5, 1, 1.5, 2, 3, 4, 5, 6)),
        (strength, (0.5, 1, 2, 3, 4, 5, 6, 7, 8)),
        (detune, (1, 2, 3, 4, 5)),
        (novelty, (1, 2, 3, 4, 5, 6)),
        (newest, (1, 2)),
        (steadier, (0.5, 1, 2, 3)),
        (ones * (AXIS / 56 - 1), (1,)),
        (ones * np.exp(-AXIS.clip(0) / 16), (1,)),
    ]
    by_pitch = [plane[:, 24 + round(24 * np.log2(h)) :][:, :BINS] for plane, hs in planes for h in hs]
    best = [2 * plane[:, 24 : 24 + BINS].max(1).clip(0) - 1 for plane in (newest, steadier)]
    rises = 4 * np.diff(bands, axis=0, prepend=0)
    return np.stack(by_pitch, 1), np.column_stack(
        [bands - 1, rises, level_features, *best, *repetition(audio)]
    )


def fine_pitch(audio: Array, centre: int, midi: float, window_s: float) -> float:
    """The partials' reassigned frequencies near `midi`, averaged until they rest; `midi` if they stray."""
    hz = rough_hz = 440 * 2 ** ((midi - 69) / 12)
    for partials, doubt in ((5, 0.025), (10, 0.012), (10, 0.012)):
        length = min(max(3, round(window_s * hz)) * RATE / hz, 1023)  # whole periods
        n = np.arange(int(length) + 1)
        piece = audio[min(centre - len(n) // 2, len(audio) - len(n)) :][: len(n)]
        h = np.arange(1, max(1, min(partials, int(3500 / hz))) + 1)
        lowered = piece * np.exp(-2j * np.pi * hz / RATE * np.outer(h, n))
        value, slope = (
            lowered @ (1 - np.cos(2 * np.pi * n / length)),
            lowered @ np.sin(2 * np.pi * n / length),
        )
        power = np.abs(value) ** 2 + 1e-30
        error = (value * slope.conj()).imag / power * RATE / length / (h * hz)
        trust = power * h**2 / (1 + (error / doubt) ** 2) ** 2
        moved = (trust @ error + 1e-30) / (trust.sum() + 1e-30)
        hz *= 1 + moved
        if not abs(hz / rough_hz - 1) < np.log(2) / 24:
            return midi
        if partials == 10 and abs(moved) < 5e-4:
            break
    return float(69 + 12 * np.log2(hz / 440))
