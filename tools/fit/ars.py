"""Fit the numbers that the ARS paper leaves out: python -m tools.fit.ars DATA

A coordinate search on invented melodies from simulated singers, and on the labelled notes of DATA/fit/ssvd.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np

from intona.analysis.notes import ars
from intona.apps.evaluation import read_labels
from tools.benchmark.simulated.singers import SINGERS, Habits, invent_melody

CHOICES = {
    "last_share": (0.4, 0.1, 0.25, 0.55, 1.0),
    "anchor_gain": (0.22, 0.1, 0.15, 0.3),
    "spread": (0.28, 0.24, 0.32, 0.36),
    "inertia": (30, 5, 12, 60),
    "order": (24, 6, 12, 48),
    "decay": (0.97, 0.9, 1.0),
    "narrowest": (0.84, 0.88, 0.92),
    "widest": (1.12, 1.04, 1.08),
    "centre_clip": (0.0, 0.01, 0.02),
    "memory": (0.0, 0.15, 0.3),
}
MELODIES = 120
# Spoiling a good singer's notes is worse than missing a poor one's.
WEIGHTS = {
    SINGERS["in tune"]: 6.0,
    SINGERS["normal"]: 2.0,
    SINGERS["poor"]: 0.5,
    Habits(50, 50, (84, 112), 14, 2): 1.0,
}
UNSTEADY_WEIGHT = 2.0
SMALLEST_GAIN = 0.002


def label(pitches: Sequence[float], parameters: ars.Parameters) -> np.ndarray:
    rounder = ars.AdaptiveRound(parameters=parameters)
    return np.array([rounder.push(float(midi))[0] for midi in pitches])


def wrong_keys(true: Sequence[int], found: np.ndarray) -> float:
    """The share of them, at the best transposition."""
    return 1 - np.unique(found - true, return_counts=True)[1].max() / len(true)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    real = [read_labels(path).midi for path in sorted(parser.parse_args().data.glob("fit/ssvd/*.notes.csv"))]
    if not real:
        parser.error("no fit/ssvd/*.notes.csv there")
    random = np.random.default_rng(0)
    melodies = [invent_melody(random) for _ in range(MELODIES)]
    takes = [(WEIGHTS[singer], keys, singer.sing(keys, random)) for singer in WEIGHTS for keys in melodies]

    def loss(parameters: ars.Parameters) -> float:
        """Wrong keys of simulated singers, and intervals of real ones that change when the take drifts."""
        wrong = sum(weight * wrong_keys(keys, label(sung, parameters)) for weight, keys, sung in takes)
        changed = [
            np.mean(
                np.diff(label(midi, parameters) - label(midi + np.linspace(0, drift, len(midi)), parameters))
                != 0
            )
            for midi in real
            for drift in (-1, 1)
        ]
        return wrong / MELODIES + UNSTEADY_WEIGHT * float(np.mean(changed))

    best = ars.Parameters(**{name: choices[0] for name, choices in CHOICES.items()})
    lowest = loss(best)
    for name, choices in CHOICES.items():
        for value in choices[1:]:
            trial = msgspec.structs.replace(best, **{name: value})
            if (found := loss(trial)) < lowest - SMALLEST_GAIN:
                best, lowest = trial, found
        print(f"{name} = {getattr(best, name)}: loss {lowest:.3f}")
    Path(ars.__file__).with_suffix(".json").write_bytes(
        msgspec.json.format(msgspec.json.encode(best)) + b"\n"
    )


if __name__ == "__main__":
    main()
