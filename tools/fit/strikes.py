"""Chooses when the instrument strikes, by what a synth would sound. It takes about half a minute.

python -m tools.fit.strikes DATA/fit/ssvd DATA/fit/pjs

Prints the `Thresholds` for runtime/performer/early_trigger.py.
Each is tried in turn, and moves only for a clear gain.
Only the clips that the network's training holds back are used: the others flatter it.
"""

import argparse
from pathlib import Path

import numpy as np

from intona import load_config
from intona.runtime.performer.early_trigger import Thresholds
from tools.benchmark.played import Clip, played_scores, read_clips

CHOICES = {
    "confidence": (0.5, 0.9, 1.3),
    "near_confidence": (0.0, 0.9, 0.97),
    "patience_s": (0.045, 0.06, 0.08),
    "repeat_s": (0.06, 0.08, 0.11),
    "settle_s": (0.15, 0.22, 0.3),
}
LEAST_GAIN = 0.002
HELD_BACK = slice(3, None, 6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    args = parser.parse_args()
    config = load_config()
    sets = [read_clips(folder, config, HELD_BACK) for folder in args.folders]

    def scores(thresholds: Thresholds, sets: list[list[Clip]] = sets) -> np.ndarray:
        return np.array([played_scores(clips, config, thresholds)[:2] for clips in sets])

    best = Thresholds()
    best_scores = scores(best)
    print("played_F60 and played_F150 of each set, now:", *best_scores.round(3))
    for name, values in CHOICES.items():
        for value in [value for value in values if value != getattr(best, name)]:
            tried = best._replace(**{name: value})
            if (tried_scores := scores(tried)).mean() > best_scores.mean() + LEAST_GAIN:
                best, best_scores = tried, tried_scores
    print(best, *best_scores.round(3), sep="\n")


if __name__ == "__main__":
    main()
