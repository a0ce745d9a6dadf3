"""Random music in parts. No harmony comes from any recording: chords and voice leading are drawn here."""

from typing import NamedTuple

import numpy as np

from intona.analysis.choir.spectrogram import KEYS, LOWEST_KEY

SCALES = ([0, 2, 4, 5, 7, 9, 11], [0, 2, 3, 5, 7, 8, 11])
# Steps of the scale above the root: triad, seventh, suspended fourth, added ninth, bare fifth.
CHORDS = ([0, 2, 4], [0, 2, 4, 6], [0, 3, 4], [0, 1, 2, 4], [0, 4])
CHORD_SHARES = (0.68, 0.15, 0.07, 0.06, 0.04)
TEXTURES = {"together": 0.41, "entries": 0.32, "unison": 0.05, "solo": 0.12, "silence": 0.1}
ALL_KEYS = np.arange(LOWEST_KEY + 1, LOWEST_KEY + KEYS - 2)


class Written(NamedTuple):
    """`slurred` notes go on from the one before without a new syllable."""

    onset_s: float
    offset_s: float
    midi: float
    slurred: bool


def draw(rng, weights):
    """An index, with chances in proportion to `weights`."""
    total = np.cumsum(weights)
    return int(np.searchsorted(total, rng.random() * total[-1]))


def compose(parts, duration_s, rng):
    """The notes of each part as performed: a little out of tune, and not quite together."""
    texture = list(TEXTURES)[draw(rng, list(TEXTURES.values()))]
    tonic = rng.integers(12)
    scale = (tonic + np.array(SCALES[int(rng.random() < 0.3)])) % 12
    tessitura = rng.normal(-1, 2)
    centres = [(part.lowest + part.highest) / 2 + tessitura + rng.normal(0, 1.5) for part in parts]
    beat_s, florid = np.exp(rng.uniform(np.log(0.22), np.log(0.9))), rng.uniform(0, 0.5)
    lines, keys = [[] for _ in parts], list(centres)
    singing = _first_voices(texture, len(parts), rng)
    time_s = rng.uniform(-1, 0.3)
    while time_s < duration_s:
        length_s = beat_s * rng.choice([1, 1, 1, 2, 2, 3])
        chord = scale[(rng.integers(7) + np.array(CHORDS[draw(rng, CHORD_SHARES)])) % 7]
        keys = _voicing(chord, parts, centres, keys, texture == "unison", rng)
        breath_s = min(rng.uniform(0.1, 0.6), 0.6 * length_s) * (rng.random() < 0.2)
        for line, key, sings in zip(lines, keys, singing, strict=True):
            if sings:
                ornament = texture != "unison" and rng.random() < florid
                _extend(line, time_s, length_s - breath_s, key, scale if ornament else None, rng)
        if texture == "entries":
            singing ^= rng.random(len(parts)) < np.where(singing, 0.15, 0.35) * length_s
        time_s += length_s
    tuning = rng.uniform(-0.5, 0.5) * (rng.random() < 0.7)
    looseness = rng.uniform(0, 1) * (rng.random() < 0.9)
    return [_perform(line, tuning, looseness, rng) for line in lines]


def _among(keys, others):
    """Which keys are one of the others, in any octave."""
    return ((keys[:, None] - others) % 12 == 0).any(axis=1)


def _first_voices(texture, count, rng):
    if texture == "solo":
        return np.arange(count) == rng.integers(count)
    return rng.random(count) < {"entries": 0.7, "silence": 0}.get(texture, 0.97)


def _voicing(chord, parts, centres, last_keys, in_octaves, rng):
    """From the bottom up: near the last note, above the part below, and filling out the chord."""
    keys = []
    for part, centre, last in reversed(list(zip(parts, centres, last_keys, strict=True))):
        options = ALL_KEYS[_among(ALL_KEYS, keys[:1] if in_octaves and keys else chord)]
        outside = np.maximum(part.lowest - options, 0) + np.maximum(options - part.highest, 0)
        weights = np.exp(-0.5 * ((options - centre) / 5.5) ** 2 - outside / 1.5)
        weights *= np.exp(-np.abs(options - last) / (3 if keys else 6))
        if keys:
            step = options - keys[-1]
            weights *= np.select([step < -4, step < 0, step == 0, step > 12], [0.001, 0.04, 0.5, 0.4], 1)
            weights *= np.where(_among(options, keys), 0.35, 1)
        else:
            weights *= np.where(options % 12 == chord[0], 3, 1)
        keys.append(int(options[draw(rng, weights)]))
    return keys[::-1]


def _extend(line, onset_s, length_s, key, scale, rng):
    """One chord's worth of a part: a plain note, or with `scale` a suspension or a run."""
    joined = bool(line) and onset_s - line[-1].offset_s < 1e-6
    count = 1 if scale is None else int(np.clip(length_s / 0.13, 1, rng.integers(2, 5)))
    suspended = joined and count > 1 and rng.random() < 0.3
    keys = [line[-1].midi, key] if suspended else [key]
    while len(keys) < count:
        steps = ALL_KEYS[_among(ALL_KEYS, scale) & (np.abs(ALL_KEYS - keys[-1]) <= 2)]
        keys.append(int(rng.choice(steps)))
    for index, midi in enumerate(keys):
        start_s, end_s = onset_s + length_s * np.array([index, index + 1]) / count
        slurred = (joined or index > 0) and rng.random() < (0.7 if count > 1 else 0.3)
        if slurred and line[-1].midi == midi:
            line[-1] = line[-1]._replace(offset_s=end_s)
        else:
            line.append(Written(start_s, end_s, midi, slurred))


def _perform(line, tuning, looseness, rng):
    tuning += rng.normal(0, 0.12 * looseness)
    notes = []
    for index, note in enumerate(line):
        touches = index > 0 and note.onset_s - line[index - 1].offset_s < 1e-6
        onset_s = notes[-1].offset_s if touches else note.onset_s + rng.normal(0, 0.05 * looseness)
        onset_s = max(onset_s, notes[-1].offset_s) if notes else onset_s
        offset_s = max(note.offset_s + rng.normal(0, 0.05 * looseness), onset_s + 0.08)
        midi = note.midi + tuning + rng.normal(0, 0.17 * looseness)
        notes.append(Written(onset_s, offset_s, midi, note.slurred))
    return notes
