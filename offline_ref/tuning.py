"""Wang, Lyu and Chiang (2003): six ways from a melody's pitches to its keys, each on the whole melody.

Pitches are MIDI numbers with decimals, so the paper's 100 cents are 1 here.
"""

import numpy as np
from numpy.typing import NDArray

Pitches = NDArray[np.float64]
Keys = NDArray[np.int_]


def round_midi(pitches: Pitches) -> Keys:
    return np.floor(pitches + 0.5).astype(int)


def moving_tuning(pitches: Pitches) -> Keys:
    """McNab: each note is rounded on a scale shifted by the last note's error."""
    keys = round_midi(pitches)
    for k in range(1, len(pitches)):
        keys[k] = round_midi(pitches[k] - (pitches[k - 1] - keys[k - 1]))
    return keys


def round_intervals(pitches: Pitches) -> Keys:
    return np.cumsum(round_midi(np.diff(pitches, prepend=0)))


def constant_offset(pitches: Pitches, running: bool = False) -> Keys:
    """Haus: one offset, the circular mean of all notes or, if `running`, of those so far."""
    turns = np.exp(2j * np.pi * pitches)
    angles = np.unwrap(np.angle(np.cumsum(turns))) if running else np.angle(turns.sum())
    return round_midi(pitches - angles / (2 * np.pi))


def ars_as_printed(
    pitches: Pitches, weights: Pitches, bounds: tuple[float, float], centre_clip: float, memory: float
) -> Keys:
    """Sections 4.1 and 4.2, with magnitudes in S[k]. `weights` is a[1..T], and b[1..T] too."""
    keys, order = round_midi(pitches), len(weights)
    for k in range(1, len(pitches)):
        semitone = 1.0
        if k > order and keys[k - 1] != keys[k - 2]:
            past = slice(k - order - 1, k)
            ratio = (weights @ np.abs(np.diff(pitches[past]))[::-1]) / (
                weights @ np.abs(np.diff(keys[past]))[::-1]
            )
            semitone = _clip(float(ratio), bounds, centre_clip)
        keys[k] = keys[k - 1] + round_midi((pitches[k] - pitches[k - 1]) / semitone)
        if k > 1 and abs(pitches[k] - pitches[k - 2]) < memory:
            keys[k] = keys[k - 2]
    return keys


def ars_reanchored(
    pitches: Pitches,
    weights: Pitches,
    bounds: tuple[float, float],
    centre_clip: float,
    memory: float,
    *,
    inertia: float,
    last_share: float,
    anchor_gain: float,
    spread: float,
    profile: Pitches | None = None,
    modulation: float = 0.001,
) -> Keys:
    """ARS with intervals measured from all earlier notes, and with the grammar of section 4.3.

    `profile` is the chance of each semitone above do. Without it there is no grammar.
    """
    keys = round_midi(pitches)
    scales = np.array([np.roll(np.ones(12) if profile is None else profile, do) for do in range(12)])
    belief = np.full(12, 1 / 12)
    for k, pitch in enumerate(pitches):
        if k > 0:
            moved = np.diff(keys[:k]) != 0
            sung, meant = (np.abs(np.diff(x[:k]))[moved][::-1][: len(weights)] for x in (pitches, keys))
            a = weights[: len(sung)]
            semitone = _clip((inertia + a @ sung) / (inertia + a @ meant), bounds, centre_clip)
            anchor = _anchor_weights(k, last_share, anchor_gain)
            pitch = anchor @ (keys[:k] + (pitch - pitches[:k]) / semitone)
        around = int(np.floor(pitch)) + np.arange(2)
        likelihood = scales[:, around % 12] * np.exp(-((pitch - around) ** 2) / (2 * spread**2))
        keys[k] = around[np.argmax(belief @ likelihood)]
        belief *= likelihood.sum(axis=1)
        belief = (1 - modulation) * belief / belief.sum() + modulation / 12
        if k > 1 and abs(pitches[k] - pitches[k - 2]) < memory:
            keys[k] = keys[k - 2]
    return keys


def _anchor_weights(count: int, last_share: float, gain: float) -> Pitches:
    """Each earlier note's say in where the next one lies: a fading mean, and a share more for the last."""
    gains = np.maximum(gain, 1 / np.arange(1, count + 1))
    weights = (1 - last_share) * gains * [np.prod(1 - gains[m + 1 :]) for m in range(count)]
    weights[-1] += last_share
    return weights


def _clip(semitone: float, bounds: tuple[float, float], centre_clip: float) -> float:
    return 1.0 if abs(semitone - 1) < centre_clip else float(np.clip(semitone, *bounds))
