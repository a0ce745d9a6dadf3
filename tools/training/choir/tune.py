"""Choose the settings of `choir` or `mcleod`, one at a time, on singers held back from the network.

    python -m tools.training.choir.tune DATA/fit choir

Prints the scores of the preset as it stands, then each change that betters their mean.
"""

import argparse
from pathlib import Path

import numpy as np

from intona.analysis.choir.follower import SETTLED, Follower
from intona.analysis.choir.plca import Plca
from intona.analysis.choir.salience import Salience
from intona.analysis.choir.spectrogram import RATE
from intona.apps.evaluation import mean_scores
from intona.apps.evaluation.contours import score_choir
from intona.apps.evaluation.labels import Contour
from intona.config import load_config
from tools.training import corpus
from tools.training.cache import Cache
from tools.training.choir.scenes import Scenes, split_choristers

CHOICES = {
    "choir": {
        ("eagerness",): (0.0, 0.5, 1.0),
        ("assignment", "change_cost"): (0.5, 1.5, 3.0),
        ("assignment", "leap_cost_per_semitone"): (0.1, 0.3, 0.6),
        ("assignment", "sounding"): (0.4, 0.5, 0.6),
        ("assignment", "crossing"): (0.3, 0.7, 0.95),
    },
    "mcleod": {("plca", "threshold"): (0.03, 0.05, 0.07, 0.1), ("plca", "restart"): (0.01, 0.1, 0.3)},
}
SCENES, FRAMES, LEAST_GAIN = {"choir": 30, "mcleod": 12}, 800, 0.001


class Recalled:
    """The network's notes for one scene. They are worked out once, since no setting changes them."""

    ahead_frames, first_suspect = Salience.ahead_frames, Salience.first_suspect

    def __init__(self):
        self._salience, self._heard = Salience(load_config("choir", choir={"eagerness": 0}).choir), []

    def rewound(self, config):
        self._next, self._eagerness = 0, config.eagerness
        return self

    def push(self, spectra, expected_midi):
        if self._next == len(self._heard):
            self._heard += self._salience.push(spectra, expected_midi)
        self._next += len(spectra)
        heard = self._heard[self._next - len(spectra) : self._next]
        return [each._replace(claim=each.claim + self._eagerness) for each in heard]


def contours(midi):
    hz = 440 * 2 ** ((midi - 69) / 12) * (midi > 0)
    return {part: Contour(np.arange(len(hz)) / 100, track) for part, track in enumerate(hz.T)}


def score(scene, config, model):
    follower = Follower(config, model)
    rows = follower.push(np.pad(scene.audio, (0, RATE // 2)))[follower.settling_frames :]
    return score_choir(contours(scene.midi), contours(rows[: len(scene.midi), SETTLED, :, 0]))


def nested(changes):
    table = {}
    for (*tables, key), value in changes.items():
        (table.setdefault(*tables, {}) if tables else table)[key] = value
    return table


def held_back_scenes(fit, runs, count):
    scenes = Scenes(split_choristers(*corpus.load(fit, Cache(runs)))[1], np.random.default_rng(1))
    drawn = (scenes.draw(FRAMES, "SATB") for _ in range(2 * count))
    return [scene for scene in drawn if scene.midi.any(axis=0).all()][:count]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit", type=Path)
    parser.add_argument("preset", choices=CHOICES)
    parser.add_argument("--runs", type=Path, default=Path("runs"))
    args = parser.parse_args()
    scenes = held_back_scenes(args.fit, args.runs, SCENES[args.preset])
    models = [Recalled().rewound if args.preset == "choir" else Plca for _ in scenes]

    def merit(changes):
        config = load_config(args.preset, choir=nested(changes)).choir
        scores = mean_scores(
            score(scene, config, model(config)) for scene, model in zip(scenes, models, strict=True)
        )
        print(nested(changes), scores, flush=True)
        return (scores["multipitch_F"] + scores["voice_F"]) / 2

    chosen = {}
    best = merit(chosen)
    for key, values in CHOICES[args.preset].items():
        for value in values:
            if (result := merit(chosen | {key: value})) > best + LEAST_GAIN:
                best, chosen[key] = result, value
    print("chosen:", nested(chosen))


if __name__ == "__main__":
    main()
