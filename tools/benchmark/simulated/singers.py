"""Simulated singers: how untrained people miss the pitch and the beat, at stated sizes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from intona.formats.tunes import Tune
from intona.model.events import Note
from intona.model.note import PartNote
from intona.model.scales import MODES
from intona.model.units import nearest_key


@dataclass(frozen=True)
class Habits:
    """Each take draws its offset, drift and semitone evenly from these ranges."""

    offset_cents: float
    """To either side, at the first note."""
    drift_cents: float
    """To either side, over the take."""
    semitone_cents: tuple[float, float]
    noise_cents: float
    """The standard deviation of each note by itself."""
    wander_cents: float
    """The same, of the part of a note's error that stays for the rest of the take."""

    def sing(self, keys: Sequence[int], random: np.random.Generator) -> NDArray[np.float64]:
        count = len(keys)
        cents = (np.array(keys) - keys[0]) * random.uniform(*self.semitone_cents)
        cents += random.uniform(-1, 1) * self.offset_cents
        cents += random.uniform(-1, 1) * self.drift_cents * np.linspace(0, 1, count)
        cents += (
            random.normal(0, self.noise_cents, count) + random.normal(0, self.wander_cents, count).cumsum()
        )
        return keys[0] + cents / 100


SINGERS = {
    "in tune": Habits(0, 0, (100, 100), 10, 0),
    "normal": Habits(50, 50, (95, 102), 18, 3),
    "poor": Habits(50, 100, (88, 98), 28, 5),
}

ONSET_SPREAD_S = 0.02
TEMPO_SWAY = 0.04
BREATH_S = 0.2


def perform(
    tune: Tune, random: np.random.Generator, onset_spread_s: float = ONSET_SPREAD_S
) -> list[PartNote]:
    """In tune but for 10 cents, with human timing.

    Onsets scatter, the tempo sways by 4% every 8 to 16 s, notes end up to 12% early, and the singer
    cuts a long note short to breathe about every 4 s.
    """
    onsets_s, offsets_s, keys = np.array(tune.timed(), float).T
    period_s, phase = random.uniform(8, 16), random.uniform(0, 2 * np.pi)

    def sway(time_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return (
            1 + time_s + TEMPO_SWAY * period_s / (2 * np.pi) * np.sin(2 * np.pi * time_s / period_s + phase)
        )

    starts_s = sway(onsets_s) + random.normal(0, onset_spread_s, len(keys))
    ends_s = np.minimum(sway(offsets_s), np.append(starts_s[1:], np.inf))
    pitches = SINGERS["in tune"].sing(keys.tolist(), random)
    notes, breathed_s = [], 0.0
    for start_s, end_s, midi in zip(starts_s, ends_s, pitches, strict=True):
        release_s = random.uniform(0, 0.12) * min(end_s - start_s, 1.0)
        if end_s - breathed_s > 4 and end_s - start_s > 0.6:
            release_s, breathed_s = BREATH_S, end_s
        syllable = str(random.choice(["da", "la", "na", "ta", "do", "mi"]))
        notes.append(PartNote.at_pitch(start_s, end_s - release_s, midi, syllable))
    return notes


def invent_melody(random: np.random.Generator, count: int = 48) -> list[int]:
    """A walk on a major or minor scale, mostly by step, with one note in fifty raised out of it."""
    steps, chances = np.arange(-5, 6), np.array([1, 2, 4, 9, 26, 20, 20, 8, 6, 3, 1]) / 100
    tonic = degree = int(random.choice([0, 0, 0, -2]))
    degrees = []
    while len(degrees) < count:
        step = int(random.choice(steps, p=chances))
        is_passed_over = (degree + step) % 7 in (3, 6) and random.random() < 0.4
        if -3 <= degree + step - tonic <= 8 and not is_passed_over:
            degree += step
            degrees.append(degree)
    do, major = int(random.integers(50, 68)), MODES["major"][0]
    return [do + 12 * (degree // 7) + major[degree % 7] + int(random.random() < 0.02) for degree in degrees]


def as_note(onset_s: float, offset_s: float, midi: float) -> Note:
    """What a faultless transcriber would hear."""
    return Note(
        time_s=onset_s, offset_s=offset_s, decided_s=offset_s, midi=midi, key=nearest_key(midi), level_db=-20
    )


def evenly_timed(pitches: Sequence[float]) -> list[Note]:
    return [as_note(index / 2, index / 2 + 0.45, float(midi)) for index, midi in enumerate(pitches)]
