"""Rao and Rao's tracking of one pitch and of two, over a whole recording. Pitches are in hertz."""

from itertools import permutations

import numpy as np

from offline_ref.twm import P, Q, R
from offline_ref.yin import Array, frames

MIN_HZ, MAX_HZ = 70, 1120
RHO_SINGLE, RHO_DUAL = 0.1, 0.33
SIGMA = 0.1


def sinusoids(
    signal: Array, rate: int, window_s: float = 0.04, top_hz: float = 5000, range_db: float = 46
) -> list[Array]:
    """For each frame, rows of frequency, amplitude re the strongest, and sinusoidality (above 0.6)."""
    size = round(window_s * rate)
    window, padded = np.hamming(size), 2 ** int(np.log2(size) + 2)
    reach, fineness = 2 * padded // size, 64
    lobe, around = np.abs(np.fft.rfft(window, fineness * padded)), np.arange(-reach, reach + 1)
    found = []
    for spectrum in np.abs(np.fft.rfft(frames(signal, size, rate // 100) * window, padded)) + 1e-15:
        k = np.arange(max(reach, int(50 * padded / rate)), int(top_hz * padded / rate) + 1)
        floor = spectrum[k].max() * 10 ** (-range_db / 20)
        k = k[(spectrum[k] > spectrum[k - 1]) & (spectrum[k] >= spectrum[k + 1]) & (spectrum[k] > floor)]
        left, centre, right = (np.log(spectrum[k + n]) for n in (-1, 0, 1))
        shift = (left - right) / (2 * (left - 2 * centre + right))
        amplitude = np.exp(centre - (left - right) * shift / 4)
        ideal = lobe[np.abs(fineness * (around - shift[:, None])).round().astype(int)]
        seen = spectrum[k[:, None] + around]
        scale = (ideal * seen).sum(1, keepdims=True) / (ideal**2).sum(1, keepdims=True)
        sinusoidality = 1 - ((seen - scale * ideal) ** 2).sum(1) / (seen**2).sum(1)
        rows = np.column_stack(((k + shift) * rate / padded, amplitude, sinusoidality))[sinusoidality > 0.6]
        rows[:, 1] /= rows[:, 1].max(initial=0)
        found.append(rows)
    return found


def harmonics(f0: float, partials: Array) -> Array:
    return f0 * np.arange(1, max(1, round(partials[-1, 0] / f0)) + 1)


def mean_error(miss: Array, hz: Array, amplitude: Array) -> float:
    """Eq. 2, over the number of its terms."""
    return float(np.mean(miss / hz**P + amplitude * (Q * miss / hz**P - R)))


def predicted_to_measured(f0: float, partials: Array) -> float:
    predicted = harmonics(f0, partials)
    misses = np.abs(predicted[:, None] - partials[:, 0])
    return mean_error(misses.min(1), predicted, partials[misses.argmin(1), 1])


def measured_to_predicted(f0s: list[float], partials: Array) -> float:
    predicted = np.concatenate([harmonics(f0, partials) for f0 in f0s])
    return mean_error(np.abs(predicted[:, None] - partials[:, 0]).min(0), partials[:, 0], partials[:, 1])


def single_error(f0: float, partials: Array) -> float:
    """Eq. 1."""
    return predicted_to_measured(f0, partials) + RHO_SINGLE * measured_to_predicted([f0], partials)


def joint_error(f1: float, f2: float, partials: Array) -> float:
    """Eq. 4."""
    apart = predicted_to_measured(f1, partials) + predicted_to_measured(f2, partials)
    return apart + RHO_DUAL * measured_to_predicted([f1, f2], partials)


def candidates(
    partials: Array, most: int = 10, well_formed: float = 0.8, faintest: float = 0.03
) -> list[float]:
    """§2.1.1, best first. The paper does not bound the divisors or the amplitudes."""
    chosen = partials[(partials[:, 2] > well_formed) & (partials[:, 1] > faintest), 0]
    trials = [f0 for f0 in (chosen[:, None] / np.arange(1, 11)).ravel() if MIN_HZ <= f0 <= MAX_HZ]
    kept: list[float] = []
    for f0 in sorted(trials, key=lambda f0: single_error(f0, partials)):
        if len(kept) < most and all(abs(1200 * np.log2(f0 / other)) >= 25 for other in kept):
            kept.append(f0)
    return kept


def related(f1: float, f2: float) -> bool:
    """Eq. 3, with T = 5 cents."""
    ratio = max(f1, f2) / min(f1, f2)
    return abs(1200 * np.log2(ratio / round(ratio))) <= 5


def smoothness(before: Array, now: Array) -> Array:
    """Eq. 5, summed over each node's pitches, as (from, to)."""
    octaves = np.log2(np.maximum(now, 1)) - np.log2(np.maximum(before, 1))[:, None]
    return (1 - np.exp(-(octaves**2) / (2 * SIGMA))).sum(2)


def best_path(nodes: list[Array], costs: list[Array]) -> Array:
    """Dynamic programming over each frame's (nodes, pitches)."""
    totals, pointers = costs[0], []
    for before, now, cost in zip(nodes[:-1], nodes[1:], costs[1:], strict=True):
        paths = totals[:, None] + smoothness(before, now)
        pointers.append(paths.argmin(0))
        totals = paths.min(0) + cost
    path = [totals.argmin()]
    for back in reversed(pointers):
        path.append(back[path[-1]])
    return np.array([frame[node] for frame, node in zip(nodes, reversed(path), strict=True)])


def normalised(errors: list[float]) -> Array:
    """From 0 to 1; a frame without nodes gets one, of pitch 0."""
    values = np.array(errors or [0.0])
    return (values - values.min()) / (np.ptp(values) or 1)


def track(signal: Array, rate: int) -> tuple[Array, Array]:
    """The single contour, (frames, 1), and the two contours, (frames, 2)."""
    singles, single_costs, pairs, pair_costs = [], [], [], []
    for partials in sinusoids(signal, rate):
        pitches = candidates(partials)
        singles.append(np.array(pitches or [0.0])[:, None])
        single_costs.append(normalised([single_error(f0, partials) for f0 in pitches]))
        nodes = [(f1, f2) for f1, f2 in permutations(pitches, 2) if not related(f1, f2)]
        errors = {pair: joint_error(*pair, partials) for pair in nodes if pair[0] < pair[1]}
        pairs.append(np.array(nodes or [(0.0, 0.0)]))
        pair_costs.append(normalised([errors[min(pair), max(pair)] for pair in nodes]))
    return best_path(singles, single_costs), best_path(pairs, pair_costs)


def correct_switching(contours: Array) -> Array:
    """§3.4: the contour that is the higher in most frames is made the higher in all."""
    rising = np.sort(contours, axis=1)
    return rising[:, ::-1] if np.mean(contours[:, 0] > contours[:, 1]) > 0.5 else rising
